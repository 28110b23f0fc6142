"""Barriers that are watched at every moment."""
