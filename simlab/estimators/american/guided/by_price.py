"""The bounds of `martingale.py` for a model whose only state is the price, which may have either sign.

Such a model has no scale, so each strike has a guide u of its own, in the forward U itself. With Q the
integral of U's variance, which the model's own steps give,

    dM = u_U dU + u_UU (dU^2 - dQ) / 2.

Both terms have a mean of 0 whatever the guide, if U is a martingale. As in `samples.py`, the dates stay the
same on all levels, so the engine's bound on the bias covers absorption and all else that steps get wrong.
Probes start from the lowest to the highest price that scouting paths reach.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.estimators.american.guided.guide import Guide, Table, cubic_at, fill_date, read_line
from simlab.estimators.american.guided.martingale import Accounts, exercise
from simlab.estimators.american.guided.samples import WORK_PER_READING, on_every_date
from simlab.estimators.american.guided.schedule import Schedule
from simlab.estimators.american.terms import Terms
from simlab.estimators.group import Group, Samples
from simlab.estimators.samplers.sampler import Indices, Mask, Sampler, no_controls
from simlab.simulation.blocks import RUN
from simlab.simulation.dynamics import PriceWalk
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

FORWARD, VARIANCE = range(2)  # the rows of a state
_FEWEST_TASK_PATHS = 2048  # each date of a task costs as much as some hundreds of paths
_SCOUTING_PATHS, _SCOUTING_STEPS, _SCOUTING_STREAM = 2**13, 32, 1
_PROBES, _PROBING_STREAM = 256, 2
_BANDS = (0, 0.002, 0.03, 0.3, 0.7, 0.97, 0.998, 1)  # the quantiles of the scouts from which probes start
_GUIDE_ROUNDING = 2.0**-22  # of the prices. A guide has single precision, so smaller changes show no ratio
_TINY = 1e-150


class Reach(NamedTuple):
    """Of the forward at the expiry, on paths of its own."""

    deviation: float
    bands: Floats

    @classmethod
    def scouted(cls, terms: Terms, seed: int) -> "Reach":
        dates = np.linspace(0, terms.product.expiry, _SCOUTING_STEPS + 1)
        grid, run = (
            on_every_date(MonteCarlo(), _SCOUTING_PATHS, seed),
            Run(range(_SCOUTING_PATHS), _SCOUTING_STREAM),
        )
        *_, states = _walk_of(terms, dates).states(grid, run)
        forwards = states[-1, FORWARD]
        return cls(float(forwards.std()) + _TINY, np.quantile(forwards, _BANDS))


class _Reading(NamedTuple):
    """A guide as the kernel takes it. Its nodes must start at 0, so they are counted from the lowest."""

    table: Table
    lowest: float

    @classmethod
    def of(cls, guide: Guide, dates: Floats) -> "_Reading":
        lowest = float(guide.forwards[0])
        nodes, kept = np.unique(guide.forwards - lowest, return_index=True)
        return cls(Table.of(guide._replace(forwards=nodes, values=guide.values[:, kept]), dates), lowest)


class PriceGuidedGroup(Group):
    """Its checks are the lower bounds at the `chosen` strikes, and then the upper ones.

    It can draw only while `guided_by`.
    """

    has_long_paths = True
    run_size = RUN
    fewest_task_paths = _FEWEST_TASK_PATHS

    def __init__(
        self, terms: Terms, dates: Floats, chosen: Indices, reach: Reach, least_noise: Floats, seed: int
    ) -> None:
        """`least_noise` is about that added to each sample."""
        self._walk_of_paths, self._hedging_dates = _walk_of(terms, dates), dates
        self._strikes = terms.product.strikes[chosen].tolist()
        self._schedules = [Schedule.of(terms, dates, strike) for strike in self._strikes]
        self._reach, self._on_shocks, self._seed = reach, least_noise / reach.deviation, seed
        self._readings: list[_Reading] = []
        self._is_probed = False
        super().__init__(terms.dynamics, [_Bounds(terms, dates, 2 * chosen.size)])

    @contextlib.contextmanager
    def guided_by(self, guide_at: Callable[[float], Guide]) -> Iterator[None]:
        """It must give the same guide for a strike each time. Its values are in today's money."""
        self._readings = [_Reading.of(guide_at(strike), self._hedging_dates[:-1]) for strike in self._strikes]
        if not self._is_probed:
            self.samplers[0].unseen_size, self._is_probed = self._probed_sizes(), True
        try:
            yield
        finally:
            self._readings = []

    def has_bias(self, grid: MonteCarlo) -> bool:
        return self._walk_of_paths.has_bias

    def draw(self, grid: MonteCarlo, run: Run, wanted: Mask) -> Iterator[Samples]:
        assert self._readings, "it draws only while guided_by a guide"
        chosen = np.flatnonzero(wanted.reshape(2, -1).any(axis=0))
        followed, accounts = self._followed(self._walk_of_paths.states(grid, run), chosen)
        bounds = np.zeros((2, len(self._strikes), accounts.shocks.size))
        bounds[:, chosen] = followed + np.outer(self._on_shocks[chosen], accounts.shocks)
        yield Samples(0, np.flatnonzero(wanted), *no_controls(bounds.reshape(self.size, -1)[wanted]))

    def _probed_sizes(self) -> Floats:
        """By check: the mean miss of the probes that start in the worst of the bands."""
        starts = np.repeat(self._reach.bands, _PROBES // len(_BANDS))
        grid, run = on_every_date(MonteCarlo(), _PROBES, self._seed), Run(range(_PROBES), _PROBING_STREAM)
        every_strike = np.arange(len(self._strikes))
        followed, accounts = self._followed(self._walk_of_paths.states(grid, run, starts), every_strike)
        misses = np.abs(followed - accounts.promised).reshape(self.size, len(_BANDS), -1)
        return misses.mean(axis=-1).max(axis=-1)

    def _followed(self, blocks: Iterator[Floats], chosen: Indices) -> tuple[Floats, Accounts]:
        """The samples by bound, chosen strike and path."""
        first, date = next(blocks), 0
        accounts = Accounts.opened(chosen.size, first.shape[-1])
        for states in itertools.chain([first], blocks):
            for row, strike in enumerate(chosen.tolist()):
                _follow(accounts, row, states, date, self._schedules[strike], *self._readings[strike])
            date += len(states) - 1
        forwards = states[-1, FORWARD]
        accounts.shocks[:] = forwards - first[0, FORWARD]
        closed = [
            accounts.of_strike(row).closed(self._schedules[strike], forwards)
            for row, strike in enumerate(chosen.tolist())
        ]
        return np.stack(closed, axis=1), accounts


def _walk_of(terms: Terms, dates: Floats) -> PriceWalk:
    walk = terms.dynamics.price_walk(terms.product.futures[0], terms.rates, dates)
    assert walk is not None
    return walk


@kernel
def _follow(
    accounts: Accounts,
    row: int,
    states: Floats,
    first_date: int,
    schedule: Schedule,
    table: Table,
    lowest: float,
) -> None:
    """Exercise and hedge one strike, on each date of a `PriceWalk`'s block but the last."""
    paths, gains = states.shape[2], accounts.gains[row]
    values, changes = np.empty(paths), np.empty(paths)
    on_nodes = np.empty(table.values.shape[1], np.float32)
    for step in range(len(states) - 1):
        date, now, following = first_date + step, states[step], states[step + 1]
        fill_date(on_nodes, table, date)
        most = schedule.most_asset[date + 1]  # the value is no steeper in U than the payoff
        least_held, most_held = (0.0, most) if schedule.pays[date, 1] > 0 else (-most, 0.0)
        for path in range(paths):
            u = read_line(on_nodes, 0, cubic_at(table.forwards, now[FORWARD, path] - lowest))
            move = following[FORWARD, path] - now[FORWARD, path]
            variance = following[VARIANCE, path] - now[VARIANCE, path]
            values[path] = u.u
            changes[path] = min(max(u.f, least_held), most_held) * move + u.ff * (move * move - variance) / 2
        if date == 0:
            for path in range(paths):
                accounts.promised[row, path] = values[path]
        if schedule.is_open[date]:
            exercise(accounts, row, 1.0, now[FORWARD], values, schedule, date)
        for path in range(paths):
            gains[path] += changes[path]


class _Bounds(Sampler):
    """Nothing bounds the price's moments, so a check whose noise is on a few paths has no interval."""

    is_conditional, is_continuous = False, False

    def __init__(self, terms: Terms, dates: Floats, size: int) -> None:
        maturities = np.full((dates.size - 1, 1), terms.product.futures[0].maturity_on(dates[-1]))
        super().__init__(dates[1:].tolist(), maturities, np.full(size, -np.inf), np.full(size, np.inf))
        self._terms = terms
        self.work_per_path = self.work_per_check = WORK_PER_READING[0] / 2 * dates.size

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """Only a bound on changes that are too rare to measure asks for this."""
        return np.tile(chances * np.asarray(self.unseen_size)[checks], (2, 1))

    def fixed_error(self, means: Floats, batch: int) -> Floats | float:
        """What the forward may lose of its mean counts twice: in the hedge, and in Jensen's inequality."""
        terms, law = self._terms, self._terms.dynamics.tail_law
        share = _GUIDE_ROUNDING + (2 * law.lost_share if law else 0.0)
        most_growth = np.exp(-terms.carry(0.0, terms.knots).dividends.min())
        return share * most_growth * abs(terms.dynamics.price_scale(terms.product.futures[0]))
