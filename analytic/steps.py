"""A function of time that is constant in pieces."""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats, Shaped
from analytic.errors import InvalidArgument

MAX_STEPS = 20_000  # a step a day for 50 years


@dataclass(frozen=True)
class Steps:
    """`values[i]` holds up to `ends[i]`, in years from today, and the last value goes on.

    With `period`, which must be the last end, the pattern repeats. It serves for a factor's `kappa`, `theta`,
    `sigma`, `rho` or `volatility`, and for a `rate`, where the values are forward rates.
    """

    ends: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None = None

    def __post_init__(self) -> None:
        ends, values = _flat("ends", self.ends), _flat("values", self.values)
        if len(ends) != len(values):
            raise InvalidArgument(f"values must be as many as ends, {len(ends)}, got {len(values)}")
        if ends[0] <= 0 or (np.diff(ends) <= 0).any():
            raise InvalidArgument("ends must be times above 0, in increasing order")
        object.__setattr__(self, "ends", ends)
        object.__setattr__(self, "values", values)
        if self.period is not None:
            if not math.isclose(checks.positive("period", self.period), ends[-1], rel_tol=1e-12):
                raise InvalidArgument(f"period must be the last of ends, {ends[-1]}, got {self.period}")
            object.__setattr__(self, "period", ends[-1])

    def integral(self, times: Any) -> Shaped:
        """From 0 to each of `times`, exactly."""
        times = np.asarray(times, float)
        if self.period is None:
            return self._integral_of_pattern(times)[()]
        periods, rest = np.divmod(times, self.period)
        return (periods * self._areas[-1] + self._integral_of_pattern(rest))[()]

    def values_between(self, start: float, end: float) -> tuple[float, ...]:
        """Those that hold for some time between the two. If they coincide, the one that holds next."""
        if self.period is None:
            return self._values_of_pattern(start, end)
        if end - start >= self.period:
            return self.values
        first = start % self.period
        last = first + (end - start)
        if checks.is_after(last, self.period):
            return self._values_of_pattern(first, self.period) + self._values_of_pattern(
                0, last - self.period
            )
        return self._values_of_pattern(first, last)

    def value_after(self, time: float) -> float:
        """The one that holds next."""
        within = time if self.period is None else time % self.period
        return self.values[bisect.bisect_right(self.ends, within, hi=len(self.ends) - 1)]

    def changes_before(self, horizon: float) -> list[float]:
        """The ends at which the value changes, but for one that is the horizon to within rounding."""
        if len(set(self.values)) == 1:
            return []
        steps = self.written_out(horizon)
        ends = zip(steps.ends, steps.values, steps.values[1:], strict=False)
        return [end for end, before, after in ends if before != after and checks.is_after(horizon, end)]

    def written_out(self, horizon: float) -> "Steps":
        """The same function up to `horizon`, with no period."""
        if self.period is None:
            return self
        periods = math.floor(horizon / self.period) + 1
        if periods * len(self.ends) > MAX_STEPS:
            raise InvalidArgument(
                f"a period of {self.period:g} makes over {MAX_STEPS} steps in {horizon:g} years, the limit"
            )
        ends: Any = self.period * np.arange(periods)[:, None] + self.ends
        return Steps(ends.ravel(), self.values * periods)

    def after(self, elapsed: float, horizon: float) -> "Steps":
        """As seen once `elapsed` has passed, for dates up to what is now `horizon`.

        Each value keeps its place in the calendar, so its end comes nearer as every other date does. Before
        today, which is a negative `elapsed`, today's value held.
        """
        steps = self.written_out(horizon)
        to_come = [n for n, end in enumerate(steps.ends) if end > elapsed]
        if not to_come:
            return Steps(steps.ends[-1:], steps.values[-1:])
        return Steps(tuple(end - elapsed for end in steps.ends[to_come[0] :]), steps.values[to_come[0] :])

    def _integral_of_pattern(self, times: Floats) -> Floats:
        piece = np.searchsorted(self._edges[1:-1], times)
        return self._areas[piece] + self._heights[piece] * (times - self._edges[piece])

    def _values_of_pattern(self, start: float, end: float) -> tuple[float, ...]:
        changes = self._edges[1:-1]
        first = int(np.searchsorted(changes, start, side="right"))
        last = int(np.searchsorted(changes, end, side="left"))
        return self.values[first : max(first, last) + 1]

    @cached_property
    def _edges(self) -> Floats:
        return np.array((0.0, *self.ends))

    @cached_property
    def _heights(self) -> Floats:
        return np.array(self.values)

    @cached_property
    def _areas(self) -> Floats:
        """The integral up to each of `_edges`."""
        return np.concatenate(([0.0], np.cumsum(self._heights * np.diff(self._edges))))


def _flat(name: str, value: Any) -> tuple[float, ...]:
    numbers = checks.finite_array(name, value)
    if numbers.ndim != 1 or numbers.size == 0:
        raise InvalidArgument(f"{name} must be a flat list of one or more numbers")
    if numbers.size > MAX_STEPS:
        raise InvalidArgument(f"{name} holds {numbers.size} steps; the limit is {MAX_STEPS}")
    return tuple(numbers.tolist())
