"""The two bounds of `martingale.py`, as checks of the multilevel engine.

The dates stay the same on all levels, and the steps between them are refined. As those vanish, M becomes a
martingale of the model itself. So the engine's bound on the bias covers each bound, hedges and all.

A good guide leaves so little noise that a few thousand paths do, and they must not be trusted where they
have not been. Two things see to it that the engine's test for a sparse check means what it should:

- A strike that few paths cross is sparse, however normal the samples look. Their noise may be the guide's.
- Each sample has a little of the log-return's surprises added, whose mean is 0. Otherwise an option that is
  exercised at once would look sparse, for a few departures from a constant that are far too small to matter.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.ceilings import unseen_amounts, unseen_gains
from simlab.estimators.american.guided.guide import Guide, Table
from simlab.estimators.american.guided.martingale import Accounts, follow
from simlab.estimators.american.guided.schedule import Schedule
from simlab.estimators.american.terms import Terms
from simlab.estimators.group import Group, Samples
from simlab.estimators.moment_bounds import price_ceiling
from simlab.estimators.samplers.sampler import Indices, Mask, Sampler, no_controls
from simlab.simulation.blocks import RUN
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

# To read the guide and hedge one path at one strike, as measured in steps of one factor, by random variances.
WORK_PER_READING = (3.0, 7.0, 20.0)
_FEWEST_STEPPED_PATHS = 2048  # in a task. Each date of it costs as much as some hundreds of paths
_SCOUTING_PATHS, _SCOUTING_STEPS, _SCOUTING_STREAM = 2**15, 16, 1
_TINY = 1e-150


class _EveryStepRefined(MonteCarlo):
    """The shortest steps are those where the guide bends most, so none waits for a later level."""

    @property
    def longest_delay(self) -> int:
        return 0


def on_every_date(monte_carlo: MonteCarlo, paths: int, seed: int) -> MonteCarlo:
    """The settings for a `GuidedGroup`: level 0 takes one step to a date, if the model allows."""
    return _EveryStepRefined(
        paths=paths, steps_per_year=1, scheme=monte_carlo.scheme, seed=seed, estimator="plain"
    )


class Scouting(NamedTuple):
    """What paths of their own show of the forward at the expiry."""

    deviation: float  # of its logarithm
    crossing: Floats  # by strike: the share that end on its rarer side

    @classmethod
    def of(cls, terms: Terms, seed: int) -> "Scouting":
        expiry = terms.product.expiry
        grid = MonteCarlo(scheme="exact", steps_per_year=_SCOUTING_STEPS / expiry, seed=seed)
        run = Run(range(_SCOUTING_PATHS), _SCOUTING_STREAM)
        paths = terms.dynamics.paths(terms.european.futures, grid, run)
        paths.advance(expiry)
        paths.draw_hidden()
        forwards = np.sort(paths.prices()[0])
        below = forwards.searchsorted(terms.product.strikes) / forwards.size
        return cls(float(np.log(forwards + _TINY).std()), np.minimum(below, 1 - below))


class GuidedGroup(Group):
    """Its checks are the lower bounds at the `chosen` strikes, and then the upper ones.

    It can draw only while `guided_by`.
    """

    has_long_paths = True
    run_size = RUN

    def __init__(
        self, terms: Terms, dates: Floats, chosen: Indices, scouting: Scouting, least_noise: Floats
    ) -> None:
        """`least_noise` is about the deviation of what is added to each sample."""
        (future,), strikes = terms.european.futures, terms.product.strikes[chosen]
        walk = terms.dynamics.walk(future.maturity, dates)
        assert walk is not None
        self._contract, self._schedule, self._hedging_dates = walk, Schedule.of(terms, dates), dates
        self._strikes, self._moneyness = strikes, future.price / strikes
        self._on_shocks = least_noise / (scouting.deviation + _TINY)
        self._table: Table | None = None
        variances = walk.means.shape[1] - 1
        if variances:
            self.fewest_task_paths = _FEWEST_STEPPED_PATHS
        super().__init__(
            terms.dynamics, [_Bounds(terms, dates, strikes, scouting.crossing[chosen], variances)]
        )

    @contextlib.contextmanager
    def guided_by(self, guide: Guide) -> Iterator[None]:
        """It must be the same guide each time. A book's guides would not all fit in memory at once."""
        assert len(guide.variances) == self._contract.means.shape[1] - 1
        self._table = Table.of(guide, self._hedging_dates[:-1])
        try:
            yield
        finally:
            self._table = None

    def draw(self, grid: MonteCarlo, run: Run, wanted: Mask) -> Iterator[Samples]:
        assert self._table is not None, "it draws only while guided_by a guide"
        is_followed = wanted.reshape(2, -1).any(axis=0)
        bounds = np.zeros((2, self._strikes.size, run.grids * len(run.numbers)))
        bounds[:, is_followed] = self._bounds(grid, run, np.flatnonzero(is_followed))
        yield Samples(0, np.flatnonzero(wanted), *no_controls(bounds.reshape(self.size, -1)[wanted]))

    def _bounds(self, grid: MonteCarlo, run: Run, chosen: Indices) -> Floats:
        """By bound, chosen strike and path."""
        walk, moneyness, date = self._contract, self._moneyness[chosen], 0
        accounts = Accounts.opened(chosen.size, run.grids * len(run.numbers))
        for states in walk.states(grid, run):
            follow(
                accounts, states, date, walk.means, walk.covariances, moneyness, self._schedule, self._table
            )
            date += len(states) - 1
        for_unit_strikes = accounts.closed(self._schedule, np.outer(moneyness, np.exp(states[-1, 0])))
        added = np.outer(self._on_shocks[chosen], accounts.shocks)
        return self._strikes[chosen, None] * np.array(for_unit_strikes) + added


class _Bounds(Sampler):
    """What the engine must know of them. A lower one jumps where a path crosses the boundary of exercise."""

    is_conditional, is_continuous = False, False

    def __init__(
        self, terms: Terms, dates: Floats, strikes: Floats, crossing: Floats, variances: int
    ) -> None:
        self._terms, self._strikes = terms, np.tile(strikes, 2)
        stops = dates[1:] if variances else dates[-1:]  # of the steps. A Gaussian walk has none
        maturities = np.full((stops.size, 1), terms.european.futures[0].maturity)
        # Finite, so that a sparse check has tails. A bound from a poor guide may lie anywhere.
        reach = np.full(self._strikes.size, 1 / _TINY)
        super().__init__(stops.tolist(), maturities, -reach, reach)
        self.reached_share = np.tile(crossing, 2)
        self.work_per_path = WORK_PER_READING[0] / 2 * dates.size
        self.work_per_check = WORK_PER_READING[variances] / 2 * dates.size

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """Unseen paths may hold all that can change hands, or else their gains and the whole time value."""
        terms, strikes = self._terms, self._strikes[checks]
        put, call = (price_ceiling(terms.dynamics, terms.european, strikes, sign) for sign in (-1, 1))
        weight = np.exp(np.max(terms.carry_to_expiry(terms.stopping_times), initial=0))
        time_value = terms.discount * weight * np.minimum(put, call)
        found = np.minimum(
            unseen_amounts(terms, strikes, chances), unseen_gains(terms, strikes, chances) + time_value
        )
        return np.array([found, found])
