"""Why a pricer fails: `mistakes.py` lists what is often got wrong, and `fit.py` tries each on the errors."""
