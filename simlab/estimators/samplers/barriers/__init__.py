"""Barriers, which watch their paths as they pass and keep no dates."""
