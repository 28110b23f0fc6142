"""The inputs that a hunt varies. Each is laid along [0, 1], where equal lengths get equal attention."""

import bisect
import dataclasses
import decimal
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

from analytic import checks
from analytic.errors import InvalidArgument


@dataclass(frozen=True)
class Range:
    """A number between `low` and `high`. Each interval between `marks` is as likely as any other.

    Within one the number is log-uniform, unless the marks go below 0. So an interval that starts at 0 stands
    for 0 itself, as a repeated mark does for its own value.
    """

    low: float
    high: float
    plain: float  # what a failing case is simplified towards
    marks: tuple[float, ...]

    @property
    def is_fixed(self) -> bool:
        return self.low == self.high

    @property
    def is_linear(self) -> bool:
        return self.marks[0] < 0

    @property
    def ticks(self) -> list[float]:
        return list(dict.fromkeys(self.knots))

    @functools.cached_property
    def knots(self) -> list[float]:
        inside = [mark for mark in self.marks if self.low <= mark <= self.high]
        first = [] if self.low in inside else [self.low]
        last = [] if self.high in inside else [self.high]
        return first + inside + last

    def at(self, place: float) -> float:
        if self.is_fixed:
            return self.low
        knots = self.knots
        position = min(max(place, 0.0), 1.0) * (len(knots) - 1)
        n = min(int(position), len(knots) - 2)
        start, end, share = knots[n], knots[n + 1], position - n
        value = start + (end - start) * share if self.is_linear else start ** (1 - share) * end**share
        return float(min(max(value, start), end))

    def place(self, value: float) -> float:
        """The middle of the places that give `value`."""
        grid = range(2**16 + 1)
        ends = (find(grid, value, key=lambda n: self.at(n / 2**16)) for find in _BISECTIONS)
        return min(sum(ends) / 2**17, 1.0)

    def simpler(self, value: float) -> list[float]:
        """Values to try in place of `value`, the simplest first."""
        plain = min(max(self.plain, self.low), self.high)
        between = [mark for mark in self.marks if min(plain, value) <= mark <= max(plain, value)]
        rounded = [float(context.create_decimal(repr(value))) for context in _ROUNDINGS]
        values = [plain, *sorted(between, key=lambda mark: abs(mark - plain)), *rounded]
        return [each for each in dict.fromkeys(values) if self.low <= each <= self.high]

    def narrowed(self, name: str, given: Any) -> Self:
        ends = checks.finite_array(name, given)
        if ends.shape not in ((), (2,)) or ends.flat[0] > ends.flat[-1]:
            raise InvalidArgument(f"{name} must be a number or a pair (low, high), got {given!r}")
        if self.marks and not self.is_linear:
            checks.non_negative(name, ends.min())
        return dataclasses.replace(self, low=float(ends.min()), high=float(ends.max()))

    def trimmed(self, least: float, most: float) -> Self:
        return dataclasses.replace(self, low=max(self.low, least), high=min(self.high, most))

    def __str__(self) -> str:
        return f"{self.low:.4g}" if self.is_fixed else f"{self.low:.4g} to {self.high:.4g}"


@dataclass(frozen=True)
class Span(Range):
    """Of a number about which nothing is known. It is uniform, or log-uniform if it covers decades."""

    @classmethod
    def fixed_at(cls, value: float) -> Self:
        return cls(value, value, value, marks=())

    @property
    def is_linear(self) -> bool:
        return not 0 < _WIDEST_LINEAR * self.low < self.high

    @property
    def ticks(self) -> list[float]:
        from matplotlib.ticker import LogLocator, MaxNLocator

        locator = MaxNLocator(6) if self.is_linear else LogLocator(subs=(1, 3))
        ticks = (float(f"{tick:.12g}") for tick in locator.tick_values(self.low, self.high))
        return [tick for tick in ticks if self.low <= tick <= self.high] or [self.low]

    def trimmed(self, least: float, most: float) -> Self:
        """It is what the user gave, and no default."""
        return self


