"""Simulated Greeks, and the time to a verdict on them, beside the same for prices."""

import analytic as an
import simlab
from simlab.io.models import read_model
from simlab.validation import validate_greeks
from tests.benchmarks.harness import slower, timed
from tests.reference import MODELS

CALLS, RATE = an.European(an.Future(100, 1.05), [80, 100, 125], 1), 0.03
TOLERANCE = {"delta": 1e-3, "gamma": 1e-4, "vega": 0.05, "theta": 0.05, "rho": 0.05}


def verdicts(name, model):
    greeks = timed(
        lambda: validate_greeks(an.greeks, model, CALLS, RATE, tolerance=TOLERANCE).verdict, 1, warm_up=False
    )
    prices = timed(lambda: simlab.validate(an.price, model, CALLS, RATE).verdict, 2)
    work = f"A verdict on five Greeks of three calls, `{name}`: delta to 1e-3, gamma 1e-4, the rest 0.05"
    return slower(work, "their prices at 0.005", greeks, prices)


def rows():
    skewed, settings = MODELS["skewed"], simlab.MonteCarlo()
    seconds, found = timed(lambda: simlab.greeks(skewed, CALLS, settings, RATE), 1)
    own = seconds, f"delta ± {found.delta_std_error.max():.1g}, vega ± {found.vega_std_error.max():.1g}"
    prices = timed(lambda: simlab.price(skewed, CALLS, settings, RATE), 3)[0], ""
    yield slower("All Greeks of three calls under `skewed`, 100,000 paths", "their prices", own, prices)
    validate_greeks(an.greeks, skewed, CALLS, RATE, tolerance={"delta": 1})  # compiles
    yield verdicts("skewed", skewed)
    yield verdicts("wti-2020-07-22-joint", read_model("wti-2020-07-22-joint").build())
