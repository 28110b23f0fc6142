"""Experiments: a file describes one, a study computes its cells, and a report presents them."""
