"""The time to a total error of 0.005, bias and noise together, at the worst strike of a Heston smile.

Each candidate's bias, variance and speed are measured on a pilot run, and its paths scaled to the target.
"""

import itertools
import time

import numpy as np
import QuantLib as ql

import analytic as an
import simlab
from tests import quantlib
from tests.benchmarks.bench_simulation import HESTON, pyfeng_model
from tests.benchmarks.harness import faster, timed

SMILE = an.European(an.Future(100, 1), [70.0, 80, 90, 100, 110, 120, 130], 1)
TARGET, STEPS = 0.005, (4, 6, 8, 12, 16, 24)
BATCH, BATCHES = 20_000, 150


def scaled(seconds, prices, errors):
    """A pilot's time, stretched until the total error meets the target. Its own noise is not held as bias."""
    squared_bias = np.maximum((prices - an.price(HESTON, SMILE)) ** 2 - errors**2, 0)
    return seconds * (errors**2 / np.maximum(TARGET**2 - squared_bias, 1e-300)).max()


def ours():
    def run(paths, steps, scheme):
        settings = simlab.MonteCarlo(paths=round(paths), steps_per_year=steps, scheme=scheme)
        return simlab.price(HESTON, SMILE, settings)

    def candidate(steps, scheme):
        seconds, found = timed(lambda: run(BATCH * BATCHES, steps, scheme), repeats=1)
        needed = scaled(seconds, found.value.values, found.std_error.values)
        return needed, needed / seconds * BATCH * BATCHES, steps, scheme

    _, paths, steps, scheme = min(itertools.starmap(candidate, itertools.product(STEPS, ("qe", "qe-m"))))
    seconds, found = timed(lambda: run(paths, steps, scheme))
    error = np.abs(found.value - an.price(HESTON, SMILE)).max().item()
    return seconds, f"{scheme}, {steps} steps, {paths:,.0f} paths, worst error {error:.4f}"


def by_pyfeng():
    stepped = itertools.product(("HestonMcAndersen2008", "HestonMcChoiKwok2023PoisTd"), STEPS)
    candidates = [(name, f"{steps} steps", {"dt": 1 / steps}) for name, steps in stepped]
    candidates += [
        ("HestonMcChoiKwok2023PoisGe", f"kk={terms}", {"dt": None, "kk": terms}) for terms in (0, 1, 2, 4)
    ]
    found = []
    for name, setting, options in candidates:
        model = pyfeng_model(name, n_path=BATCH, rn_seed=1, **options)
        model.correct_fwd = True  # its control on the future
        start = time.perf_counter()
        prices = np.array([model.price(SMILE.strike, 100, 1) for _ in range(BATCHES)])
        errors = prices.std(axis=0, ddof=1) / np.sqrt(BATCHES)
        found.append(
            (scaled(time.perf_counter() - start, prices.mean(axis=0), errors), f"`{name}`, {setting}")
        )
    return min(found)


def by_quantlib(steps=4, pairs=20_000):
    """Generously: at the fewest steps, as if it had no bias, and as if one run priced every strike."""
    process = quantlib.heston_process(HESTON, 100)
    engine = ql.MCEuropeanHestonEngine(
        process, "pr", timeSteps=steps, antitheticVariate=True, requiredSamples=pairs, seed=1
    )
    options = quantlib.options(SMILE, engine)
    seconds, errors = timed(lambda: [option.errorEstimate() for option in options], repeats=1, warm_up=False)
    return seconds / len(options) * (max(errors) / TARGET) ** 2, "at least"


def rows():
    own, peers = ours(), {"PyFENG at its best": by_pyfeng(), "QuantLib": by_quantlib()}
    for number, name in enumerate(sorted(peers, key=peers.get)):
        work = "The same" if number else "Seven Heston strikes to a total error of 0.005"
        yield faster(work, name, own, peers[name], 15)
