"""Where the nodes and the time steps lie.

The log-forward and each random volatility take the values

    centre + width sinh(s),    for evenly spaced s,

which are dense near the centre and reach far at little cost (in 't Hout and Foulon 2010). A volatility's
centre is 0, where a variance that breaks the Feller condition spends its time. Between two dates, steps are
short at both ends: the later date leaves a kink, and at the earlier one the solution is read.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from analytic.american.grid.problem import LEAST_DEVIATION, Problem
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import StochasticFactor


class _Counts(NamedTuple):
    price_cells: int
    variance_cells: int
    steps: int


_AT_RESOLUTION_ONE = (_Counts(100, 0, 20), _Counts(60, 14, 24), _Counts(48, 8, 12))  # by random variances
_PRICE_WIDTH = 0.7  # in deviations of the log-forward
_KINK_WIDTH = 0.01  # and of the distance that the payoff's kink moves
_VOLATILITY_WIDTH = 0.7  # of a usual volatility
_TAIL = 5.0  # normal deviations. An edge does harm only if a path both reaches it and would have come back
_LONGEST_REACH = 14.0  # in any model, a forward rises by exp(reach) with a chance of at most exp(-reach)
_COST_OF_A_LONE_LINE = 3  # for each node, since its solves cannot take turns with others
_MOST_LOG_MONEYNESS = 100.0


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    centre: float
    width: float
    cells: int

    @property
    def nodes(self) -> Floats:
        first, last = np.arcsinh((np.array([self.low, self.high]) - self.centre) / self.width)
        return self.centre + self.width * np.sinh(np.linspace(first, last, self.cells + 1))

    def halved(self) -> "Axis":
        return replace(self, cells=2 * self.cells)


@dataclass(frozen=True)
class Mesh:
    log_forward: Axis
    volatilities: tuple[Axis, ...]
    steps: tuple[int, ...]  # from each date to the next

    @classmethod
    def of(cls, problem: Problem, dates: Floats, resolution: float = 1.0) -> "Mesh":
        counts, expiry = _AT_RESOLUTION_ONE[len(problem.random_factors)], problem.product.expiry
        variance_cells = math.ceil(resolution * counts.variance_cells)
        volatilities = tuple(
            _volatility_axis(each, expiry, variance_cells) for each in problem.random_factors
        )
        # A short period needs more than its share of the steps, as it too may begin with a kink.
        steps = np.rint(resolution * counts.steps * np.sqrt(np.diff(dates) / expiry)).clip(1)
        log_forward = _price_axis(problem, volatilities, math.ceil(resolution * counts.price_cells))
        return cls(log_forward, volatilities, tuple(map(int, steps)))

    def halved(self) -> "Mesh":
        """With every cell and every step cut in two."""
        volatilities = tuple(axis.halved() for axis in self.volatilities)
        return Mesh(self.log_forward.halved(), volatilities, tuple(2 * count for count in self.steps))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.cells + 1 for axis in (*self.volatilities, self.log_forward))

    @property
    def work(self) -> int:
        """Nodes times steps."""
        cost = 1 if self.volatilities else _COST_OF_A_LONE_LINE
        return cost * math.prod(self.shape) * sum(self.steps)

    def times(self, dates: Floats) -> Floats:
        """The ends of all steps, from today to the expiry."""
        counts = np.array(self.steps)
        shares = np.concatenate([np.arange(count) / count for count in self.steps])
        graded = shares**2 * (3 - 2 * shares)
        return np.append(dates[:-1].repeat(counts) + np.diff(dates).repeat(counts) * graded, dates[-1])


def _volatility_axis(factor: StochasticFactor, expiry: float, cells: int) -> Axis:
    """The root of a square-root process has about a normal tail, of deviation sigma sqrt(memory) / 2."""
    memory = expiry * exprel(-factor.kappa * expiry)
    mean_at_expiry = factor.v0 + (factor.theta - factor.v0) * factor.kappa * memory
    usual = math.sqrt(max(factor.v0, mean_at_expiry))
    highest = 1.5 * usual + _TAIL * factor.sigma * math.sqrt(memory) / 2
    return Axis(0.0, highest, 0.0, _VOLATILITY_WIDTH * usual, cells)


def _price_axis(problem: Problem, volatilities: tuple[Axis, ...], cells: int) -> Axis:
    """It is dense where the payoff has its kink today. For a spot the kink moves with the date."""
    kinks = np.log(problem.cash(problem.dates) / problem.asset(problem.dates))
    today = np.log(problem.moneyness)
    if abs(today).max() > _MOST_LOG_MONEYNESS:
        raise InvalidArgument(
            f"method 'finite-difference' needs each strike within a factor of exp({_MOST_LOG_MONEYNESS:g}) "
            "of the forward"
        )
    deviation, expiry = max(problem.deviation, LEAST_DEVIATION), problem.product.expiry
    stormy_variance = deviation**2
    for factor, axis in zip(problem.random_factors, volatilities, strict=True):
        weight = problem.mean_weight(2 * factor.damping, np.array([0.0, expiry])).item()
        stormy_variance += weight * expiry * (axis.high / 2) ** 2
    reach = min(_TAIL * math.sqrt(stormy_variance) + stormy_variance / 2, _LONGEST_REACH)
    return Axis(
        low=min(kinks.min(), today.min()) - reach,
        high=max(kinks.max(), today.max()) + reach,
        centre=kinks[0],
        width=_PRICE_WIDTH * min(deviation, 1.0) + _KINK_WIDTH * np.ptp(kinks),
        cells=cells,
    )
