"""The tables of a calibration."""

import numpy as np
import pandas as pd
import xarray as xr

from simlab.reporting.document import Tables

_MEASURES = {"mae": "MAE", "mae_atm": "ATM MAE", "rmse": "RMSE"}


def tables(data: xr.Dataset) -> Tables:
    yield f"Errors on {data.sizes['quote']} vanillas, in price and in volatility points", _errors(data)
    if "spread" in data.dims:
        yield f"Errors on {data.sizes['spread']} calendar spreads", spread_errors(data)
        yield "Implied correlation nearest the money (blank: outside the Fréchet bounds)", _correlations(data)
    parameters = data.fitted.to_series().unstack("parameter", sort=False)
    yield "Parameters", parameters.round(4).reset_index()
    remarks = [(fit, line) for fit, text in data.remarks.to_series().items() for line in text.splitlines()]
    if remarks:
        yield "How far to trust the parameters", pd.DataFrame(remarks, columns=["fit", "remark"])


def _errors(data: xr.Dataset) -> pd.DataFrame:
    """The paper's Table 2."""
    errors = data.error.to_pandas()
    columns = {
        f"{title} {unit}": scale * errors[f"{unit}_{measure}"]
        for measure, title in _MEASURES.items()
        for unit, scale in (("price", 1), ("vol", 100))
        if f"{unit}_{measure}" in errors
    }
    return pd.DataFrame(columns).round(4).reset_index()


def spread_errors(data: xr.Dataset) -> pd.DataFrame:
    gaps = data.spread_model_price - data.spread_market_price
    columns = {
        "MAE price": abs(gaps).mean("spread").round(4),
        "RMSE price": np.sqrt((gaps**2).mean("spread")).round(4),
        "market prices that no correlation gives": data.market_correlation.isnull().sum("spread"),
    }
    return xr.Dataset(columns).to_dataframe().reset_index()


def nearest_the_money(data: xr.Dataset) -> xr.Dataset:
    """One spread for each expiry."""
    distance = abs(data.spread_future - data.spread_far_future - data.spread_strike).to_series()
    return data.isel(spread=distance.groupby(data.spread_expiry.values).idxmin().to_numpy())


def _correlations(data: xr.Dataset) -> pd.DataFrame:
    nearest = nearest_the_money(data)
    columns = {
        f"{name}: {side}": nearest[f"{side}_correlation"].sel(fit=name).values.round(5)
        for name in data.fit.values
        for side in ("market", "model")
    }
    return pd.DataFrame({"expiry": nearest.spread_expiry.values.round(3), **columns})


def vanilla_rows(data: xr.Dataset) -> pd.DataFrame:
    """The last fit's vanillas, in a layout that reads back as quotes."""
    last = data[["market_price", "model_price", "market_vol", "model_vol"]].isel(fit=-1, drop=True)
    return last.to_dataframe()[[*last.coords, *last.data_vars]]


def spread_rows(data: xr.Dataset) -> pd.DataFrame:
    spreads = data[["spread_market_price", "spread_model_price", "market_correlation", "model_correlation"]]
    rows = spreads.to_dataframe(["fit", "spread"]).reset_index()[[*spreads.coords, *spreads.data_vars]]
    return rows.rename(columns=lambda name: name.removeprefix("spread_"))
