"""An arithmetic Heston Asian to a standard error of 0.005. QuantLib's time is scaled from a pilot."""

import numpy as np
import QuantLib as ql

import analytic as an
import simlab
from tests import quantlib
from tests.benchmarks.bench_simulation import HESTON
from tests.benchmarks.harness import faster, timed

ASIAN, RATE, TARGET = an.Asian(an.Future(100, 1), 100, 30 * np.arange(1, 13) / 365), 0.03, 0.005


def ours(steps_per_year=36, pilot=20_000):
    """Three steps a fixing, whose bias is under 0.001."""

    def run(paths):
        settings = simlab.MonteCarlo(paths=paths, steps_per_year=steps_per_year, scheme="exact")
        return simlab.price(HESTON, ASIAN, settings, RATE)

    paths = round(pilot * (run(pilot).std_error.item() / TARGET) ** 2)
    return described(*timed(lambda: run(paths)))


def described(seconds, found):
    return seconds, f"{found.value.item():.4f} ± {found.std_error.item():.4f}"


def by_quantlib(controlled, pairs=40_000):
    """Generously: one step a fixing, as if that had no bias."""
    dates = [quantlib.date(date) for date in ASIAN.dates]

    def run():
        payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, ASIAN.strike), ql.EuropeanExercise(dates[-1])
        option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
        settings = {
            "requiredSamples": pairs,
            "seed": 1,
            "timeSteps": len(dates),
            "controlVariate": controlled,
        }
        process = quantlib.heston_process(HESTON, 100, RATE)
        option.setPricingEngine(
            ql.MCDiscreteArithmeticAPHestonEngine(process, "pr", antitheticVariate=True, **settings)
        )
        return option.NPV(), option.errorEstimate()

    seconds, (value, error) = timed(run, repeats=2, warm_up=False)
    return seconds * (error / TARGET) ** 2, f"pilot {value:.4f} ± {error:.4f}"


def rows():
    own, work = ours(), "An arithmetic Heston Asian with 12 fixings, to 0.005"
    plain = by_quantlib(False)
    yield faster(work, "QuantLib's `MCDiscreteArithmeticAPHestonEngine`", own, plain, 200)
    yield faster("The same", "that with its control, which takes the Fourier price", own, by_quantlib(True))
    bounded = described(*timed(lambda: simlab.price(HESTON, ASIAN, rate=RATE, accuracy=TARGET)))
    yield faster(
        "The same with `accuracy`, which bounds the bias too", "QuantLib with no control", bounded, plain
    )
