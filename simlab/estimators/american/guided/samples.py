"""The two bounds of `martingale.py`, as checks of the multilevel engine.

The dates stay the same on all levels, and the steps between them are refined. As those vanish, M becomes a
martingale of the model itself. So the engine's bound on the bias covers each bound, hedges and all.

A good guide leaves so little noise that a few thousand paths do. But one that is false where those never go
moves the mean of M on all the others. So *probes* start from prices far and wide, and measure how far each
bound ends from what the guide promised. Paths too rare to have been seen are allowed for at that size.

Each sample also has a little of the log-return's surprises added, whose mean is 0. Otherwise an option that
is exercised at once would look sparse, for a few departures from a constant that are far too small to matter.
"""

import contextlib
import itertools
from collections.abc import Iterator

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
_SCOUTING_PATHS, _SCOUTING_STEPS, _SCOUTING_STREAM = 2**13, 16, 1
# Probes start up to so many deviations away, and past every strike. Their own moves take them further.
_PROBES, _BANDS, _PROBED_DEVIATIONS, _PROBING_STREAM = 256, 8, 4.5, 2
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


def scouted_deviation(terms: Terms, seed: int) -> float:
    """Of the log-forward at the expiry, on paths of its own."""
    expiry = terms.product.expiry
    grid = MonteCarlo(scheme="exact", steps_per_year=_SCOUTING_STEPS / expiry, seed=seed)
    paths = terms.dynamics.paths(terms.european.futures, grid, Run(range(_SCOUTING_PATHS), _SCOUTING_STREAM))
    paths.advance(expiry)
    paths.draw_hidden()
    return float(np.log(paths.prices()[0] + _TINY).std()) + _TINY


class GuidedGroup(Group):
    """Its checks are the lower bounds at the `chosen` strikes, and then the upper ones.

    It can draw only while `guided_by`.
    """

    has_long_paths = True
    run_size = RUN

    def __init__(
        self, terms: Terms, dates: Floats, chosen: Indices, deviation: float, least_noise: Floats, seed: int
    ) -> None:
        """`deviation` is from `scouted_deviation`. `least_noise` is about that added to each sample."""
        (future,), strikes = terms.european.futures, terms.product.strikes[chosen]
        walk = terms.dynamics.walk(future.maturity, dates)
        assert walk is not None
        self._walk_of_paths, self._schedule, self._hedging_dates = walk, Schedule.of(terms, dates), dates
        self._strikes, self._moneyness = strikes, future.price / strikes
        self._deviation, self._on_shocks, self._seed = deviation, least_noise / deviation, seed
        self._table: Table | None = None
        self._is_probed = False
        self._random_variances = walk.means.shape[1] - 1
        if self._random_variances:
            self.fewest_task_paths = _FEWEST_STEPPED_PATHS
        super().__init__(terms.dynamics, [_Bounds(terms, dates, strikes, self._random_variances)])

    @contextlib.contextmanager
    def guided_by(self, guide: Guide) -> Iterator[None]:
        """It must be the same guide each time. A book's guides would not all fit in memory at once."""
        assert len(guide.variances) == self._random_variances
        self._table = Table.of(guide, self._hedging_dates[:-1])
        if not self._is_probed:
            self.samplers[0].unseen_size, self._is_probed = self._probed_sizes(), True
        try:
            yield
        finally:
            self._table = None

    def draw(self, grid: MonteCarlo, run: Run, wanted: Mask) -> Iterator[Samples]:
        assert self._table is not None, "it draws only while guided_by a guide"
        chosen = np.flatnonzero(wanted.reshape(2, -1).any(axis=0))
        followed, accounts = self._followed(self._walk_of_paths.states(grid, run), chosen)
        bounds = np.zeros((2, self._strikes.size, accounts.shocks.size))
        bounds[:, chosen] = self._strikes[chosen, None] * followed
        bounds[:, chosen] += np.outer(self._on_shocks[chosen], accounts.shocks)
        yield Samples(0, np.flatnonzero(wanted), *no_controls(bounds.reshape(self.size, -1)[wanted]))

    def _probed_sizes(self) -> Floats:
        """By check: the mean miss of the probes that start in the worst of some bands of prices."""
        strikes = -np.log(self._moneyness)  # as log-returns
        lowest = min(-_PROBED_DEVIATIONS * self._deviation, strikes.min() - self._deviation)
        highest = max(_PROBED_DEVIATIONS * self._deviation, strikes.max() + self._deviation)
        starts = np.zeros((1 + self._random_variances, _PROBES))
        starts[0] = np.linspace(lowest, highest, _PROBES)
        grid = on_every_date(MonteCarlo(scheme="exact"), _PROBES, self._seed)
        walked = self._walk_of_paths.states(grid, Run(range(_PROBES), _PROBING_STREAM))
        followed, accounts = self._followed((each + starts for each in walked), np.arange(strikes.size))
        misses = np.abs(followed - accounts.promised).reshape(2, strikes.size, _BANDS, -1)
        return (self._strikes * misses.mean(axis=-1).max(axis=-1)).ravel()

    def _followed(self, blocks: Iterator[Floats], chosen: Indices) -> tuple[Floats, Accounts]:
        """The samples for a strike of 1, by bound, chosen strike and path."""
        walk, moneyness, date = self._walk_of_paths, self._moneyness[chosen], 0
        first = next(blocks)
        accounts = Accounts.opened(chosen.size, first.shape[-1])
        for states in itertools.chain([first], blocks):
            follow(
                accounts, states, date, walk.means, walk.covariances, moneyness, self._schedule, self._table
            )
            date += len(states) - 1
        forwards = np.outer(moneyness, np.exp(states[-1, 0]))
        return np.array(accounts.closed(self._schedule, forwards)), accounts


class _Bounds(Sampler):
    """What the engine must know of them. A lower one jumps where a path crosses the boundary of exercise."""

    is_conditional, is_continuous = False, False

    def __init__(self, terms: Terms, dates: Floats, strikes: Floats, variances: int) -> None:
        self._terms, self._strikes = terms, np.tile(strikes, 2)
        stops = dates[1:] if variances else dates[-1:]  # of the steps. A Gaussian walk has none
        maturities = np.full((stops.size, 1), terms.european.futures[0].maturity)
        # Finite, so that a sparse check has tails. A bound from a poor guide may lie anywhere.
        reach = np.full(self._strikes.size, 1 / _TINY)
        super().__init__(stops.tolist(), maturities, -reach, reach)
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
