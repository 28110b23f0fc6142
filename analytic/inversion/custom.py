"""A user's own model, given by the joint characteristic function of two log-returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from analytic.errors import InvalidArgument


@dataclass(frozen=True)
class CustomModel:
    """Stands in for a `Model` in `JointLaw`, in the price of a `CalendarSpread` and in implied correlation.

    `characteristic_function(u, horizon, maturities)` returns E exp(i u[0] X1 + i u[1] X2) for the
    log-returns X1, X2 of the contracts with the two maturities. `u` is a pair of complex arrays of one
    shape, which the result must have too. Prices need E exp(X1) = E exp(X2) = 1; `JointLaw` does not.
    """

    characteristic_function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.characteristic_function):
            raise InvalidArgument(
                "characteristic_function must be a function of (u, horizon, maturities), "
                f"got {type(self.characteristic_function).__name__}"
            )
