"""American options by finite differences. `problem.py` states the equation."""
