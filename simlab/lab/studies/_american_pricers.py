"""Common pricers of American options, each at its default settings, beside the validator's intervals.

One validation, of our finite differences at a quarter of a tick, gives the intervals for them all.
"""

import importlib.util
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

import analytic as an
import simlab
from analytic.arrays import Floats
from analytic.rates import Rate
from simlab.lab.panels import cells
from simlab.lab.studies._checked import checks_of, noisy, rounded
from simlab.reporting.drawing import new_figure
from simlab.validation import quantlib_pricer
from simlab.validation.engine.judge import verdicts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUR_METHODS = {"Barone-Adesi-Whaley": "baw", "Andersen-Lake": "andersen-lake"}
# By the kind of the model's one factor.
_QUANTLIB_ENGINES: dict[str, dict[type, str]] = {
    "Bjerksund-Stensland": {an.DeterministicFactor: "BjerksundStenslandApproximationEngine"},
    "QuantLib's default grid": {
        an.DeterministicFactor: "FdBlackScholesVanillaEngine",
        an.StochasticFactor: "FdHestonVanillaEngine",
    },
}
_STANDINGS = {"pass": "within", "fail": "off", "inconclusive": "too near to tell"}
_NOT_FOR_THE_MODEL, _NOT_INSTALLED = "not for this model", "needs QuantLib, which is not installed"
_COLOURS = {"within": "tab:green", "off": "tab:red", "too near to tell": "0.55"}


def compared(
    model: an.Model,
    options: Sequence[an.American],
    rate: Rate,
    tick: float,
    coords: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> xr.Dataset:
    """`coords` are the options' expiries and strikes, and `settings` are for `simlab.validate`."""
    report = simlab.validate(
        _ours("finite-difference"), model, options, rate, **{**settings, "tolerance": tick / 4}
    )
    data = checks_of("grid", report, coords)
    names, prices, standings = [*_OUR_METHODS, *_QUANTLIB_ENGINES], [], []
    for name in names:
        found, why_not = _prices(name, model, options, rate)
        accepted = np.array([found - tick / 2, found + tick / 2])
        judged = verdicts(accepted, data.grid_lower.values, data.grid_upper.values)
        prices.append(found)
        standings.append([[why_not or _STANDINGS[each] for each in row] for row in judged])
    dims = ("pricer", *coords)
    data = data.assign(pricer_price=(dims, np.array(prices)), standing=(dims, np.array(standings)))
    data["priced"] = "pricer", np.isfinite(prices).mean(axis=(1, 2))  # so that none is dropped as padding
    return noisy(data.assign_coords(pricer=names), "standing")


def _ours(method: str) -> Callable[..., Any]:
    return lambda model, option, rate: an.price(model, option, rate, method=method)


def _prices(name: str, model: an.Model, options: Sequence[an.American], rate: Rate) -> tuple[Floats, str]:
    """By expiry and strike. They are NaN if there is a reason why."""
    nothing = np.full((len(options), options[0].strikes.size), np.nan)
    if name in _OUR_METHODS:
        pricer = _ours(_OUR_METHODS[name])
    elif (engine := _QUANTLIB_ENGINES[name].get(type(model.factors[0]))) is None:
        return nothing, _NOT_FOR_THE_MODEL
    elif importlib.util.find_spec("QuantLib") is None:
        return nothing, _NOT_INSTALLED
    else:
        pricer = quantlib_pricer(getattr(importlib.import_module("QuantLib"), engine))
    try:
        return np.array([pricer(model, option, rate) for option in options]), ""
    except an.InvalidArgument:
        return nothing, _NOT_FOR_THE_MODEL


def were_compared(data: xr.Dataset) -> bool:
    return "standing" in data


def table(cell: xr.Dataset) -> pd.DataFrame:
    rows = {}
    for name in cell.pricer.values.tolist():
        own = cell.sel(pricer=name)
        if (why_not := own.standing.values.flat[0]) == _NOT_INSTALLED:
            rows[name] = {"off": why_not, "too near to tell": "", "largest error": "", "where": ""}
        elif why_not != _NOT_FOR_THE_MODEL:
            rows[name] = _row(own)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("pricer")


def _row(own: xr.Dataset) -> dict[str, str]:
    errors = own.pricer_price - own.grid_estimate
    worst = errors.isel(abs(errors).argmax(...))
    return {
        "off": f"{int((own.standing == 'off').sum())} of {own.standing.size}",
        "too near to tell": str(int((own.standing == _STANDINGS["inconclusive"]).sum())),
        "largest error": f"{rounded(worst):+g}",
        "where": f"expiry {worst.expiry.item():g}, moneyness {worst.moneyness.item():g}",
    }


def figure(data: xr.Dataset) -> "Figure":
    """A row for each cell, and a column for each pricer."""
    found, names = cells(data), data.pricer.values.tolist()
    drawn, panels = new_figure(len(found), len(names), squeeze=False, sharex=True, sharey=True)
    drawn.set_size_inches(3 * len(names), 0.8 + 1.5 * len(found))
    for (label, cell), row in zip(found, panels, strict=True):
        row[0].set_ylabel(label.replace(", ", "\n"), fontsize="small")
        for name, axes in zip(names, row, strict=True):
            _draw_errors(axes, cell, name)
    for name, axes in zip(names, panels[0], strict=True):
        axes.set_title(name, fontsize="medium")
    drawn.suptitle(
        "Errors. Red: over half a tick. Green: within it. Grey: too near to tell", fontsize="medium"
    )
    drawn.supxlabel("strike (% of the futures price)", fontsize="medium")
    drawn.supylabel("expiry (years)", fontsize="medium")
    return drawn


def _draw_errors(axes: Any, cell: xr.Dataset, name: str) -> None:
    rows, columns = cell.expiry.size, cell.moneyness.size
    axes.grid(visible=False)
    axes.set(xlim=(-0.5, columns - 0.5), ylim=(-0.5, rows - 0.5))
    axes.set_xticks(range(columns), [f"{100 * each:g}" for each in cell.moneyness.values])
    axes.set_yticks(range(rows), [f"{each:g}" for each in cell.expiry.values])
    own = cell.sel(pricer=name).transpose("expiry", "moneyness", ...)
    if not own.priced:
        why_not = own.standing.values.flat[0]
        axes.text(0.5, 0.5, why_not, ha="center", color="0.55", fontsize="small", transform=axes.transAxes)
    for (row, column), error in np.ndenumerate(own.pricer_price - own.grid_estimate):
        if colour := _COLOURS.get(own.standing.values[row, column]):
            axes.text(column, row, f"{error:+.3f}", ha="center", va="center", color=colour, fontsize="small")
