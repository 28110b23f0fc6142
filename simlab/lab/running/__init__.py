"""From an experiment to finished cells: planning, workers and the cache."""
