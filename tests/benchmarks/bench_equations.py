"""A user's equations, beside the factor model."""

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.io.models import read_model
from simlab.simulation.models import dynamics_of
from simlab.simulation.noise import Run
from tests.benchmarks.harness import slower, timed
from tests.equations import SABR, heston
from tests.reference import heston as heston_factor

FUTURE, PATHS, STEPS = an.Future(100, 1), 8192, 2048
SMILE = an.European(FUTURE, [70, 80, 90, 100, 110, 120, 140], 1)
WTI_SMILE = an.European(an.Future(43, 1), [30, 34, 39, 43, 47, 52, 56], 1)
CORES = 2
SABR_PRICES = [32.8873, 24.8578, 17.8500, 12.1234, 7.8046, 4.8137, 1.7232]  # simulated, to 4e-4


def steps(model, scheme):
    dynamics = dynamics_of(model).starting_from([FUTURE], RateCurve(0.0), 1.0)
    grid = simlab.MonteCarlo(scheme=scheme, steps_per_year=STEPS)
    seconds, _ = timed(lambda: dynamics.paths([FUTURE], grid, Run(range(PATHS))).advance(1.0), 5)
    return seconds, f"{1e9 * seconds / (PATHS * STEPS):.1f} ns a step"


def rows():
    ours = steps(heston_factor(1.5, 0.09, 0.4, -0.5, 0.09), "euler")
    yield slower(
        "Euler's steps of Heston, written as equations", "as a factor", steps(heston(), "euler"), ours, 2
    )
    yield slower("Milstein's steps of the same", "Euler's, as a factor", steps(heston(), "qe"), ours)
    wti, calls = (
        read_model("wti-2020-07-22-joint").build(),
        WTI_SMILE,
    )
    usual = timed(lambda: simlab.validate(an.price, wti, calls).verdict, 2)
    sabr = timed(lambda: simlab.validate(lambda *_, rate: SABR_PRICES, SABR, SMILE).verdict, 1)
    yield slower(
        "A verdict at 0.005 on a one-year smile under `sabr`", "one under a fit to WTI", sabr, usual, 30
    )
