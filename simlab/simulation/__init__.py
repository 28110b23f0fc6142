"""Paths of the model. Shares no numerics with `analytic`, so a bug cannot hide in both routes."""