_WIDEST_LINEAR = 30  # of the high end over the low
_BISECTIONS = (bisect.bisect_left, bisect.bisect_right)
_ROUNDINGS = [
    decimal.Context(digits, way)
    for digits in (1, 2, 3, 4, 6)
    for way in (decimal.ROUND_HALF_EVEN, decimal.ROUND_DOWN, decimal.ROUND_UP)
]


@dataclass(frozen=True)
class Choice:
    """One of `marks`, of which the first is the plainest."""

    marks: tuple[str, ...]
    others: tuple[str, ...] = ()  # which are tried only if asked for

    @property
    def is_fixed(self) -> bool:
        return len(self.marks) == 1

    def at(self, place: float) -> str:
        return self.marks[min(max(int(place * len(self.marks)), 0), len(self.marks) - 1)]

    def place(self, value: str) -> float:
        return (self.marks.index(value) + 0.5) / len(self.marks)

    def simpler(self, value: str) -> list[str]:
        return [self.marks[0]]

    def narrowed(self, name: str, given: Any) -> "Choice":
        listed = given if isinstance(given, list | tuple) and given else [given]
        chosen = (checks.one_of(name, each, self.marks + self.others) for each in listed)
        return Choice(tuple(dict.fromkeys(chosen)))

    def __str__(self) -> str:
        return " or ".join(self.marks)


Axis: TypeAlias = Range | Choice


class ParameterAxis(NamedTuple):
    name: str  # in a point, and in a report
    parameter: str  # among the model's `parameters`
    spellings: tuple[str, ...]  # in `ranges`, the most particular first. The last is shared with namesakes
    default: Range


class ModelAxes(NamedTuple):
    """The models that a hunt tries: `model`, with each of `axes` varied."""

    model: Any
    axes: Sequence[ParameterAxis]
    joint_limits: Mapping[str, tuple[float, float]]  # by short name, for products whose formulas are slow


LEVEL = Range(0.5, 2, 1, (0.01, 0.1, 0.5, 0.7, 0.8, 0.9, 0.95, 1, 1, 1.05, 1.1, 1.25, 1.5, 2, 10))
PRICE = Range(100, 100, 100, (0.01, 1, 10, 100, 1000))

PRODUCT_AXES: dict[str, Axis] = {
    "expiry": Range(0.002, 10, 1, (1e-4, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 3, 5, 7, 10)),
    "moneyness": LEVEL,
    "lag": Range(0, 1, 0, (0, 0, 0.01, 0.05, 0.25, 1)),
    "rate": Range(-0.02, 0.1, 0, (-0.02, -0.01, 0, 0, 0.01, 0.03, 0.05, 0.07, 0.1)),
    "price": PRICE,
}
SPOT_AXES: dict[str, Axis] = {
    "underlying": Choice(("future",), others=("spot",)),
    "dividend": Range(-0.02, 0.1, 0, (-0.02, 0, 0, 0.02, 0.05, 0.1)),
}
SPREAD_AXES: dict[str, Axis] = {
    "moneyness": Range(-0.6, 2, 1, (-0.6, 0, 0, 0.5, 0.8, 0.9, 0.95, 1, 1, 1.05, 1.1, 1.2, 1.5, 2)),
    "far": Range(0.5, 1.5, 1, (0.5, 0.8, 0.9, 1, 1.1, 1.2, 1.5)),
    "gap": Range(0.08, 2, 0.5, (0.01, 0.08, 0.25, 0.5, 1, 2)),
}
# For spreads and averages, whose formulas invert a joint law. Beyond these one price can take many seconds.
JOINT_LIMITS = {"expiry": (0.0, 2.0)}
FIXINGS = Range(1, 12, 4, (1, 2, 4, 12, 52))
WATCHING = Choice(("dated",), others=("continuous",))
REBATE = Range(0, 0, 0, (0, 0.1, 0.5, 1, 2, 5, 10))
_COLUMNS = (
    "type",
    "value",
    "reference",
    "slack",
    "tolerances",
    "reason",
    "outcome",
    "error_seen",
    "simulated",
)
OF_MODEL, OF_PRODUCT = "model.", "product."  # before a name that both have
OWN_NAMES = (*PRODUCT_AXES, *SPOT_AXES, *SPREAD_AXES, "fixings", "watching", *_COLUMNS)  # no parameter's
