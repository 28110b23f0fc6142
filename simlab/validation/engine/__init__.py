"""From claims and references to verdicts."""
