"""Pricers that are right in most places and wrong in a corner, as real ones have been reported to be."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import analytic as an
import simlab

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def _exponent(model, u, expiry, original=False):
    """Heston's, in the usual form or in his original one, whose logarithm leaves its branch."""
    (f,) = model.factors
    b = f.kappa - 1j * f.rho * f.sigma * u
    d = np.sqrt(b * b + f.sigma**2 * (1j * u + u * u)) * (-1 if original else 1)
    g, decay = (b - d) / (b + d), np.exp(-d * expiry)
    level = f.kappa * f.theta * ((b - d) * expiry - 2 * np.log((1 - g * decay) / (1 - g)))
    return (level + f.v0 * (b - d) * (1 - decay) / (1 - g * decay)) / np.float64(f.sigma) ** 2


def _integral(model, option, rate, power=0.5, limit=200, original=False):
    """Along the line where the moment is of order `power`."""
    future, width = option.future.price, limit / 400
    z = power + 1j * width * (np.arange(400)[:, None] + (_NODES + 1) / 2)
    with np.errstate(all="ignore"):
        logarithm = _exponent(model, -1j * z, option.expiry, original)
        terms = np.exp(logarithm + (1 - z) * math.log(option.strike / future)) / (z * (z - 1))
    call = future * (width / 2 / np.pi * np.nansum(terms.real @ _WEIGHTS) + (power < 1))
    return math.exp(-rate * option.expiry) * (call - (option.kind == "put") * (future - option.strike))


def _with_only(fault, **shared):
    """The right price, plus what `fault` does to a plain integral, so that no other flaw of it shows."""

    def pricer(model, option, rate):
        right = an.price(model, option, rate)
        if model.factors[0].damping or model.factors[0].sigma < 0.01:
            return right
        return (
            right
            + _integral(model, option, rate, **shared, **fault)
            - _integral(model, option, rate, **shared)
        )

    return pricer


def fixed_upper_limit(model, option, rate):
    z = 0.5 + 1j * np.arange(0.1, 100, 0.2)
    future = option.future
    phi = an.characteristic_function(model, [-1j * z], option.expiry, [future.maturity])
    terms = phi * (option.strike / future.price) ** (1 - z) / (z * (z - 1))
    call = future.price * (0.2 / np.pi * terms.real.sum() + 1)
    return math.exp(-rate * option.expiry) * (call - (option.kind == "put") * (future.price - option.strike))


def negative_in_the_wings(model, option, rate):
    price = an.price(model, option, rate)
    return price - 0.02 * (price < 1e-9 and option.strike > 1.45 * option.future.price)


def lost_digits(model, option, rate):
    """The textbook's division by sigma squared."""
    (f,) = model.factors
    if f.damping or f.sigma > 0.01:
        return an.price(model, option, rate)
    deviation = math.sqrt(min(f.v0, f.theta) * option.expiry)
    if not f.sigma:
        return math.nan
    return (
        _integral(model, option, rate, limit=10 / deviation)
        if deviation > 0.05
        else an.price(model, option, rate)
    )


def _dividing_by(name):
    """(1 - exp(-x)) / x, which is 0/0 at 0 and has lost its digits near it."""

    def pricer(model, option, rate):
        x = getattr(model.factors[0], name) * option.expiry
        return an.price(model, option, rate) * (1 - math.exp(-x)) / x / (-math.expm1(-x) / x)

    return pricer


def mirrored_skew(model, option, rate):
    return an.price(an.Model(replace(f, rho=-f.rho) for f in model.factors), option, rate)


def stops_short(model, option, rate):
    """Whole steps of 0.01."""
    return an.price(model, replace(option, expiry=math.floor(option.expiry / 0.01 + 1e-9) * 0.01), rate)


def floored_variance(model, option, rate):
    """A floor on the stored variance adds to its mean, where the variance can reach 0."""
    (f,) = model.factors
    added = max(f.sigma**2 / 2 - f.kappa * f.theta, 0) * min(option.expiry, 1) / 100
    return an.price(an.Model([replace(f, v0=f.v0 + added)]), option, rate)


def american_below_european(model, option, rate):
    """Exercise at a positive payoff where it never pays."""
    price = an.price(model, option, rate, method="andersen-lake")
    return price if rate > 0 else price * math.exp(rate * option.expiry)


def too_few_paths(model, option, rate):
    if an.price(model, option.as_european(), rate) < 1e-4:
        raise np.linalg.LinAlgError("Singular matrix")
    return an.price(model, option, rate, method="andersen-lake")


def spread_through_a_logarithm(model, option, rate):
    """As formulas that take ln(F2 + K)."""
    return an.price(model, option, rate) if option.strike > -option.far.price else math.nan


def spread_strike_floored(model, option, rate):
    return an.price(model, replace(option, strike=max(option.strike, -option.far.price)), rate)


class Corner(NamedTuple):
    pricer: object
    bounded_by: str  # words that the region must have
    products: str = "european"
    factors: int | str = 1
    ranges: dict | None = None

    def hunt(self):
        return simlab.hunt(self.pricer, self.factors, products=self.products, ranges=self.ranges)


_BLACK = {"factors": "deterministic", "ranges": {"damping": 0}}
CORNERS = {
    "a fixed upper limit": Corner(fixed_upper_limit, "expiry under"),
    "negative in the wings": Corner(negative_in_the_wings, "moneyness over"),
    "a logarithm off its branch": Corner(_with_only({"original": True}, limit=20), "expiry over"),
    "lost digits at small sigma": Corner(lost_digits, "sigma"),
    "0/0 at small kappa": Corner(_dividing_by("kappa"), "kappa"),
    "0/0 at small damping": Corner(_dividing_by("damping"), "damping"),
    "a contour beyond the moments": Corner(_with_only({"power": 2.5}, limit=400), "expiry over"),
    "a mirrored skew": Corner(mirrored_skew, "sigma over"),
    "a floored variance": Corner(floored_variance, "sigma over"),
    "a grid that stops short": Corner(stops_short, "all the ranges"),
    # Andersen and Lake's formula is otherwise right only where the volatility is constant.
    "American below European": Corner(american_below_european, "rate under", "american", **_BLACK),
    "too few paths in the money": Corner(too_few_paths, "moneyness", "american", **_BLACK),
    "no spread below -F2": Corner(spread_through_a_logarithm, "moneyness under", "calendar-spread"),
    "a spread's strike floored": Corner(spread_strike_floored, "moneyness under", "calendar-spread"),
}
