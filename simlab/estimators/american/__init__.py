"""Early exercise: a Longstaff-Schwartz lower bound and an Andersen-Broadie upper bound."""
