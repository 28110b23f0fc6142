"""From checked prices of calendar spreads to implied correlations, with their intervals."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

import analytic as an
from analytic.arrays import Floats
from analytic.rates import Rate
from analytic.spread.implied import gaussian_copula_prices
from simlab.lab.studies._checked import noisy

_NAMES = ("correlation", "correlation_lower", "correlation_upper")
_PRICES = ["price_analytic", "price_upper", "price_lower"]  # a higher price means a lower correlation


def with_implied_correlations(
    data: xr.Dataset, model: an.Model, calls: Sequence[an.CalendarSpread], rate: Rate
) -> xr.Dataset:
    """`data` is `checks_of("price", ...)` for the `calls`, which have equal numbers of strikes."""
    prices = data[_PRICES].to_dataarray().values
    by_call = prices.reshape(len(_PRICES), len(calls), -1).swapaxes(0, 1)
    found = np.stack([_implied(model, *pair, rate) for pair in zip(calls, by_call, strict=True)], axis=1)
    for name, values in zip(_NAMES, found.reshape(prices.shape), strict=True):
        data = data.assign({name: (data.price_analytic.dims, values)})
    return noisy(data, *_NAMES[1:])


def _implied(model: an.Model, call: an.CalendarSpread, prices: Floats, rate: Rate) -> Floats:
    """The formula's price first. An interval that crosses a Fréchet bound is cut there."""
    exact = an.implied_correlation(model, call, prices[0], rate)
    curves = gaussian_copula_prices(model, call, rate)
    limits = [
        [curve.nearest_correlation(price) for curve, price in zip(curves, ends, strict=True)]
        for ends in prices[1:]
    ]
    return np.array([exact, *limits])
