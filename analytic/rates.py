"""Interest rates, as one object that gives discount factors.

With f the continuously compounded forward rate, cash at time t is worth exp(-integral of f up to t) today.
The zero rate is the mean of f up to t. A number is the flat case.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from analytic import checks
from analytic.arrays import Floats, Shaped
from analytic.steps import Steps

Rate: TypeAlias = float | Steps  # as a user gives it


@dataclass(frozen=True)
class RateCurve:
    given: Rate
    """What a pricer is handed, and what is stored."""

    @classmethod
    def of(cls, rate: Any, name: str = "rate") -> "RateCurve":
        """From a number, or Steps of forward rates."""
        if isinstance(rate, RateCurve):
            return rate
        if isinstance(rate, Steps):
            return cls(rate)
        return cls(checks.finite(name, rate))

    def discount(self, time: float) -> float:
        return checks.discount_factor(self.zero_rate(time), time)

    def accruals(self, dates: Any, horizon: float) -> Floats:
        """What 1 that is paid on each of `dates` has grown to by `horizon`."""
        return np.exp(self.integral(horizon) - self.integral(np.ravel(dates)))

    def integral(self, times: Any) -> Shaped:
        """Of the forward rate, from 0 to each of `times`."""
        if isinstance(self.given, Steps):
            return self.given.integral(times)
        return self.given * np.asarray(times, float)[()]

    def zero_rate(self, time: float) -> float:
        """The flat rate that discounts alike from `time`. At 0 it is today's forward rate."""
        if not isinstance(self.given, Steps):
            return self.given
        if time <= self.given.ends[0]:
            return self.given.values[0]
        return float(self.given.integral(time)) / time

    def forward_range(self, start: float, end: float) -> tuple[float, float]:
        """The least and the greatest forward rate between two times."""
        if not isinstance(self.given, Steps):
            return self.given, self.given
        values = self.given.values_between(start, end)
        return min(values), max(values)

    def is_flat_until(self, time: float) -> bool:
        least, greatest = self.forward_range(0.0, time)
        return least == greatest

    def changes_before(self, time: float) -> list[float]:
        """The times at which the forward rate may jump."""
        if not isinstance(self.given, Steps):
            return []
        return [end for end in self.given.written_out(time).ends if checks.is_after(time, end)]

    @property
    def first_change(self) -> float:
        """When today's forward rate ends. Prices have a kink in time there: a bump must stop short."""
        if not isinstance(self.given, Steps):
            return math.inf
        today, *later = self.given.values
        changes = (end for end, value in zip(self.given.ends, later, strict=False) if value != today)
        return next(changes, math.inf)

    def shifted(self, change: float) -> "RateCurve":
        """With every forward rate higher by `change`. Rho is the derivative in this."""
        return self.mapped(lambda forward: forward + change)

    def mapped(self, change: Callable[[float], float]) -> "RateCurve":
        """With `change` made to every forward rate."""
        if not isinstance(self.given, Steps):
            return RateCurve(change(self.given))
        return RateCurve(Steps(self.given.ends, tuple(map(change, self.given.values)), self.given.period))

    def after(self, elapsed: float, horizon: float) -> "RateCurve":
        """As `Steps.after`. Theta moves along this."""
        if not isinstance(self.given, Steps):
            return self
        return RateCurve(self.given.after(elapsed, horizon))
