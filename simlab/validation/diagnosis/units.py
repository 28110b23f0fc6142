"""Greeks in other units. A unit fits if each value, taken back to ours, is within what its check accepts."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.linalg import norm

import analytic as an
from analytic.arrays import Floats
from simlab.validation.guide import Case

_LEEWAY = 0.01  # of a Greek, for a pricer's own bump. A year of 360 days is 1.4% from one of 365
_DAYS_A_YEAR = (365, 252, 360)


class Unit(NamedTuple):
    phrase: str
    multiple: Callable[[Case], float]  # of our Greek


class UnitFit(NamedTuple):
    greek: str
    phrase: str
    explained: float


def _fixed(phrase: str, multiple: float) -> Unit:
    return Unit(phrase, lambda _: multiple)


def _of_price(phrase: str, power: int, share: float = 1.0) -> Unit:
    return Unit(phrase, lambda case: share * case.product.futures[0].price ** power)


def _per_variance(case: Case) -> float:
    volatilities: Sequence[float] = getattr(case.model, "volatilities", ())
    return 1 / (2 * volatilities[0]) if len(volatilities) == 1 and volatilities[0] > 0 else np.nan


def _of_time(sign: int, suffix: str) -> Iterator[Unit]:
    for days in _DAYS_A_YEAR:
        yield _fixed(f"a theta per day, of {days} a year{suffix}", sign / days)
    yield _fixed(f"a theta per week{suffix}", sign / 52)
    yield _fixed(f"a theta per month{suffix}", sign / 12)


def _in_points(greek: str, of: str) -> list[Unit]:
    return [
        _fixed(f"a {greek} per point of {of}, which is 1%", 1e-2),
        _fixed(f"a {greek} per basis point of {of}", 1e-4),
    ]


# Among those that fit alike, the earlier is the likelier.
_UNITS = {
    "delta": [
        _fixed("a delta in percent", 100),
        _of_price("a delta in cash, which is times the price", 1),
        _of_price("a delta per 1% of the price", 1, 0.01),
    ],
    "gamma": [
        _of_price("a gamma per 1% of the price", 1, 0.01),
        _fixed("a gamma in percent", 100),
        _of_price("a gamma in cash, per 1% of the price", 2, 0.01),
        _of_price("a gamma in cash, which is times the squared price", 2),
    ],
    "vega": [*_in_points("vega", "volatility"), Unit("a vega per unit of variance", _per_variance)],
    "theta": [*_of_time(1, ""), *_of_time(-1, ", and of the opposite sign")],
    "rho": _in_points("rho", "the rate"),
}


def fitting_units(
    data: xr.Dataset, cases: Sequence[Case], rounding: Callable[[Floats], float]
) -> list[UnitFit]:
    """One at most for each Greek that fails. `rounding` says how far values may be off by stopping short."""
    fits = []
    for greek, units in _UNITS.items():
        own = data.isel(check=(data.greek.values == greek) & np.isfinite(data.value.values))
        if (own.verdict == "fail").any():
            checks = _Checks(own, greek, cases, rounding(own.value.values))
            if fit := checks.best_of([*units, _fixed(f"a {greek} of the opposite sign", -1)]):
                fits.append(fit)
    return fits


class _Checks:
    """Of one Greek."""

    def __init__(self, data: xr.Dataset, greek: str, cases: Sequence[Case], rounding: float) -> None:
        self._greek, self._values, self._rounding = greek, data.value.values, rounding
        self._cases = [cases[number] for number in data["product"].values]
        lower, upper = data.lower.values, data.upper.values
        by_formula = _by_formula(greek, cases, data["product"].values)
        is_sure = (lower <= by_formula) & (by_formula <= upper)
        self._truths = np.where(is_sure, by_formula, data.estimate.values)
        self._noise = np.where(is_sure, 0.0, (upper - lower) / 2)
        self._tolerances = np.fmin(-data.tolerance_lower.values, data.tolerance_upper.values)

    def best_of(self, units: Sequence[Unit]) -> UnitFit | None:
        """A verdict stops as soon as a value is plainly wrong, and may leave the truth too rough."""
        is_telling = (abs(self._truths) > 2 * self._noise) & (abs(self._values) > self._rounding)
        if not is_telling.any():
            return None
        by_unit = {unit.phrase: np.array([unit.multiple(case) for case in self._cases]) for unit in units}
        for leeway, tolerances in [(0.0, 0.0), (_LEEWAY, 0.0), (_LEEWAY, self._tolerances)]:
            for phrase, multiples in by_unit.items():
                left = abs(self._values - multiples * self._truths)
                allowed = self._noise + tolerances + (leeway + 1e-6) * abs(self._truths)
                is_change = not np.allclose(multiples, 1, rtol=10 * _LEEWAY)
                if is_change and (left <= abs(multiples) * allowed + self._rounding).all():
                    return UnitFit(
                        self._greek, phrase, float(1 - norm(left) / norm(self._values - self._truths))
                    )
        return None


def _by_formula(greek: str, cases: Sequence[Case], owners: np.ndarray) -> Floats:
    """By check, and NaN unless it is quick."""
    found = np.full(owners.size, np.nan)
    for number in np.unique(owners).tolist():
        model, product, rate = cases[number]
        if isinstance(product, an.European | an.Digital) and isinstance(model, an.Model):
            try:
                with warnings.catch_warnings(action="ignore"):
                    found[owners == number] = np.ravel(an.greeks(model, product, rate)[greek])
            except (ValueError, ArithmeticError):  # no formula, or some of its checks have no value
                continue
    return found
