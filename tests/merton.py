"""Values under Black's model with undamped jumps, by Merton's (1976) series and on a lattice."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.stats import norm, poisson

import analytic as an

COUNTS = np.arange(200)


def merton(volatility, *jumps):
    return an.Model([an.DeterministicFactor(volatility=volatility), an.JumpFactor(*jumps)])


def mixture(model, time):
    """By number of jumps: its chance, and the mean and the deviation of the log-return."""
    black, jump = model.factors
    drift = -jump.intensity * np.expm1(jump.mean + jump.deviation**2 / 2) - black.volatility**2 / 2
    deviations = np.sqrt(black.volatility**2 * time + COUNTS * jump.deviation**2)
    return poisson.pmf(COUNTS, jump.intensity * time), drift * time + COUNTS * jump.mean, deviations


def merton_price(model, product, rate=0.0):
    """Of a European or a digital on a future."""
    chances, means, deviations = mixture(model, product.expiry)
    forward, strikes, sign = product.future.price, product.strikes[:, None], product.sign
    d2 = (np.log(forward / strikes) + means) / np.maximum(deviations, 1e-100)
    values = chances * norm.cdf(sign * d2)
    if product.type_name == "european":
        jump = model.factors[1]  # with the future as the unit, jumps come so much more often
        tilted = jump.intensity * np.exp(jump.mean + jump.deviation**2 / 2)
        weights = poisson.pmf(COUNTS, tilted * product.expiry)
        values = sign * (forward * weights * norm.cdf(sign * (d2 + deviations)) - strikes * values)
    return (np.exp(-rate * product.expiry) * values.sum(axis=1)).reshape(product.shape)


def bermudan_put(models, forward, strike, expiry, rate, spacing=5e-4):
    """On a future, with exercise after each of the equal periods that `models` hold for."""
    step, reach = expiry / len(models), round(6 / spacing)
    x = spacing * np.arange(-reach, reach + 1)
    values = payoff = np.maximum(strike - forward * np.exp(x), 0)
    for model in reversed(models):
        chances, means, deviations = (each[:12, None] for each in mixture(model, step))
        density = spacing * (chances * norm.pdf(x, means, deviations)).sum(axis=0)
        held = np.exp(-rate * step) * fftconvolve(np.pad(values, reach, "edge"), density[::-1], "valid")
        values = np.maximum(held, payoff)
    return held[reach]
