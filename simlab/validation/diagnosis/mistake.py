"""A mistake, as the case that a pricer would really be pricing if it had made it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from analytic.arrays import Floats
from simlab.validation.guide import Case


class Mispricing(NamedTuple):
    """The price of `case`, times `scale`, plus `offset`."""

    case: Case
    scale: float = 1.0
    offset: Floats | float = 0.0  # for each strike, or for all


class Sizes(NamedTuple):
    """Those that a fit may try. A size of 0 is no mistake."""

    first: float
    largest: float  # of either sign; absurd inputs would only slow the formulas


class Mistake(NamedTuple):
    name: str
    describe: Callable[[float], str]
    make: Callable[[Case, float], Mispricing]
    sizes: Sizes | None  # None if there is no size to fit


DAYS = Sizes(-0.5, 730)
YIELD = Sizes(0.01, 1)
LOGARITHM = Sizes(0.05, 2.5)
AMOUNT = Sizes(0.05, math.inf)


def exact(name: str, phrase: str, change: Callable[[Case], Case | Mispricing]) -> Mistake:
    return sized(name, lambda _: phrase, lambda case, _: change(case), None)


def sized(
    name: str, describe: Callable[[float], str], change: Callable[[Case, float], Any], sizes: Sizes | None
) -> Mistake:
    def make(case: Case, size: float) -> Mispricing:
        changed = change(case, size)
        return changed if isinstance(changed, Mispricing) else Mispricing(changed)

    return Mistake(name, describe, make, sizes)


def direction(size: float, up: str = "too high", down: str = "too low") -> str:
    return f"{up if size > 0 else down} by"


def off_by_amount(what: str) -> Callable[[float], str]:
    return lambda size: f"{what} {direction(size)} {abs(size):.4g}"


def off_by_share(what: str, *ways: str) -> Callable[[float], str]:
    """The size is the logarithm of a multiple."""
    return lambda size: f"{what} {direction(size, *ways)} {abs(math.expm1(size)) * 100:.4g}%"
