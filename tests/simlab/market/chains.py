"""Made-up chains with a known smile, to be spoiled as files spoil them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import analytic as an

RATE = 0.05
FUTURES = {0.25: 80.0, 0.5: 79.0, 1.0: 77.5}
STRIKES = np.arange(64, 97, 4.0)


def smile(moneyness):
    x = np.log(moneyness)
    return 0.3 - 0.15 * x + 0.3 * x**2


def chain(expiries=tuple(FUTURES), american=False):
    """Calls and puts at every strike, to the cent."""
    rows = []
    for expiry in expiries:
        future = FUTURES[expiry]
        for strike in STRIKES:
            iv = smile(strike / future)
            for kind in ("call", "put"):
                price = (_american if american else _european)(future, strike, expiry, kind, iv)
                rows.append((expiry, future, strike, kind, round(price, 2), round(iv, 4)))
    return pd.DataFrame(rows, columns=["expiry", "future", "strike", "kind", "price", "iv"])


def _european(future, strike, expiry, kind, iv):
    sign, deviation = (1 if kind == "call" else -1), iv * np.sqrt(expiry)
    d1 = np.log(future / strike) / deviation + deviation / 2
    value = sign * (future * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - deviation)))
    return np.exp(-RATE * expiry) * value


def _american(future, strike, expiry, kind, iv):
    option = an.American(an.Future(future, expiry), strike, expiry, kind)
    return an.price(an.Model([an.DeterministicFactor(volatility=iv)]), option, RATE, method="andersen-lake")


def out_of_the_money(rows):
    return rows[(rows.kind == "call") == (rows.strike >= rows.future)]


def with_bids(rows, spread=0.1):
    rows = rows[rows.price > spread]
    return rows.assign(bid=rows.price - spread / 2, ask=rows.price + spread / 2).drop(columns="price")


def slow_except(quick, cases):
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]


def as_csv(rows):
    return rows.to_csv(index=False, float_format="%.8g")


def largest_error(market):
    """In volatility, against the smile that the chain was made from."""
    errors = [
        item.volatility - smile(item.product.strikes / FUTURES[round(item.product.expiry, 2)])
        for item in market.vanillas
    ]
    return np.abs(np.concatenate(errors)).max()
