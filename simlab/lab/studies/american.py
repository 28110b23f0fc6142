"""American options: the simulated bracket, the premium, the formulas' errors and the exercise boundary."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

import analytic as an
import simlab
from analytic.pricing import has_formula
from simlab.lab.fields import PositiveRateField
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies import _american_pricers as pricers
from simlab.lab.studies._checked import Checked, checks_of, draw_intervals, noisy
from simlab.lab.study import Figures, MonteCarloSpec, Tables
from simlab.reporting.drawing import room_for_legend

_FORMULAS = {"baw": "--", "andersen-lake": ":"}
_SIMULATED = ("lower", "lower_std_error", "upper", "upper_std_error", "premium", "premium_std_error")
_SECONDS_FOR_AN_EXPIRY = 5
_ELAPSED = np.linspace(0, 1, 27)  # shares of the option's life


class American(Checked):
    """The bracket and premium of American options, the formulas' errors, and the exercise boundary."""

    tolerance: PositiveFloat = 0.3
    """For the check of the default formula, which is an approximation."""
    rate: PositiveRateField = 0.05
    kind: Literal["call", "put"] = "put"
    expiries: list[PositiveFloat] = Field([0.25, 0.5, 1.0], min_length=1)
    moneyness: list[PositiveFloat] = Field([0.8, 0.9, 1.0, 1.1, 1.2], min_length=1)
    wait: NonNegativeFloat = 0.01
    """Years from an option's expiry to its future's maturity."""
    tick: PositiveFloat | None = None
    """With one, the report shows where common pricers are off by over half of it. Most need QuantLib."""
    monte_carlo: MonteCarloSpec = MonteCarloSpec(paths=100_000)

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        longest = max(self.expiries)
        model, option = self.model.build(), an.American(an.Future(1.0, longest), 1.0, longest)
        if not has_formula(option, model):
            raise ValueError(
                "model has Steps or a JumpFactor, which the American formulas do not take: the study "
                "pricing gives the simulated bracket"
            )
        self.monte_carlo.check_exercise(model, option)
        return self

    def compute(self, seed: int) -> xr.Dataset:
        coords = {"expiry": sorted(set(self.expiries)), "moneyness": sorted(set(self.moneyness))}
        futures = {expiry: self.model.future(expiry + self.wait) for expiry in coords["expiry"]}
        options = [
            an.American(future, future.price * np.array(coords["moneyness"]), expiry, self.kind)
            for expiry, future in futures.items()
        ]
        model, runs = self.model.build(), 2 if self.tick else 1
        report = simlab.validate(an.price, model, options, self.rate, **self.options(seed, runs))
        data = xr.concat([self._one_expiry(option, seed) for option in options], "expiry")
        data = noisy(data, "boundary", "grid_allowance").merge(checks_of("baw", report, coords))
        if self.tick:
            data = data.merge(
                pricers.compared(model, options, self.rate, self.tick, coords, self.options(seed, runs))
            )
        return data

    def _one_expiry(self, option: an.American, seed: int) -> xr.Dataset:
        model = self.model.build()
        found = simlab.price(model, option, self.monte_carlo.build(seed), self.rate)
        critical = (found.boundary / found.strike).isel(strike=0).values  # the same for every strike
        formulas = [an.price(model, option, self.rate, method=method) for method in _FORMULAS]
        variables = {name: ("moneyness", found[name].values) for name in (*_SIMULATED, "grid_allowance")} | {
            "european": ("moneyness", an.price(model, option.as_european(), self.rate)),
            "price": (("formula", "moneyness"), np.array(formulas)),
            "boundary": ("elapsed", np.interp(_ELAPSED * option.expiry, found.date, critical)),
        }
        return xr.Dataset(variables, {"formula": list(_FORMULAS), "elapsed": _ELAPSED})

    def cost(self) -> float:
        simulated = sum(
            self.monte_carlo.cost(expiry, self.model.build().factor_count) for expiry in self.expiries
        )
        by_verdict = _SECONDS_FOR_AN_EXPIRY * len(self.expiries) if self.tick else 0
        return 5 * len(self.moneyness) * simulated + by_verdict

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        if pricers.were_compared(data):
            yield "pricers", pricers.figure(data)
        yield "american", figure_by_cell(data, _premiums, _errors, _boundaries)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        if pricers.were_compared(data):
            yield "Where pricers are off by over half a tick", table_by_cell(data, pricers.table)
        yield "The bracket, and each formula less its lower end", table_by_cell(data, _values)


def _limits(found: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Of the premium. The European price's own noise, which the formulas do not have, is left out."""
    gap, margin = found.upper - found.lower + found.grid_allowance, 2 * found.premium_std_error
    return found.premium - margin, found.premium + gap + margin


def _premiums(axes: Any, cell: xr.Dataset) -> None:
    strikes = 100 * cell.moneyness
    for expiry in cell.expiry.values:
        found = cell.sel(expiry=expiry)
        (line,) = axes.plot(strikes, found.premium, ".-", lw=1, label=f"{expiry:g}-year")
        axes.fill_between(strikes, *_limits(found), color=line.get_color(), alpha=0.25, lw=0)
    axes.set(xlabel="strike (% of the futures price)", ylabel="premium over the European", title="premium")
    axes.legend(fontsize="small", title="band: bracket ± 2 standard errors", title_fontsize="small")


def _errors(axes: Any, cell: xr.Dataset) -> None:
    strikes = 100 * cell.moneyness
    for index, expiry in enumerate(cell.expiry.values):
        found, colour = cell.sel(expiry=expiry), f"C{index}"
        draw_intervals(
            axes, strikes + index / 2, *(end - found.premium for end in _limits(found)), color=colour
        )
        for method, style in _FORMULAS.items():
            error = found.price.sel(formula=method) - found.european - found.premium
            axes.plot(strikes, error, style, color=colour)
    for method, style in _FORMULAS.items():
        axes.plot([], [], style, color="0.3", label=method)
    axes.set(
        xlabel="strike (% of the futures price)", ylabel="premium less the simulated one", title="formulas"
    )
    axes.legend(fontsize="small", title="bars: bracket", title_fontsize="small")


def _boundaries(axes: Any, cell: xr.Dataset) -> None:
    for expiry in cell.expiry.values:
        axes.plot(expiry * cell.elapsed, 100 * cell.boundary.sel(expiry=expiry), label=f"{expiry:g}-year")
    axes.set(
        xlabel="time (years)", ylabel="critical futures price (% of the strike)", title="exercise boundary"
    )
    room_for_legend(axes, above=0.4)
    axes.legend(fontsize="small", title="variances at their means", title_fontsize="small", loc="upper left")


def _values(cell: xr.Dataset) -> pd.DataFrame:
    columns = {name: cell[name] for name in ("european", "lower", "upper", "lower_std_error", "premium")}
    columns |= {method: cell.price.sel(formula=method, drop=True) - cell.lower for method in _FORMULAS}
    return xr.Dataset(columns).to_dataframe(["expiry", "moneyness"])[list(columns)].round(4)
