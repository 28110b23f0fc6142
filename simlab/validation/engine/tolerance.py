"""How far from the truth a claimed value may be."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import European, standard_type
from analytic.products.positivity import is_positive
from analytic.rates import Rate, RateCurve
from analytic.vanilla.black import black_values
from analytic.vanilla.implied import implied_deviations

BOUNDS = ("lower", "upper")


@dataclass(frozen=True, kw_only=True)
class Tolerance:
    """A value is right if it is within any one of these. A plain number stands for `absolute`.

    `relative` is a fraction of the true value. `volatility` is in Black volatility, where 0.001 is a tenth
    of a point, and applies only to European options whose price and strikes are above 0.
    """

    absolute: float = 0.0
    relative: float = 0.0
    volatility: float = 0.0

    def __post_init__(self) -> None:
        for name in ("absolute", "relative", "volatility"):
            object.__setattr__(self, name, checks.non_negative(f"{name} tolerance", getattr(self, name)))
        if self.relative >= 1:
            raise InvalidArgument(f"relative tolerance must be below 1, got {self.relative}; 1% is 0.01")
        if self.absolute == self.relative == self.volatility == 0:
            raise InvalidArgument("tolerance must be above 0")

    def __str__(self) -> str:
        units = ((self.absolute, ""), (self.relative, " relative"), (self.volatility, " in volatility"))
        return " or ".join(f"{size:g}{unit}" for size, unit in units if size)


def as_tolerance(tolerance: Any) -> Tolerance:
    if isinstance(tolerance, Tolerance):
        return tolerance
    return Tolerance(absolute=checks.positive("tolerance", tolerance))


def accepted_truths(
    values: Floats, tolerance: Tolerance, bound: str | None, product: Any = None, rate: Rate = 0.0
) -> Floats:
    """The least and the greatest true value for which each of `values` would be right, as two rows."""
    scaled = [values / (1 + tolerance.relative), values / (1 - tolerance.relative)]
    ends = [values - tolerance.absolute, values + tolerance.absolute, *scaled]
    is_european = product is not None and standard_type(product) is European
    if tolerance.volatility and is_european and is_positive(product):
        ends += _at_shifted_volatilities(values, tolerance.volatility, product, RateCurve.of(rate))
    elif tolerance.absolute == tolerance.relative == 0:
        unsuited = "only prices above 0, as it is Black's" if is_european else "European options only"
        raise InvalidArgument(
            f"a tolerance in volatility suits {unsuited}; give an absolute or relative one too"
        )
    least, greatest = np.fmin.reduce(ends), np.fmax.reduce(ends)
    unlimited = np.full_like(values, np.inf)
    return np.array([-unlimited if bound == "upper" else least, unlimited if bound == "lower" else greatest])


def _at_shifted_volatilities(
    values: Floats, shift: float, product: European, rates: RateCurve
) -> list[Floats]:
    """NaN for a price outside the no-arbitrage bounds, which has no volatility."""
    discount, future = rates.discount(product.expiry), product.future.forward(product.expiry, rates)
    deviations = implied_deviations(future, product.strikes, values / discount, product.sign)
    shifted = (
        np.maximum(np.nan_to_num(deviations) + way * product.expiry**0.5, 0) for way in (-shift, shift)
    )
    prices = (discount * black_values(future, product.strikes, each, product.sign) for each in shifted)
    return [np.where(np.isnan(deviations), np.nan, each) for each in prices]
