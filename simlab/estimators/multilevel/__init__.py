"""Multilevel Monte Carlo: the samples, the estimate with its bounds, and how paths are spent."""
