"""The change that a mistake makes to a price with no formula, on common random numbers.

Both cases are priced on the same scrambled nets, with as many steps each, so most of the noise and of the
steps' bias cancels (Glasserman 2004, section 7.1). The spread between nets measures the noise that is left.
"""

import contextlib
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError, InvalidArgument
from analytic.products.positivity import check_prices
from analytic.rates import RateCurve
from simlab.estimators.group import Group
from simlab.estimators.samplers.products import sampler_for
from simlab.simulation.blocks import side_by_side, split
from simlab.simulation.models import checked_dynamics
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.sobol import LARGEST_NET
from simlab.simulation.tile import LANES
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.reference import Evidence
from simlab.validation.engine.settings import ALPHA, SCHEME
from simlab.validation.guide import Case

_NETS, _STREAM = 8, 998  # the stream is clear of those of a verdict
_FIRST_STAGE = MonteCarlo(paths=4096, scheme=SCHEME)
_FEWEST_TRIES = 40
_SETTING_UP = 4e5  # the work that takes as long as a price's preparation


class Effort(NamedTuple):
    """Work is in steps of one factor on one path."""

    steps: float  # to the expiry. Not whole, so that evenly spaced dates are not on the edge of one step more
    per_price: float
    in_all: float  # after which every change is unknown

    def for_book(self, products: int) -> "Effort":
        """A long book gets fewer paths for each product, so that enough mistakes can be tried."""
        return self._replace(per_price=min(self.per_price, self.in_all / (_FEWEST_TRIES * products)))


ROUGH = Effort(steps=11.5, per_price=4e5, in_all=1.5e9)
CLOSE = Effort(steps=47.5, per_price=1e7, in_all=1.5e9)


class Change(NamedTuple):
    """By strike."""

    mean: Floats
    std_error: Floats


class _Plan(NamedTuple):
    steps: float
    net: int


class Repricing:
    def __init__(self, effort: Effort) -> None:
        self._effort, self._left = effort, effort.in_all
        self._plans: dict[Case, _Plan] = {}
        self._prices: dict[tuple[Case, _Plan], Floats] = {}
        self._work: dict[tuple[Case, _Plan], float] = {}

    def changes(self, pairs: Sequence[tuple[Case, Case]]) -> list[Change]:
        """From the first case of each pair to the second. NaN if either cannot be simulated."""
        # Once for all the pairs, so that no result depends on which thread came first.
        self._left = self._effort.in_all - math.fsum(self._work.values())
        with warnings.catch_warnings(action="ignore"):
            return list(side_by_side(self._change, pairs))

    def _change(self, pair: tuple[Case, Case]) -> Change:
        case, changed = pair
        try:
            with np.errstate(all="ignore"):
                plan = self._plan(case)
                changes = self._by_net(changed, plan) - self._by_net(case, plan)
                return Change(changes.mean(axis=0), changes.std(axis=0, ddof=1) / math.sqrt(_NETS))
        except (InvalidArgument, AccuracyError, ArithmeticError):
            return Change(*np.full((2, case.product.strikes.size), np.nan))

    def _plan(self, case: Case) -> _Plan:
        if case not in self._plans:
            group, grid = _simulation(case, self._effort.steps)
            longest_step = group.dynamics.stepping(grid).longest_step
            steps = max(self._effort.steps, case.product.expiry / longest_step)
            paths = self._effort.per_price / _work_per_path(*_simulation(case, steps))
            net = 2 ** round(math.log2(np.clip(paths / _NETS, LANES, LARGEST_NET)))
            self._plans[case] = _Plan(steps, net)
        return self._plans[case]

    def _by_net(self, case: Case, plan: _Plan) -> Floats:
        """Prices by net and strike."""
        if (case, plan) not in self._prices:
            group, grid = _simulation(case, plan.steps)
            work = _SETTING_UP + _NETS * plan.net * _work_per_path(group, grid)
            if work > self._left:
                raise AccuracyError("the work of a diagnosis is spent")
            self._work[case, plan] = work
            self._prices[case, plan] = _means_of_nets(group, grid, plan.net)
        return self._prices[case, plan]


def sharper_truths(case: Case, half_width: float, budget: float) -> Evidence | None:
    """A verdict stops as soon as a price is plainly wrong, which leaves the size of its error too rough."""
    found = None
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InvalidArgument, AccuracyError):
        intervals = Intervals(_group(case, _FIRST_STAGE), _FIRST_STAGE)
        margins = np.full(case.product.strikes.size, half_width)
        while news := intervals.advance(margins, ALPHA, budget):
            found = news
            if (found.half_width <= half_width).all():
                break
    return found


def _simulation(case: Case, steps: float) -> tuple[Group, MonteCarlo]:
    grid = MonteCarlo(scheme=SCHEME, steps_per_year=steps / (case.product.expiry or 1), control=False)
    return _group(case, grid), grid


def _group(case: Case, monte_carlo: MonteCarlo) -> Group:
    model, product, rate = case
    if product.early_exercise:
        raise InvalidArgument("early exercise is not repriced")
    check_prices(model, product)
    dynamics = checked_dynamics(model, monte_carlo, product.expiry)
    sampler = sampler_for(dynamics, product, RateCurve.of(rate), monte_carlo)
    return Group(sampler.dynamics, [sampler])


def _work_per_path(group: Group, grid: MonteCarlo) -> float:
    return max(group.work(grid, 0, np.ones(group.size)).total, 1.0)


def _means_of_nets(group: Group, grid: MonteCarlo, net: int) -> Floats:
    """A model that can take no Sobol points gets batches of random paths."""
    has_nets = group.dynamics.stepping(grid).net_dimensions > 0
    tiles = []
    for numbers in split(range(_NETS * net), group.run_size):
        run = Run(numbers, _STREAM, net=net if has_nets else 0)
        (samples,) = group.draw(grid, run, np.ones(group.size, bool))
        tiles.append(samples.values.reshape(group.size, -1, LANES).mean(axis=2))
    means = np.concatenate(tiles, axis=1).reshape(group.size, _NETS, -1).mean(axis=2)
    return means.T + group.by_check("offsets")
