"""The time to a verdict on Americans, on two cores, over that of a verdict on seven Europeans."""

from tests.benchmarks.bench_verdicts import FITS, SETTING, verdict
from tests.benchmarks.harness import Row, slower
from tests.benchmarks.processes import timed_in_process

CORES = 2
AMERICANS = """
def three_puts(model, price=100):
    return [model], [an.American(an.Future(price, 1), price * np.array([0.9, 1, 1.1]), 1, "put")]

def black_book():
    random = np.random.default_rng(0)
    models = [an.Model([an.DeterministicFactor(volatility=each)]) for each in random.uniform(0.2, 0.6, 200)]
    terms = zip(random.uniform(70, 130, 200), random.uniform(0.05, 2, 200), ["put", "call"] * 100)
    return models, [an.American(an.Future(100, end), strike, end, kind) for strike, end, kind in terms]

def judging(models, options, tolerance):
    pairs = zip(models, options)
    prices = {id(each): an.price(model, each, 0.05, method="finite-difference") for model, each in pairs}
    pricer = lambda model, option, rate: prices[id(option)]
    simlab.validate(pricer, models[:3], options[:3], 0.05, tolerance=0.05)  # compiles
    return lambda seed: simlab.validate(pricer, models, options, 0.05, tolerance=tolerance, seed=seed).verdict

def on_three_seeds(judge):
    verdicts = ", ".join(sorted({judge(seed) for seed in range(3)}))
    return verdicts, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
"""
CASES = {  # with the tolerance and the target
    "200 Americans, each under its own Black volatility": ("black_book()", 0.005, 15),
    "Three one-year puts, Heston": ("three_puts(heston(1.5, 0.04, 0.5, -0.7, 0.04))", 0.005, 8),
    "The same, `skewed`": ("three_puts(shipped('skewed')[0])", 0.005, 40),
    **{f"The same at 0.01, `{name}`": (f"three_puts(*shipped({name!r}))", 0.01, 60) for name in FITS},
}


def rows():
    """Each time is the mean of three seeds."""
    smile, peak = verdict(f"smile({FITS[-1]!r})"), 0
    for work, (case, tolerance, target) in CASES.items():
        setting = f"{SETTING}{AMERICANS}\njudge = judging(*{case}, {tolerance})"
        seconds, (found, kilobytes) = timed_in_process(setting, "on_three_seeds(judge)")
        peak = max(peak, kilobytes)
        yield slower(work, "seven Europeans", (seconds / 3, found), smile, target)
    yield Row("Peak memory of them all", "", "", "", peak / 1e6, "GB", at_most=2)
