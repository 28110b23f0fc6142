"""Verdicts on barriers, beside one on a smile under a fit to WTI."""

import numpy as np

import analytic as an
import simlab
from simlab.io.models import read_model
from tests.benchmarks.bench_equations import WTI_SMILE
from tests.benchmarks.harness import slower, timed
from tests.reference import black

CORES = 2


def verdict(model, product, truth, tolerance):
    return timed(
        lambda: simlab.validate(lambda *_, rate: truth, model, product, tolerance=tolerance).verdict, 1
    )


def rows():
    wti, future, days = read_model("wti-2020-07-22-joint").build(), WTI_SMILE.future, np.arange(1, 253) / 252
    smile = verdict(wti, WTI_SMILE, an.price(wti, WTI_SMILE), 0.005)
    always = an.Barrier(an.Future(100, 1), 100, 1, 130, rebate=2)
    under_black = verdict(black(0.3), always, an.price(black(0.3), always), 0.005)
    yield slower("A barrier at every moment, under Black, at 0.005", "a smile", under_black, smile, 1)
    for knock, level in (("up-and-out", 56), ("down-and-out", 34)):
        daily = an.Barrier(future, future.price, 1, level, days, knock=knock)
        truth = simlab.price(wti, daily, accuracy=0.002, seed=1).value.item()
        yield slower(
            f"A call on 252 dates, {knock}, at 0.01", "a smile", verdict(wti, daily, truth, 0.01), smile, 15
        )
