"""Pricers with planted faults, and random books to show them on, for measuring the diagnosis.

The faults are written apart from the diagnosis's own list of mistakes, with sizes of their own.
"""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

import analytic as an
from simlab.lab.studies._faults import _fourier
from simlab.validation.diagnosis.fit import diagnose

TOLERANCE = 0.005


def random_book(random):
    """One or two factors; one to four expiries, of three to seven strikes each; a rate."""
    u = random.uniform

    def factor():
        variances = {"theta": u(0.03, 0.2), "v0": u(0.03, 0.2)}
        return an.StochasticFactor(
            kappa=u(0.5, 3), sigma=u(0.2, 0.9), rho=u(-0.8, 0.4), damping=u(0.1, 1.5), **variances
        )

    def smile(expiry):
        future = an.Future(u(60, 110), expiry + u(0.02, 0.3))
        strikes = future.price * np.exp(np.linspace(-0.3, 0.3, random.integers(3, 8)) * expiry**0.5)
        return an.European(future, strikes.round(1), expiry, random.choice(["call", "put"]))

    model = an.Model([factor() for _ in range(random.integers(1, 3))])
    return model, [smile(expiry) for expiry in u(0.1, 2, random.integers(1, 5))], u(0.02, 0.08)


def on_product(change):
    return lambda model, option, rate: an.price(model, change(option, rate), rate)


def on_price(change):
    return lambda model, option, rate: change(an.price(model, option, rate), option, rate)


def on_factors(places, **changes):
    def pricer(model, option, rate):
        factors = [
            replace(f, **{name: change(f) for name, change in changes.items()}) if n in places else f
            for n, f in enumerate(model.factors)
        ]
        return an.price(an.Model(factors), option, rate)

    return pricer


def timed(option, expiry, maturity=None):
    future = replace(option.future, maturity=max(maturity or option.future.maturity, expiry))
    return replace(option, future=future, expiry=expiry)


def on_future(change):
    return on_product(lambda o, r: replace(o, future=replace(o.future, price=change(o.future.price, o, r))))


def known_faults(random, factors):
    """By description: the name that the diagnosis should give, and the pricer."""
    way, size = random.choice([-1, 1]), random.uniform(1, 3)
    one, every = [int(random.integers(factors))], range(factors)
    here, everywhere = f"factors.{one[0]}", "factors.*" if factors > 1 else "factors.0"
    name = random.choice(["kappa", "theta", "sigma", "v0", "damping"])
    year = random.choice([360, 252, 366])
    return {
        "a day off": ("expiry", on_product(lambda o, r: timed(o, o.expiry + way / 365))),
        "some days off": ("expiry", on_product(lambda o, r: timed(o, o.expiry - 2 * size / 365))),
        "day count": (
            "expiry",
            on_product(lambda o, r: timed(o, o.expiry * 365 / year, o.future.maturity * 365 / year)),
        ),
        "maturity for expiry": ("maturity", on_product(lambda o, r: timed(o, o.future.maturity))),
        "expiry for maturity": ("maturity", on_product(lambda o, r: timed(o, o.expiry, o.expiry))),
        "no discounting": ("rate", lambda model, o, rate: an.price(model, o)),
        "yearly compounding": ("rate", lambda model, o, rate: an.price(model, o) / (1 + rate) ** o.expiry),
        "simple interest": ("rate", lambda model, o, rate: an.price(model, o) / (1 + rate * o.expiry)),
        "another rate": ("rate", lambda model, o, rate: an.price(model, o, rate + way * size / 200)),
        "future for spot": ("future", on_future(lambda price, o, r: price * math.exp(r * o.expiry))),
        "spot for future": (
            "future",
            on_future(lambda price, o, r: price * math.exp(-r * o.future.maturity)),
        ),
        "stale future": ("future", on_future(lambda price, o, r: price + way * size / 10)),
        "strike off": ("strike", on_product(lambda o, r: replace(o, strike=o.strike + way * size / 10))),
        "variance for volatility": (
            f"{everywhere}.v0",
            on_factors(every, v0=lambda f: f.v0**2, theta=lambda f: f.theta**2),
        ),
        "volatility for variance": (f"{here}.v0", on_factors(one, v0=lambda f: f.v0**0.5)),
        "a parameter misread": (
            f"{here}.{name}",
            on_factors(one, **{name: lambda f: getattr(f, name) * (1 + size / 5) ** way}),
        ),
        "rho misread": (f"{here}.rho", on_factors(one, rho=lambda f: f.rho + size / 10)),
        "v0 and theta swapped": (f"{here}.v0", on_factors(one, v0=lambda f: f.theta, theta=lambda f: f.v0)),
        "kappa and sigma swapped": (
            f"{here}.kappa",
            on_factors(one, kappa=lambda f: f.sigma, sigma=lambda f: f.kappa),
        ),
        "sign of rho": (f"{everywhere}.rho", on_factors(every, rho=lambda f: -f.rho)),
        "damping ignored": (f"{everywhere}.damping", on_factors(every, damping=lambda f: 0)),
        "call for put": ("kind", on_product(lambda o, r: replace(o, kind="call"))),
        "a constant": ("offset", on_price(lambda p, o, r: p + way * size / 50)),
        "a scale": ("scale", on_price(lambda p, o, r: p * (1 + way * size / 100))),
    }


