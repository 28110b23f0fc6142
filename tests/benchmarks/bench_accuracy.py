"""The time to a total error of 0.005, bias and noise together, at the worst strike of a Heston smile.

Each peer's bias, variance and speed are measured on a pilot run, and its paths scaled to the target.
"""

import itertools
import time
from typing import NamedTuple

import numpy as np
import QuantLib as ql

import analytic as an
import simlab
from tests import quantlib
from tests.benchmarks.bench_simulation import HESTON, pyfeng_model
from tests.benchmarks.harness import faster, timed
from tests.reference import heston

TARGET, BATCH, BATCHES = 0.005, 20_000, 150


class Case(NamedTuple):
    model: an.Model
    smile: an.European
    steps: tuple[int, ...]  # a year, for PyFENG to choose from
    terms: tuple[int, ...]  # of its gamma series
    target: float


CASES = {
    "Seven Heston strikes": Case(
        HESTON,
        an.European(an.Future(100, 1), np.linspace(70, 130, 7), 1),
        (4, 6, 8, 12, 16, 24),
        (0, 1, 2, 4),
        100,
    ),
    "Andersen I, three strikes": Case(
        heston(0.5, 0.04, 1, -0.9, 0.04),
        an.European(an.Future(100, 10), [70.0, 100, 140], 10),
        (4, 8),
        (2, 4, 8, 16),
        25,
    ),
}


def scaled(case, seconds, prices, errors):
    """A pilot's time, stretched until the total error meets the target. Its own noise is not held as bias."""
    squared_bias = np.maximum((prices - an.price(case.model, case.smile)) ** 2 - errors**2, 0)
    return seconds * (errors**2 / np.maximum(TARGET**2 - squared_bias, 1e-300)).max()


def ours(case):
    """The whole call, with its pilot and its bound on the bias."""
    seconds, found = timed(lambda: simlab.price(case.model, case.smile, accuracy=TARGET))
    error = np.abs(found.value - an.price(case.model, case.smile)).max().item()
    return seconds, f"worst error {error:.4f}"


def by_pyfeng(case):
    stepped = itertools.product(("HestonMcAndersen2008", "HestonMcChoiKwok2023PoisTd"), case.steps)
    candidates = [(name, f"{steps} steps a year", {"dt": 1 / steps}) for name, steps in stepped]
    candidates += [
        ("HestonMcChoiKwok2023PoisGe", f"kk={terms}", {"dt": None, "kk": terms}) for terms in case.terms
    ]
    found = []
    for name, setting, options in candidates:
        model = pyfeng_model(name, case.model, n_path=BATCH, rn_seed=1, **options)
        model.correct_fwd = True  # its control on the future
        start = time.perf_counter()
        prices = np.array([model.price(case.smile.strike, 100, case.smile.expiry) for _ in range(BATCHES)])
        errors = prices.std(axis=0, ddof=1) / np.sqrt(BATCHES)
        found.append(
            (scaled(case, time.perf_counter() - start, prices.mean(axis=0), errors), f"`{name}`, {setting}")
        )
    return min(found)


def by_quantlib(case, steps=4, pairs=20_000):
    """Generously: at the fewest steps, as if it had no bias, and as if one run priced every strike."""
    process = quantlib.heston_process(case.model, 100)
    engine = ql.MCEuropeanHestonEngine(
        process, "pr", timeSteps=steps, antitheticVariate=True, requiredSamples=pairs, seed=1
    )
    options = quantlib.options(case.smile, engine)
    seconds, errors = timed(lambda: [option.errorEstimate() for option in options], repeats=1, warm_up=False)
    return seconds / len(options) * (max(errors) / TARGET) ** 2, "at least"


def rows():
    for name, case in CASES.items():
        own = ours(case)
        yield faster(
            f"{name}, to a total error of 0.005", "PyFENG at its best", own, by_pyfeng(case), case.target
        )
        yield faster("The same", "QuantLib", own, by_quantlib(case))
