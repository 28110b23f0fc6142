"""The time to a verdict on two cores, at the default tolerance and alpha, beside the first release."""

from tests.benchmarks.harness import Row, alone, faster, slower
from tests.benchmarks.processes import RELEASE, timed_in_process

CORES = 2
SETTING = """
import resource, numpy as np, analytic as an, simlab
from ruamel.yaml import YAML
from tests.reference import MODELS, heston

def shipped(name):
    with open(f"experiments/models/{name}.yaml") as file:
        found = YAML(typ="safe").load(file)
    curve = found.get("curve", [{"price": 100, "maturity": 1}])
    price = np.interp(1, *([point[key] for point in curve] for key in ("maturity", "price")))
    return an.Model(an.StochasticFactor(**factor) for factor in found["factors"]), price

def smile(name):
    model, price = shipped(name)
    return model, an.European(an.Future(price, 1), price * np.linspace(0.7, 1.3, 7), 1)

def andersen(kappa, theta, sigma, rho, expiry):
    calls = an.European(an.Future(100, expiry), [70, 100, 140], expiry)
    return heston(kappa, theta, sigma, rho, theta), calls

def book(name, strikes=10):
    model, price = shipped(name)
    return model, [
        an.European(an.Future(price, expiry), price * moneyness, expiry, "call" if moneyness > 1 else "put")
        for expiry in np.linspace(0.1, 2, 20) for moneyness in np.linspace(0.7, 1.3, strikes)
    ]

def month(averaged, start=0.5):
    model, price = shipped("wti-2020-07-22-joint")
    dates, strikes = start + np.arange(21) / 252, price * np.array([0.9, 1, 1.1])
    strip = [an.Future(price, dates[13]), an.Future(price * 1.005, dates[13] + 1 / 12)]
    return model, an.Asian(strip, strikes, dates) if averaged else an.European(strip[1], strikes, dates[-1])

def prepared(model, products, tolerance=0.005):
    listed = products if isinstance(products, list) else [products]
    prices = {id(product): an.price(model, product) for product in listed}
    pricer = lambda model, product, rate: prices[id(product)]
    simlab.validate(pricer, model, listed[:1], tolerance=1)  # compiles
    return lambda: simlab.validate(pricer, model, listed, tolerance=tolerance).verdict
"""
FITS = ("wti-2015-10-29", "wti-2015-10-29-joint", "wti-2020-07-22", "wti-2020-07-22-joint")
ANDERSEN = {"I": (0.5, 0.04, 1, -0.9, 10), "II": (0.3, 0.04, 0.9, -0.5, 15), "III": (1, 0.09, 1, -0.3, 5)}


def verdict(case, repeats=3, released=False, work="judge()"):
    """The pricer's own time is left out."""
    return timed_in_process(f"{SETTING}\njudge = prepared(*{case})", work, repeats, released)


def beside_release(work, case, at_least=None, repeats=1):
    return faster(work, RELEASE, verdict(case), verdict(case, repeats, released=True), at_least)


def rows():
    yield beside_release(f"Seven strikes, `{FITS[-1]}`", f"smile({FITS[-1]!r})", 20)
    for name in FITS[:-1]:
        yield alone(f"Seven strikes, `{name}`", *verdict(f"smile({name!r})"))
    yield beside_release("Andersen I", f"andersen{ANDERSEN['I']}", 3)
    for name in ("II", "III"):
        yield alone(f"Andersen {name}", *verdict(f"andersen{ANDERSEN[name]}", repeats=1))
    yield beside_release("Seven strikes, `skewed`, at 0.001", "smile('skewed'), 0.001", 3)
    for name in ("skewed", "table1"):
        yield beside_release(f"Seven strikes, `{name}`", f"smile({name!r})", 1, repeats=3)
    for name in ("skewed", FITS[-1]):
        seven, book = verdict(f"smile({name!r})"), verdict(f"book({name!r})", repeats=1)
        yield slower(f"200 prices, one a row, `{name}`", "seven strikes", book, seven, 15)
    asians, europeans = (verdict(f"month({averaged})") for averaged in (True, False))
    yield slower(f"Three Asians on a 21-fixing month, `{FITS[-1]}`", "three Europeans", asians, europeans, 3)
    peak = "(judge(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    seconds, (found, kilobytes) = verdict("book('skewed', 100)", repeats=1, work=peak)
    yield Row(
        "Peak memory for 2,000 prices, `skewed`",
        "",
        f"{seconds:.0f} s, {found}",
        "",
        kilobytes / 1e6,
        "GB",
        at_most=1,
    )