def other_faults(random):
    """Faults for which any named cause is wrong."""

    def flat_smile(model, option, rate):
        level = replace(option, strike=option.future.price)
        return an.black_price(option, an.implied_volatility(level, an.price(model, level, rate), rate), rate)

    def interpolated(model, option, rate):
        grid = option.future.price * np.arange(0.3, 2.5, 0.07)
        return np.interp(option.strike, grid, an.price(model, replace(option, strike=grid), rate))

    def cut_off(model, option, rate):
        return [_fourier(model, replace(option, strike=k), rate, cutoff=12) for k in option.strikes]

    two_faults = on_factors([0], rho=lambda f: -f.rho, v0=lambda f: 1.1 * f.v0)
    return {
        "noise": on_price(lambda p, o, r: p + random.normal(0, 0.02, p.shape)),
        "a mistyped price": on_price(lambda p, o, r: p + 0.1 * (np.arange(p.size) == 1)),
        "prices rounded to 0.1": on_price(lambda p, o, r: p.round(1)),
        "strikes rounded": on_product(lambda o, r: replace(o, strike=o.strike.round())),
        "prices in reverse": on_price(lambda p, o, r: p[::-1]),
        "an integral cut off": cut_off,
        "interpolation in strike": interpolated,
        "a flat smile": flat_smile,
        "American for European": on_product(lambda o, r: an.American(o.future, o.strike, o.expiry, o.kind)),
        "two faults at once": two_faults,
    }


def causes_of(pricer, model, products, rate, blur=np.asarray):
    """None if no price is wrong. The formula stands in for simulation, so that thousands can be tried."""
    values, truths = (np.concatenate([f(model, p, rate) for p in products]) for f in (pricer, an.price))
    columns = {
        "value": blur(values),
        "verdict": np.where(abs(values - truths) > TOLERANCE, "fail", "pass"),
        "product": np.repeat(range(len(products)), [p.strikes.size for p in products]),
        "tolerance_lower": 0 * truths - TOLERANCE,
        "tolerance_upper": 0 * truths + TOLERANCE,
        "estimate": truths,
        "lower": truths - TOLERANCE,
        "upper": truths + TOLERANCE,
    }
    data = xr.Dataset({name: ("check", column) for name, column in columns.items()})
    arguments = {"model": model, "products": products, "rate": rate}
    return diagnose(data, arguments) if "fail" in columns["verdict"] else None


def measure(books, seed, decimals=4, noise=0.0):
    """For each known fault that shows, the right name and those given; for each other fault, those given."""
    random, known, other = np.random.default_rng(seed), [], []

    def blur(prices):
        return (prices + random.normal(0, noise, prices.shape)).round(decimals)

    for _ in range(books):
        model, *_ = book = random_book(random)
        for fault, (name, pricer) in known_faults(random, len(model.factors)).items():
            if (causes := causes_of(pricer, *book, blur)) is not None:
                known.append((fault, name, [cause.name for cause in causes]))
        for fault, pricer in other_faults(random).items():
            if (causes := causes_of(pricer, *book, blur)) is not None:
                other.append((fault, [cause.name for cause in causes]))
    return known, other
