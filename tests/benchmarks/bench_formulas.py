"""Greeks and average-price options by formula."""

import numpy as np
import QuantLib as ql

import analytic as an
from tests import quantlib
from tests.benchmarks.bench_simulation import HESTON
from tests.benchmarks.bench_vanilla import SMILES
from tests.benchmarks.harness import alone, faster, race, slower, timed
from tests.reference import MODELS, asian

RATE = 0.03


def greeks(name, model):
    found = race(
        {f: lambda f=f: [f(model, smile, RATE) for smile in SMILES] for f in (an.greeks, an.price)}, 50
    )
    return slower(
        f"All Greeks of 35 vanillas, {name}", "their prices", found[an.greeks][:1], found[an.price][:1], 4
    )


def geometric(work, strikes, at_least=None):
    call = an.Asian(an.Spot(100), strikes, np.arange(30, 361, 30) / 365, average="geometric")
    process = quantlib.heston_process(HESTON, 100, RATE, dividend=0.0)
    options = quantlib.options(call, ql.AnalyticDiscreteGeometricAveragePriceAsianHestonEngine(process))
    works = {
        "ours": lambda: an.price(HESTON, call, RATE),
        "theirs": lambda: [option.recalculate() or option.NPV() for option in options],
    }
    (seconds, ours), (peer, theirs) = race(works, 50).values()
    own = seconds, f"within {np.abs(ours - theirs).max():.0e} of theirs"
    return faster(work, "QuantLib's analytic Heston engine", own, (peer,), at_least)


def rows():
    yield greeks("Heston", HESTON)
    yield greeks("`wti_like`", MODELS["wti_like"])
    yield geometric("A geometric Heston Asian with 12 fixings", [100], 10)
    yield geometric("The same at seven strikes", np.linspace(85, 115, 7))
    month = asian("month_with_roll", [85, 100, 114])
    for name, work in (("Prices", an.price), ("All Greeks", an.greeks)):
        seconds = timed(lambda work=work: work(MODELS["wti_like"], month, RATE), repeats=3)[0]
        yield alone(f"{name} of three strikes on a 21-fixing month with a roll, `wti_like`", seconds)
