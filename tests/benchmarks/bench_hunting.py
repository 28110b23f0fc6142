"""How soon a hunt finds each reported fault, and how often a diagnosis is right."""

import numpy as np

import analytic as an
import simlab
from tests import planted
from tests.benchmarks.harness import Row, alone, timed
from tests.cornered import CORNERS

CORES = 2
BOOKS = 20
PRICES = {"to 4 decimals": {}, "in cents": {"decimals": 2}, "with noise of 0.002": {"noise": 0.002}}


def rows():
    seconds, report = timed(lambda: simlab.hunt(an.price), 1)
    yield alone("A hunt on `an.price`", seconds, report.verdict, 60)
    for name, corner in CORNERS.items():
        seconds, report = timed(corner.hunt, 1, warm_up=False)
        yield alone(f"A hunt for {name}", seconds, f"{report.verdict}: {report.region}", 60)
    for form, options in PRICES.items():
        known, other = planted.measure(BOOKS, seed=2, **options)
        right = 100 * np.mean([given[:1] == [name] for _, name, given in known])
        wrong = 100 * np.mean([given[:1] not in ([], [name]) for _, name, given in known])
        named = 100 * np.mean([bool(given) for _, given in other])
        remark = f"{len(known)} faults; another first in {wrong:.1f}%"
        yield Row(f"The right cause first, for prices {form}", "", remark, "", right, "%", at_least=90)
        yield Row("A cause for a fault of another kind", "", f"{len(other)} faults", "", named, "%")
