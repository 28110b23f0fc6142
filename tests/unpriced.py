"""Right prices, by other means, of cases that a hunt has no formula for, and faults to plant in them."""

import dataclasses
import math

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import ndtr
from scipy.stats import norm

import analytic as an

NORMAL = an.Equations(["dF = volatility * dW1"], {"volatility": 20})
HESTON = an.Equations(
    [
        "dF = sqrt(v) * F * dW1",
        "dv = kappa * (theta - v) * dt + sigma * sqrt(v) * (rho * dW1 + sqrt(1 - rho**2) * dW2)",
    ],
    {"v": 0.06, "kappa": 1.5, "theta": 0.09, "sigma": 0.4, "rho": -0.5},
    truncated=["v"],
)
SABR = an.Equations(
    ["dF = a * F**beta * dW1", "da = nu * a * (rho * dW1 + sqrt(1 - rho**2) * dW2)"],
    {"a": 3, "beta": 0.5, "nu": 0.4, "rho": -0.3},
    absorbed=["F"],
)
_CELLS, _DEVIATIONS = 8000, 8


def planted(pricer, error, is_inside):
    def faulty(model, option, rate):
        return pricer(model, option, rate) + error * is_inside(model, option)

    return faulty


def vanilla(model, option, rate, **changes):
    twin = an.European(option.future, option.strike, option.expiry, option.kind)
    return an.price(model, dataclasses.replace(twin, **changes), rate)


def from_knock_out(out, model, option, rate):
    return out if option.knocks_out else vanilla(model, option, rate) - out


def lognormal_barrier(model, option, rate):
    """On a future under one deterministic factor: the log-price's law is carried on even cells."""
    (factor,), future = model.factors, option.future
    times = np.array([0, *option.dates])
    variances = factor.volatility**2 * np.diff(times)
    if factor.damping > 1e-9:
        decays = np.exp(-2 * factor.damping * (future.maturity - times))
        variances = factor.volatility**2 * np.diff(decays) / (2 * factor.damping)
    reach = _DEVIATIONS * math.sqrt(variances.sum()) + variances.sum() / 2
    width, level = 2 * reach / _CELLS, math.log(option.barrier / future.price)
    moves = width * np.arange(-_CELLS // 2, _CELLS // 2 + 1)
    centres = moves + level % width - width / 2  # so the barrier is on an edge
    is_alive = (centres < level) == option.is_up
    masses = None
    for variance in variances:
        places, deviation = centres if masses is None else moves, math.sqrt(variance) + 1e-300
        edges = np.append(places - width / 2, places[-1] + width / 2)
        chances = np.diff(ndtr((edges + variance / 2) / deviation))
        masses = is_alive * (chances if masses is None else fftconvolve(masses, chances, "same"))
    payoffs = np.maximum(option.sign * (future.price * np.exp(np.minimum(centres, 16)) - option.strike), 0)
    return from_knock_out(math.exp(-rate * option.expiry) * masses @ payoffs, model, option, rate)


def _paid_beyond(model, option, rate, level, side):
    """The vanilla's payoff, where the last price is above `level` (side 1) or below it (side -1)."""
    if side != option.sign:
        return vanilla(model, option, rate) - _paid_beyond(model, option, rate, level, -side)
    if side * (level - option.strike) <= 0:
        return vanilla(model, option, rate)
    digital = an.price(model, an.Digital(option.future, level, option.expiry, option.kind), rate)
    return vanilla(model, option, rate, strike=level) + abs(level - option.strike) * digital


def barrier_at_expiry(model, option, rate):
    """Watched on that one date, under any factors."""
    out = _paid_beyond(model, option, rate, option.barrier, -1 if option.is_up else 1)
    return from_knock_out(out, model, option, rate)


def uncorrelated_barrier(model, option, rate):
    """Watched at every moment, on a future with rho 0, where a path can be reflected (Carr and Lee 2009)."""
    if option.is_breached:
        return from_knock_out(0.0, model, option, rate)
    mirrored = option.future.with_price(option.barrier**2 / option.future.price)
    image = barrier_at_expiry(model, dataclasses.replace(option, future=mirrored), rate)
    if not option.knocks_out:
        image = vanilla(model, option, rate, future=mirrored) - image
    image *= option.future.price / option.barrier
    return barrier_at_expiry(model, option, rate) + (-image if option.knocks_out else image)


def bachelier(model, option, rate):
    deviation = abs(model.parameters["volatility"]) * math.sqrt(option.expiry)
    gain = option.sign * (option.future.price - option.strike)
    value = gain * ndtr(gain / deviation) + deviation * norm.pdf(gain / deviation)
    return math.exp(-rate * option.expiry) * value


def heston(model, option, rate):
    given = dict(model.parameters)
    return an.price(an.Model([an.StochasticFactor(v0=given.pop("v"), **given)]), option, rate)


def hagan(model, option, rate):
    """Hagan, Kumar, Lesniewski and Woodward (2002), equation 2.17. It is close where nu^2 expiry is small."""
    a, beta, nu, rho = (model.parameters[name] for name in ("a", "beta", "nu", "rho"))
    future, strikes, gap = option.future.price, option.strikes, 1 - beta
    logs, scale = np.log(future / strikes) + 1e-7, (future * strikes) ** (gap / 2)
    z = nu / a * scale * logs
    x = np.log((np.sqrt(1 - 2 * rho * z + z**2) + z - rho) / (1 - rho))
    drift = (gap * a / scale) ** 2 / 24 + rho * beta * nu * a / (4 * scale) + (2 - 3 * rho**2) * nu**2 / 24
    level = a / scale / (1 + (gap * logs) ** 2 / 24 + (gap * logs) ** 4 / 1920)
    deviations = level * z / x * (1 + drift * option.expiry) * math.sqrt(option.expiry)
    up, sign = np.log(future / strikes) / deviations + deviations / 2, option.sign
    values = sign * (future * ndtr(sign * up) - strikes * ndtr(sign * (up - deviations)))
    return math.exp(-rate * option.expiry) * values.reshape(option.shape)
