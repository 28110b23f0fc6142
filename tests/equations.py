"""Models written as equations, and exact values under them that share no code with the audit's."""

import numpy as np
from scipy.stats import ncx2, norm

import analytic as an
from simlab.io.models import read_model

BACHELIER, CEV, SABR = (read_model(name).build() for name in ("bachelier", "cev", "sabr"))
INVERSE_BESSEL = an.Equations(["dF = F**2 * dW1"])


def heston(**changes):
    lines = [
        "dF = sqrt(v) * F * dW1",
        "dv = kappa * (theta - v) * dt + sigma * sqrt(v) * (rho * dW1 + sqrt(1 - rho**2) * dW2)",
    ]
    parameters = {"kappa": 1.5, "theta": 0.09, "sigma": 0.4, "rho": -0.5, "v": 0.09}
    return an.Equations(lines, parameters | changes, truncated=["v"])


def normal_call(forward, strikes, variance):
    distance = (forward - np.asarray(strikes, float)) / variance**0.5
    return variance**0.5 * (distance * norm.cdf(distance) + norm.pdf(distance))


def cev_call(price, strikes, variance, beta):
    """Absorbed at 0 (Schroder 1989)."""
    strikes, degrees = np.asarray(strikes, float), 1 / (1 - beta)
    start, levels = (each ** (2 - 2 * beta) * degrees**2 / variance for each in (price, strikes))
    return price * ncx2.sf(levels, degrees + 2, start) - strikes * ncx2.cdf(start, degrees, levels)


def hagan(model, product, rate=0.0):
    """Hagan, Kumar, Lesniewski and Woodward (2002), equation 2.17, for calls."""
    a, beta, nu, rho = (model.parameters[name] for name in ("a", "beta", "nu", "rho"))
    price, strikes, expiry = product.future.price, product.strikes, product.expiry
    middle, moneyness = (price * strikes) ** ((1 - beta) / 2), np.log(price / strikes)
    z = nu / a * middle * moneyness + 1e-7
    x = np.log((np.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
    skew = 1 + ((1 - beta) * moneyness) ** 2 / 24 + ((1 - beta) * moneyness) ** 4 / 1920
    term = (
        ((1 - beta) * a / middle) ** 2 / 24
        + rho * beta * nu * a / (4 * middle)
        + (2 - 3 * rho**2) * nu**2 / 24
    )
    deviation = a / (middle * skew) * z / x * (1 + term * expiry) * expiry**0.5
    upper = moneyness / deviation + deviation / 2
    calls = price * norm.cdf(upper) - strikes * norm.cdf(upper - deviation)
    return np.exp(-rate * expiry) * calls.reshape(product.shape)
