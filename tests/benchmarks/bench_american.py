"""Finite differences, and Longstaff-Schwartz, beside QuantLib's. Its simulation has no upper bound."""

import QuantLib as ql

import analytic as an
import simlab
from tests import quantlib
from tests.benchmarks.harness import alone, faster, timed
from tests.benchmarks.processes import RELEASE, timed_in_process
from tests.reference import MODELS, heston

PUT = an.American(an.Future(100, 1), 100, 1, "put")
BLACK, RATE, DATES = an.Model([an.DeterministicFactor(volatility=0.3)]), 0.05, 52
HESTON_PUT = 5.9871  # the limit of our meshes, from resolutions 3, 6 and 12
HESTON_GRID = (800, 200, 50)  # QuantLib's steps, prices and variances
TABLE = """
import analytic as an, simlab
from tests.reference import MODELS
table = [
    an.American(an.Future(100, expiry + 0.02), strike, expiry, kind)
    for expiry in (0.1, 0.25, 0.5) for strike in (90, 100, 110) for kind in ("put", "call")
]
prices = {option: an.price(MODELS["skewed"], option, 0.05, method="andersen-lake") for option in table}
def judge(options, tolerance):
    pricer = lambda model, option, rate: prices[option]
    return simlab.validate(pricer, MODELS["skewed"], options, 0.05, tolerance=tolerance, budget=4e9).verdict
judge(table[-2:], 0.3)  # compiles
"""


def ours(model, paths):
    return timed(
        lambda: simlab.price(model, PUT, simlab.MonteCarlo(paths=paths, steps_per_year=DATES), RATE), 2
    )


def by_quantlib(error):
    engine = ql.MCAmericanEngine(
        quantlib.black_process(100, 0.3, RATE),
        "pr",
        timeSteps=DATES,
        antitheticVariate=True,
        controlVariate=True,
        requiredTolerance=error,
        seed=1,
    )
    (option,) = quantlib.options(PUT, engine)
    seconds, price = timed(option.NPV, repeats=1, warm_up=False)
    return seconds, price, option.errorEstimate()


def finite_differences():
    """On one strike, as QuantLib solves for each. Its error is left the larger, so the ratio is a floor."""
    model, put = heston(1.5, 0.04, 0.3, -0.7, 0.04), an.American(an.Spot(100), 100, 1, "put")
    theirs = ql.HestonModel(quantlib.heston_process(model, 100, RATE, dividend=0.0))
    their_seconds, (their_price,) = timed(
        lambda: quantlib.prices(put, ql.FdHestonVanillaEngine(theirs, *HESTON_GRID)), repeats=2, warm_up=False
    )
    seconds, price = timed(lambda: an.price(model, put, RATE, method="finite-difference"))
    assert abs(price - HESTON_PUT) <= abs(their_price - HESTON_PUT)
    own = seconds, f"off by {price - HESTON_PUT:+.4f}"
    peer = their_seconds, f"off by {their_price - HESTON_PUT:+.4f}"
    work = "A one-year put under Heston, by finite differences"
    return faster(work, "QuantLib's `FdHestonVanillaEngine`", own, peer, 3)


def rows():
    yield finite_differences()
    truth = an.price(BLACK, PUT, RATE, method="andersen-lake")
    seconds, found = ours(BLACK, 2000)
    their_seconds, price, error = by_quantlib(found.std_error.item())
    own = seconds, f"off by {found.value - truth:+.4f} ± {found.std_error:.4f}, with the upper bound"
    peer = their_seconds, f"off by {price - truth:+.4f} ± {error:.4f}"
    yield faster("A one-year put, to the same standard error", "QuantLib's `MCAmericanEngine`", own, peer, 20)
    for name in ("skewed", "wti_like"):
        seconds, found = ours(MODELS[name], 1_000_000)
        width = (found.upper / found.lower - 1).item()
        yield alone(f"That put under `{name}`, a million paths", seconds, f"bracket {width:.2%} of the price")
    now, then = (timed_in_process(TABLE, "judge(table, 0.1)", released=is_old) for is_old in (False, True))
    yield faster("A verdict at 0.1 on 18 Americans under `skewed`, one a row", RELEASE, now, then, 1)
