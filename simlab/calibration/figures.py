"""The figures of a calibration."""

from typing import Any

import numpy as np
import xarray as xr

from simlab.calibration.tables import nearest_the_money
from simlab.reporting.document import Figures
from simlab.reporting.drawing import new_figure

_MOST_SMILES = 8


def figures(data: xr.Dataset, source: str = "market") -> Figures:
    """`source` names where the quotes came from."""
    figure, axes = new_figure(data.sizes["fit"], 2, squeeze=False)
    for (smiles, term_structure), name in zip(axes, data.fit.values, strict=True):
        _smiles(smiles, data.sel(fit=name), source)
        _term_structure(term_structure, data.sel(fit=name), source)
    yield "smiles", figure
    if "spread" in data.dims:
        figure, (prices, correlations) = new_figure(1, 2)
        _spread_prices(prices, data, source)
        _correlations(correlations, data, source)
        yield "spreads", figure


def _by_expiry(fit: xr.Dataset) -> list[tuple[float, Any]]:
    rows = fit[["market_vol", "model_vol"]].to_dataframe()
    return list(
        rows.assign(moneyness=100 * rows.strike / rows.future).sort_values("moneyness").groupby("expiry")
    )


def _smiles(axes: Any, fit: xr.Dataset, source: str) -> None:
    """The left column of the paper's figure of implied volatilities."""
    smiles = _by_expiry(fit)
    for index in np.unique(np.linspace(0, len(smiles) - 1, _MOST_SMILES).round().astype(int)):
        expiry, smile = smiles[index]
        (line,) = axes.plot(smile.moneyness, 100 * smile.model_vol, label=f"{expiry:.2f}")
        axes.plot(smile.moneyness, 100 * smile.market_vol, "o", color=line.get_color(), markersize=4)
    axes.set(xlabel="strike (% of the futures price)", ylabel="implied volatility (%)")
    axes.set_title(f"Fit: {fit.fit.item()} (lines); {source} (dots)", fontsize="medium")
    axes.margins(y=0.08)
    axes.legend(title="expiry (years)", ncols=3, fontsize="small", title_fontsize="small")


def _term_structure(axes: Any, fit: xr.Dataset, source: str) -> None:
    smiles = _by_expiry(fit)
    for column, style, label in (("model_vol", ".-", "model"), ("market_vol", "ko", source)):
        levels = [np.interp(100, smile.moneyness, 100 * smile[column]) for _, smile in smiles]
        near = np.array([smile.moneyness.min() < 105 and smile.moneyness.max() > 95 for _, smile in smiles])
        axes.plot(
            [expiry for expiry, _ in smiles],
            np.where(near, levels, np.nan),
            style,
            label=label,
            fillstyle="none",
        )
    axes.set(xlabel="expiry (years)", ylabel="at-the-money implied volatility (%)")
    axes.set_title(f"Fit: {fit.fit.item()}", fontsize="medium")
    axes.legend()


def _spread_prices(axes: Any, data: xr.Dataset, source: str) -> None:
    for name in data.fit.values:
        axes.plot(data.spread_market_price, data.spread_model_price.sel(fit=name), "o", label=f"fit: {name}")
    ends = [0, data.spread_market_price.max().item()]
    axes.plot(ends, ends, color="grey", linewidth=1, label="no error")
    axes.set(xlabel=f"{source} price of the calendar spread option", ylabel="model price")
    axes.legend()


def _correlations(axes: Any, data: xr.Dataset, source: str) -> None:
    """At the strike nearest to the money. Each fit implies the market's correlation on its own marginals."""
    nearest = nearest_the_money(data)
    for name in data.fit.values:
        fit = nearest.sel(fit=name)
        (line,) = axes.plot(fit.spread_expiry, fit.model_correlation, ".-", label=f"fit: {name}")
        axes.plot(
            fit.spread_expiry,
            fit.market_correlation,
            "o",
            color=line.get_color(),
            fillstyle="none",
            label=f"{source}, on its marginals",
        )
    axes.set(xlabel="expiry (years)", ylabel="implied correlation, nearest the money")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(fontsize="small")
