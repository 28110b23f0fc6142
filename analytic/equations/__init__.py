"""A model that the user writes as stochastic differential equations: its text, and what that means."""
