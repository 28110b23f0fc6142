"""The fits to one day's quotes, side by side in a Dataset."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import analytic as an
from analytic import checks
from analytic.calibration.result import Calibration
from analytic.rates import RateCurve

VANILLAS, JOINT = "vanillas", "joint"


def fit_quotes(
    vanillas: Sequence[an.Quotes], spreads: Sequence[an.Quotes], spread_weight: float | None, **options: Any
) -> dict[str, Calibration]:
    """The fit to vanillas alone and, given a `spread_weight`, the joint fit after it."""
    if not vanillas:
        raise an.InvalidArgument("quotes hold no usable vanilla option, and spreads alone fix no volatility")
    joint = []
    if spread_weight is not None:
        weight = checks.positive("spread_weight", spread_weight)
        joint = [
            an.Quotes(item.product, item.price, rate=item.rate, weight=weight * item.weight)
            for item in spreads
        ]
        if not joint:
            raise an.InvalidArgument("spreads were asked for, but the quotes hold no usable calendar spread")
    fits = {VANILLAS: an.calibrate(vanillas, **options)}
    return fits | {JOINT: an.calibrate([*vanillas, *joint], **options)} if joint else fits


def as_dataset(fits: Mapping[str, Calibration], spreads: Sequence[an.Quotes]) -> xr.Dataset:
    """Dimensions: `fit`, `quote` (vanillas), `spread`, `measure` (errors), and `factor` by `parameter`."""
    alone = fits[VANILLAS]
    data = xr.concat(
        [_one_fit(fit, alone.model_price.size, spreads) for fit in fits.values()], "fit", join="exact"
    )
    data = data.assign(market_price=("quote", alone.market_price), market_vol=("quote", alone.market_vol))
    data = data.assign_coords(
        {"fit": list(fits)} | {name: ("quote", column) for name, column in _terms(alone.quotes).items()}
    )
    if spreads:
        data["spread_market_price"] = "spread", np.concatenate([item.price for item in spreads])
        data = data.assign_coords(
            {f"spread_{name}": ("spread", column) for name, column in _terms(spreads).items()}
        )
    return data


def parameter_array(model: an.Model) -> xr.DataArray:
    """By factor and parameter, with NaN for those that a factor lacks."""
    table = pd.DataFrame(factor.parameters for factor in model.factors)
    return xr.DataArray(table.to_numpy(), {"factor": list(table.index), "parameter": list(table.columns)})


def futures_of(quotes: an.Quotes) -> list[an.Future]:
    return [leg.observed_on(quotes.product.expiry, quotes.rate) for leg in quotes.product.futures]


def _one_fit(fit: Calibration, vanillas: int, spreads: Sequence[an.Quotes]) -> xr.Dataset:
    errors = {name: value for name, value in fit.errors.items() if not name.startswith("spread")}
    data = xr.Dataset(
        {
            "model_price": ("quote", fit.model_price[:vanillas]),
            "model_vol": ("quote", fit.model_vol[:vanillas]),
            "error": ("measure", list(errors.values())),
            "fitted": parameter_array(fit.model),
            "remarks": "\n".join(fit.remarks),
        },
        {"measure": list(errors)},
    )
    if spreads:
        prices, market, model = np.hstack([_spread_values(fit.model, item) for item in spreads])
        columns = {"spread_model_price": prices, "market_correlation": market, "model_correlation": model}
        data = data.assign({name: ("spread", column) for name, column in columns.items()})
    return data


def _spread_values(model: an.Model, quotes: an.Quotes) -> np.ndarray:
    """The model's prices, then the correlations that market and model prices imply on its marginals."""
    assert isinstance(quotes.product, an.CalendarSpread)
    prices = np.ravel(an.price(model, quotes.product, quotes.rate))
    with warnings.catch_warnings(action="ignore", category=an.NoSolutionWarning):  # the tables count the NaNs
        implied = an.implied_correlation(model, quotes.product, [quotes.price, prices], quotes.rate)
    return np.array([prices, *implied])


def _terms(quotes: Sequence[an.Quotes]) -> dict[str, np.ndarray]:
    """Each quote's terms, under the headings that the table reader knows."""
    rows = []
    for item in quotes:
        legs: dict[str, float] = {}
        for prefix, future in zip(("", "far_"), futures_of(item), strict=False):
            legs |= {f"{prefix}maturity": future.maturity, f"{prefix}future": future.price}
        rows += [
            {
                "expiry": item.product.expiry,
                **legs,
                "strike": strike,
                "kind": item.product.kind,
                "rate": RateCurve.of(item.rate).zero_rate(item.product.expiry),
                "weight": weight,
            }
            for strike, weight in zip(item.product.strikes, item.weight, strict=True)
        ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
