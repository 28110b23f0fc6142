"""Prices under dF = volatility dW, which share nothing with the project's code.

The underlying is a future, or a spot with dS = carry S dt + volatility dW.
"""

import math

import numpy as np
from scipy.stats import norm


def _law(price, volatility, expiry, carry):
    """The mean and the deviation at the expiry."""
    time = math.expm1(2 * carry * expiry) / (2 * carry) if carry else expiry
    return price * math.exp(carry * expiry), volatility * math.sqrt(time)


def european(price, strike, expiry, volatility, rate=0.0, kind="call", carry=0.0):
    """Bachelier (1900)."""
    mean, deviation = _law(price, volatility, expiry, carry)
    d = (1 if kind == "call" else -1) * (mean - np.asarray(strike, float)) / deviation
    return math.exp(-rate * expiry) * deviation * (d * norm.cdf(d) + norm.pdf(d))


def digital(price, strike, expiry, volatility, rate=0.0, kind="call", carry=0.0):
    mean, deviation = _law(price, volatility, expiry, carry)
    d = (1 if kind == "call" else -1) * (mean - np.asarray(strike, float)) / deviation
    return math.exp(-rate * expiry) * norm.cdf(d)


def asian(price, strike, dates, volatility, rate=0.0, kind="call"):
    """The average of a future's prices is normal too."""
    time = np.minimum.outer(dates, dates).mean()
    return math.exp(-rate * dates[-1]) * european(price, strike, time, volatility, 0.0, kind)


def american(price, strike, expiry, volatility, rate, kind="call", carry=0.0, dates=None, steps=2000):
    """On two binomial trees, extrapolated. It is good to about 1e-5 of the deviation."""
    terms = price, strike, expiry, volatility, rate, kind, carry, dates
    return 2 * _tree(*terms, steps) - _tree(*terms, steps // 2)


def _tree(price, strike, expiry, volatility, rate, kind, carry, dates, steps):
    """Of the price less its carry, which is a martingale. Its steps have equal variances."""
    sign = 1 if kind == "call" else -1
    shares = np.linspace(0, 1, steps + 1)
    clock = -math.expm1(-2 * carry * expiry) / (2 * carry) if carry else expiry
    times = -np.log1p(-2 * carry * clock * shares) / (2 * carry) if carry else expiry * shares
    move = volatility * math.sqrt(clock / steps)

    def prices(step):
        return math.exp(carry * times[step]) * (price + move * np.arange(-step, step + 1, 2))

    values = european(prices(steps - 1), strike, expiry - times[-2], volatility, rate, kind, carry)
    for step in range(steps - 1, -1, -1):
        if step < steps - 1:
            values = math.exp(-rate * (times[step + 1] - times[step])) * (values[1:] + values[:-1]) / 2
        if dates is None or np.isclose(times[step], dates).any():
            values = np.maximum(values, sign * (prices(step) - strike))
    return float(values[0])
