"""Spread smiles and measures of dependence, by formula and by our own simulation.

The simulation's time is scaled from a pilot to the standard error in question, and its bias is left out.
"""

import numpy as np
from scipy import stats

import analytic as an
import simlab
from simlab.estimators.dependence import MEASURES, dependence_measures
from tests.benchmarks.harness import faster, timed
from tests.reference import MODELS

SHIFTS = np.array([-10, -5, -2.5, 0, 2.5, 5, 10])
SMILE = an.CalendarSpread(an.Future(100, 0.25), an.Future(98, 0.75), 2 + SHIFTS, 0.25)
MONTH = an.CalendarSpread(an.Future(100, 0.26), an.Future(98, 0.34), 2 + SHIFTS / 5, 0.25)
PILOT = simlab.MonteCarlo(paths=500_000, estimator="plain")


def beside_simulation(work, own, pilot_seconds, pilot_error):
    for error, target in ((1e-3, None), (1e-4, 10)):
        peer = (pilot_seconds * (pilot_error / error) ** 2,)
        yield faster(
            work if error == 1e-3 else "The same",
            f"simulation to {error:.0e}".replace("-0", "-"),
            own,
            peer,
            target,
        )


def smile(name, model, spread):
    seconds, prices = timed(lambda: an.price(model, spread))
    gap = np.abs(prices - an.price(model, spread, method="single-integral")).max()
    pilot, found = timed(lambda: simlab.price(model, spread, simlab.MonteCarlo(paths=PILOT.paths)), repeats=2)
    own = seconds, f"within {gap:.0e} of the single integral"
    yield from beside_simulation(f"Seven spread strikes, {name}", own, pilot, found.std_error.max().item())
    pilot, found = timed(lambda: simlab.price(model, spread, PILOT), repeats=2)
    plain = (pilot * (found.std_error.max().item() / 1e-4) ** 2,)
    yield faster("The same", "plain simulation to 1e-4", own[:1], plain)


def measures(name, model, spread):
    def by_formula():
        law = an.JointLaw(model, spread.expiry, [leg.maturity for leg in spread.futures])
        return [getattr(law, measure)() for measure in MEASURES], law.error_estimate()["measures"]

    def by_simulation():
        prices = simlab.simulate(model, spread.futures, spread.expiry, PILOT).price.values[:, 0].T
        return [list(dependence_measures(*batch).values()) for batch in np.array_split(prices, 32, axis=1)]

    (seconds, (_, error)), (pilot, found) = timed(by_formula, repeats=2), timed(by_simulation, repeats=2)
    own, worst = (seconds, f"error under {error:.0e}"), stats.sem(found).max()
    return beside_simulation(f"Four measures, {name}", own, pilot, worst)


def rows():
    for work in (smile, measures):
        yield from work("Table 1", MODELS["table1"], SMILE)
        yield from work("`wti_like`, one month apart", MODELS["wti_like"], MONTH)
