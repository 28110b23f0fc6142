"""The search for where a pricer is wrong. `hunt.py` has the plan."""
