"""The times at which a factor's parameters change, and the constant factors that it is between them."""

import bisect
import itertools
from typing import Any

from analytic import checks
from analytic.factors.base import Piece


class Schedule:
    """It keeps the changes up to the furthest date asked for, since paths ask again on every date."""

    def __init__(self, description: Any) -> None:
        self._description = description
        self._known: tuple[float, list[float]] = 0.0, []

    def changes(self, start: float, end: float) -> list[float]:
        """Between the two, by more than rounding."""
        horizon, times = self._known
        if end > horizon:
            times = self._description.changes_before(end)
            self._known = end, times
        inside = times[bisect.bisect(times, start) : bisect.bisect(times, end)]
        return [time for time in inside if checks.is_after(time, start) and checks.is_after(end, time)]

    def pieces(self, start: float, end: float) -> list[Piece[Any]]:
        ends = itertools.pairwise([start, *self.changes(start, end), end])
        return [Piece(first, last, self._description.during(first, last)) for first, last in ends]
