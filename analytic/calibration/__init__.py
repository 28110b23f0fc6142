"""Least-squares fits of the model to option quotes."""
