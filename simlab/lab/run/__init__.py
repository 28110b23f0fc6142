"""From an experiment to its result: planning, workers and progress."""
