"""The methods for calendar spreads side by side, and where the Caldana-Fusai bound is not the price."""

import functools
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

import analytic as an
import simlab
from analytic.spread.methods import METHODS
from simlab.lab.fields import RateField
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies._checked import Checked, check_summary, checks_of, rounded
from simlab.lab.study import Figures, Tables

_TICK = 0.01
_MAP_EXPIRIES = np.array([1, 2, 3, 4.5, 6, 9, 12, 15, 18, 21, 24]) / 12
_MAP_SHIFTS = np.linspace(-15, 15, 25)
_FLOOR = 1e-12  # of the errors that are drawn


class SpreadMethods(Checked):
    """Every spread method's error and time, and a map of the Caldana-Fusai bound's shortfall."""

    tolerance: PositiveFloat = 0.005
    """For the check of the exact method, and of the bound."""
    rate: RateField = 0.0
    prices: tuple[PositiveFloat, PositiveFloat] = (100.0, 98.0)
    """Of the near and the far future."""
    expiry: PositiveFloat = 1.0
    wait: NonNegativeFloat = 0.01
    """Years from the expiry to the near maturity."""
    gap: PositiveFloat = 1 / 12
    """Years between the maturities."""
    shifts: list[float] = Field([-10, -5, -2.5, 0, 2.5, 5, 10], min_length=1)
    """Of the strike from today's spread."""

    def compute(self, seed: int) -> xr.Dataset:
        model, shifts = self.model.build(), sorted(set(self.shifts))
        call = self._call(self.expiry, np.array(shifts))
        prices, seconds, remarks = zip(*(self._timed(model, call, name) for name in METHODS), strict=True)
        bound = functools.partial(an.price, method="caldana-fusai")
        calls = [self._call(expiry, _MAP_SHIFTS) for expiry in _MAP_EXPIRIES]
        variables = {
            "price": (("formula", "shift"), np.array(prices)),
            "seconds": ("formula", list(seconds)),
            "remark": ("formula", list(remarks)),
            "shortfall": (
                ("map_expiry", "map_shift"),
                np.array(
                    [an.price(model, each, self.rate) - bound(model, each, self.rate) for each in calls]
                ),
            ),
        }
        coords = {
            "formula": list(METHODS),
            "shift": shifts,
            "map_expiry": _MAP_EXPIRIES,
            "map_shift": _MAP_SHIFTS,
        }
        data = xr.Dataset(variables, coords)
        for name, pricer, side in (("exact", an.price, None), ("bound", bound, "lower")):
            report = simlab.validate(pricer, model, call, self.rate, bound=side, **self.options(seed, 2))
            data = data.merge(checks_of(name, report, {"shift": shifts}))
        return data

    def _call(self, expiry: float, shifts: Any) -> an.CalendarSpread:
        (near, far), maturity = self.prices, expiry + self.wait
        legs = an.Future(near, maturity), an.Future(far, maturity + self.gap)
        return an.CalendarSpread(*legs, near - far + shifts, expiry)

    def _timed(self, model: an.Model, call: an.CalendarSpread, method: str) -> tuple[Any, float, str]:
        """The second call is timed, as the first may compile. A method's warning or refusal is a result."""
        with warnings.catch_warnings(record=True, action="always", category=an.AccuracyWarning) as heard:
            try:
                an.price(model, self._call(self.expiry, 1.0), self.rate, method=method)
                heard.clear()
                start = time.perf_counter()
                prices = an.price(model, call, self.rate, method=method)
            except an.AccuracyError as error:
                return np.full(call.shape, np.nan), np.nan, str(error)
        return prices, time.perf_counter() - start, str(heard[0].message) if heard else ""

    def cost(self) -> float:
        return 3.0

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "methods", figure_by_cell(data, _errors, _shortfall)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Each method's largest error over the smile, and its time", table_by_cell(data, _methods)
        summary = functools.partial(check_summary, exact="the exact method", bound="the bound, on one side")
        yield "Formulas against simulation", table_by_cell(data, summary)


def _sizes(cell: xr.Dataset) -> xr.DataArray:
    return abs(cell.price - cell.price.sel(formula="exact", drop=True))


def _errors(axes: Any, cell: xr.Dataset) -> None:
    for (method, sizes), marker in zip(_sizes(cell)[1:].to_pandas().iterrows(), "osD^vx+", strict=False):
        axes.semilogy(sizes.clip(_FLOOR), marker=marker, fillstyle="none", lw=1, label=method)
    axes.axhline(_TICK, color="0.4", linestyle=":", label="one tick")
    axes.set(xlabel="strike less today's spread", ylabel="distance from the exact price", title="errors")
    axes.set_ylim(_FLOOR / 3, 1e5)
    axes.set_yticks(np.geomspace(_FLOOR, 1, 7))
    axes.legend(fontsize="small", ncols=2, loc="upper center")


def _shortfall(axes: Any, cell: xr.Dataset) -> None:
    grid = cell.map_shift, cell.map_expiry, cell.shortfall.clip(0)
    axes.figure.colorbar(axes.contourf(*grid, 10, cmap="Oranges"), label="price less the bound")
    if cell.shortfall.max() > _TICK:
        axes.clabel(axes.contour(*grid, [_TICK], colors="k", linewidths=1), fmt="one tick", fontsize="small")
    axes.set(xlabel="strike less today's spread", ylabel="expiry (years)", title="Caldana-Fusai")


def _methods(cell: xr.Dataset) -> pd.DataFrame:
    milliseconds = 1000 * cell.get("seconds", np.nan * cell.price.isel(shift=0))
    columns = {"largest error": _sizes(cell).max("shift"), "time (ms)": milliseconds}
    table = pd.DataFrame({name: list(map(rounded, column)) for name, column in columns.items()})
    return table.assign(remark=cell.remark.values).set_index(cell.formula.to_index())
