"""European prices and the characteristic function, by formula and by simulation."""

from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

import analytic as an
import simlab
from analytic.rates import RateCurve
from analytic.vanilla.implied import implied_deviations
from simlab.lab.fields import RateField
from simlab.lab.panels import figure_by_cell, table_by_cell
from simlab.lab.studies._checked import (
    Checked,
    check_summary,
    checks_of,
    draw_intervals,
    legend_with_band,
    noisy,
)
from simlab.lab.study import Figures, Tables
from simlab.market.quotes.grid import PAPER_EXPIRIES, PAPER_MONEYNESS
from simlab.reporting.drawing import room_for_legend

_FREQUENCIES = np.arange(1, 13) / 3  # over the deviation of the log-return
_WAVE_TOLERANCE = 0.005
_CURVE_POINTS = 41


class VanillaValidation(Checked):
    """Smiles, the at-the-money term structure and the characteristic function, over simulated intervals."""

    volatility_tolerance: NonNegativeFloat = 0.0
    """A price within this much Black volatility passes too."""
    rate: RateField = 0.0
    expiries: list[PositiveFloat] = Field(list(PAPER_EXPIRIES), min_length=1)
    moneyness: list[PositiveFloat] = Field(list(PAPER_MONEYNESS), min_length=1)
    """Strikes over the futures price. 1 is always among them."""
    wait: NonNegativeFloat = 0.01
    """Years from an option's expiry to its future's maturity."""
    horizon: PositiveFloat = 1.0
    """Of the characteristic function."""

    def compute(self, seed: int) -> xr.Dataset:
        return self._smiles(seed).merge(self._term_structure()).merge(self._waves(seed))

    def _call(self, expiry: float, moneyness: Any) -> an.European:
        future = self.model.future(expiry + self.wait)
        return an.European(future, future.price * np.asarray(moneyness), expiry)

    def _volatilities(self, call: an.European, prices: Any) -> Any:
        """NaN, with no warning, for a limit of an interval that lies on a no-arbitrage bound."""
        values = prices * np.exp(RateCurve.of(self.rate).integral(call.expiry))
        deviations = implied_deviations(call.future.price, call.strikes, values, 1.0)
        return (
            np.where(values - (call.future.price - call.strikes).clip(0) > 1e-9, deviations, np.nan)
            / call.expiry**0.5
        )

    def _smiles(self, seed: int) -> xr.Dataset:
        coords = {"expiry": sorted(set(self.expiries)), "moneyness": sorted({1.0, *self.moneyness})}
        calls = [self._call(expiry, coords["moneyness"]) for expiry in coords["expiry"]]
        tolerance = simlab.Tolerance(absolute=self.tolerance, volatility=self.volatility_tolerance)
        options = self.options(seed, 2, tolerance)
        report = simlab.validate(an.price, self.model.build(), calls, self.rate, **options)
        data = checks_of("price", report, coords)
        for end in ("analytic", "lower", "upper"):
            prices = data[f"price_{end}"].values
            data[f"vol_{end}"] = list(coords), np.array(list(map(self._volatilities, calls, prices)))
        return noisy(data, "vol_lower", "vol_upper")

    def _term_structure(self) -> xr.Dataset:
        terms = max(self.expiries) * np.linspace(0.1, 1, _CURVE_POINTS) ** 2
        calls = [self._call(term, 1.0) for term in terms]
        levels = [an.implied_volatility(call, an.price(self.model.build(), call)) for call in calls]
        return xr.Dataset({"vol_at_the_money": ("term", levels)}, {"term": terms})

    def _waves(self, seed: int) -> xr.Dataset:
        model, call = self.model.build(), self._call(self.horizon, 1.0)
        deviation = an.implied_volatility(call, an.price(model, call)) * self.horizon**0.5
        u = np.ceil(1 / deviation) * _FREQUENCIES
        options = self.options(seed, 2, _WAVE_TOLERANCE)
        report = simlab.validation.validate_characteristic_function(
            an.characteristic_function, model, u, self.horizon, self.horizon + self.wait, **options
        )
        return checks_of("cf", report, {"part": ["real", "imaginary"], "u": u})

    def cost(self) -> float:
        return 0.5 + sum(self.expiries) * self.model.build().factor_count * min(
            0.3 * (0.01 / self.tolerance) ** 2, 60
        )

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        yield "smiles", figure_by_cell(data, _smiles, _gaps, _term_structure)
        yield "characteristic-function", figure_by_cell(data, _waves)

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        titles = {"price": "call prices", "cf": "characteristic function"}
        yield "Formulas against simulation", table_by_cell(data, lambda cell: check_summary(cell, **titles))


def _smiles(axes: Any, cell: xr.Dataset) -> None:
    for expiry, smile in cell.groupby("expiry"):
        smile, strikes = (
            100 * smile[["vol_analytic", "vol_lower", "vol_upper"]].squeeze("expiry"),
            100 * cell.moneyness,
        )
        (line,) = axes.plot(strikes, smile.vol_analytic, lw=1, label=f"{expiry:.2g}-year")
        draw_intervals(axes, strikes, smile.vol_lower, smile.vol_upper, color=line.get_color())
    axes.set(xlabel="strike (% of the futures price)", ylabel="implied volatility (%)", title="smiles")
    room_for_legend(axes, above=0.4)
    legend_with_band(axes, ncols=2, loc="upper center")


def _gaps(axes: Any, cell: xr.Dataset) -> None:
    shifts = np.linspace(-2, 2, cell.sizes["expiry"])
    for index, shift in enumerate(shifts):
        smile = cell.isel(expiry=index)
        ends = (smile.price_analytic - smile[f"price_{end}"] for end in ("upper", "lower"))
        draw_intervals(axes, 100 * cell.moneyness + shift, *ends, color=f"C{index}", capsize=1.5)
    axes.axhline(0, color="0.5", lw=0.8)
    axes.set(
        xlabel="strike (% of the futures price)", ylabel="price by formula less the truth", title="errors"
    )


def _term_structure(axes: Any, cell: xr.Dataset) -> None:
    money = cell.sel(moneyness=1.0)
    axes.plot(cell.term, 100 * cell.vol_at_the_money, lw=1, label="formula")
    draw_intervals(axes, cell.expiry, 100 * money.vol_lower, 100 * money.vol_upper, color="0.3")
    axes.set(xlabel="expiry (years)", ylabel="implied volatility (%)", title="at the money")
    legend_with_band(axes)


def _waves(axes: Any, cell: xr.Dataset) -> None:
    for part in cell.part.values:
        wave = cell.sel(part=part)
        (line,) = axes.plot(cell.u, wave.cf_analytic, lw=1, label=f"{part} part")
        draw_intervals(axes, cell.u, wave.cf_lower, wave.cf_upper, color=line.get_color())
    axes.set(xlabel="frequency u", ylabel="E exp(iuX) of the log-return")
    legend_with_band(axes)
