"""What estimators ask of a model: its paths, what a step costs, and where its grids should converge.

A model must give the abstract methods, and a verdict takes them on trust: they say where its grids cannot be
believed. The rest are optional, and make a verdict quicker or open it to more products.

Estimators read returns. A model whose returns depend on today's prices learns those in `starting_from`.
"""

import abc
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import Future
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.simulation.noise import Noise, Run
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_NO_VEGA = "this model names no volatility to take a vega in"


class Move(NamedTuple):
    """A weighted sum of the log-returns of some contracts, between two dates."""

    start: float
    end: float
    maturities: tuple[float, ...]
    weights: tuple[float, ...] = (1.0,)
    may_be_hedged: bool = False  # whether later contracts may be added to it in any proportions
    whole_end: float = 0.0  # if it stands for a part of an average: the last date of the whole


class Stepping(NamedTuple):
    """How a model is stepped. The unit of work is one step of one stochastic factor on one path."""

    has_bias: bool  # whether the length of the steps has any effect
    is_pathwise: bool  # whether a coarse and a fine grid converge to each other on every path
    longest_step: float  # beyond which the bias hardly changes with the step, and so would go unseen
    work_per_step: float
    work_per_coupled_step: float  # of the fine grid, with its share of the coarse one
    work_per_date: float
    net_dimensions: int = 0  # the leading Sobol dimensions that a step takes, or 0 if it can take none
    work_per_year: float = 0.0  # on any grid, as for jumps
    has_known_order: bool = True  # whether its bias is known to fall at least as the root of the step


class HiddenLaw(NamedTuple):
    """What the variance paths leave open of the log-prices: a weighted sum of independent Gaussians."""

    weights: Floats  # by contract and source
    variances: Floats  # by source and path


class Outlook(NamedTuple):
    """What each variance is expected to do from one date on. Lines in its value then are (level, slope)."""

    remaining: Floats  # line: its damped integral, up to the last date
    following: Floats  # line: its value on the next date
    exposure: (
        Floats  # the slope of `remaining` on the next date, or 0 unless the steps keep `following` exactly
    )
    typical: Floats  # its mean, seen from today


class WeightedPrices(NamedTuple):
    """Paths that reach far into the tails."""

    prices: Floats  # by date, contract and path
    weights: Floats  # by path: the chance that it stands for


def units_of(prices: Floats) -> Floats:
    """What a return multiplies: today's price, or 1 where that is 0."""
    return np.where(prices == 0, 1.0, prices)


class Bridges(NamedTuple):
    """One price over a few steps of one grid. Within a step its *position* is taken for a Brownian bridge."""

    times: Floats  # from the first step's start to the last one's end
    positions: Floats  # by time and path, as `BridgeLaw.positions` has them
    variances: Floats  # by step and path
    slopes: Floats  # by step and path: how that variance rises with the position, or 0. It only cuts the bias
    # Only where `ConditionalLaw.gives_dated_laws`, of the Gaussian martingale in `DatedLaws`:
    hidden_variances: Floats = np.empty((0, 0))  # by step and path
    hidden_change: Floats = np.empty(0)  # by path, over all these steps


class DatedLaws(NamedTuple):
    """Of a log-return since today, by date and path: a trend, plus a Gaussian martingale that is hidden."""

    trends: Floats
    variances: Floats


class Paths(abc.ABC):
    """The paths of `run`, starting today. Arrays that come out have paths along their last axis.

    Above level 0 each path appears twice: all on the coarser grid, and then all on the finer one. With a twin
    they appear a third time, with the finer one's law, and the mean of those two stands for the finer grid.
    """

    def __init__(
        self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run, has_twin: bool = False
    ) -> None:
        self.monte_carlo, self._has_twin = monte_carlo, has_twin
        self.time = 0.0
        self.initial_prices = np.array([future.price for future in futures])
        self.maturities = np.array([future.maturity for future in futures])
        self._start(run)

    def _start(self, run: Run) -> None:
        assert not run.is_coupled or len(run.numbers) % LANES == 0, "coupled grids come in whole tiles"
        self.run = run
        self.grids = run.grids + 1 if self._has_twin and run.is_coupled else run.grids
        self.count = self.grids * len(run.numbers)
        self.noise = Noise(run, self.monte_carlo.seed, self.monte_carlo.estimator == "antithetic")

    @abc.abstractmethod
    def advance(self, date: float) -> None:
        """Step to `date`, in as many steps as `monte_carlo.steps_at` gives between `grid_dates`."""

    @abc.abstractmethod
    def prices(self, contracts: NDArray[np.intp] | None = None) -> Floats:
        """Of all contracts, or those at these places. Until `draw_hidden`: means over what is hidden."""

    def draw(self, table: Floats, rows: int = 1) -> Floats:
        """By row and path, fresh draws from a law in `quantiles`, alike on all grids."""
        return self.on_all_grids(self.noise.draw(table, 0, rows, leading=0))

    def on_all_grids(self, by_path: Floats) -> Floats:
        """From rows that fill whole tiles."""
        if self.run.is_coupled:
            return np.tile(by_path, self.grids)
        return by_path[:, : self.count]

    def share_steps(self, taken: dict[Any, Any]) -> None:  # noqa: B027
        """Keep in `taken` the steps that other paths may copy, and copy from it. No number may change.

        All who share it have one run, one grid and the same calls, under models that differ in a parameter.
        """

    def draw_hidden(self) -> None:  # noqa: B027
        """Draw what the steps left open of the prices, if they left anything."""

    def hidden_law(self, maturities: Floats) -> HiddenLaw:
        return HiddenLaw(np.empty((maturities.size, 0)), np.empty((0, self.count)))

    def controls(self, is_conditional: bool) -> Floats:
        """By control and path: samples of order 1 whose mean is 0 as the steps vanish."""
        return np.empty((0, self.count))

    def bridges(self, date: float, underlying: Underlying) -> Iterator[list[Bridges]]:
        """Step to `date` as `advance` and `draw_hidden` would, and give every step on the way, by grid.

        A model with a `BridgeLaw` gives this.
        """
        raise NotImplementedError

    def laws_on(self, dates: Sequence[float], underlying: Underlying) -> Iterator[DatedLaws]:
        """Step through `dates` as `advance` would, and give a few at a time. Nothing hidden is drawn.

        A model gives this where its `ConditionalLaw.gives_dated_laws`.
        """
        raise NotImplementedError

    def instantaneous_covariances(self, maturities: Floats) -> Floats:
        """Of the contracts' returns, by contract, contract and path."""
        raise InvalidArgument("this model does not give the instantaneous covariances of its contracts")

    def variances(self) -> Floats:
        """By variance and path. A model with a `StateLaw` gives this, and `branch`."""
        raise InvalidArgument("this model does not give its variances")

    def branch(self, parents: NDArray[np.intp], first_number: int, stream: int) -> "Paths":
        """New paths that continue, with fresh noise, from where the paths at `parents` are now."""
        raise InvalidArgument("this model's paths cannot be branched")


class StateLaw(Protocol):
    """Of a model whose state is its prices and `Paths.variances`. Rules of early exercise regress on those.

    Hedges rest on `Outlook.following`. The rest only shapes the regression, so its errors bias nothing.
    """

    @property
    def is_random(self) -> NDArray[np.bool_]:
        """By variance."""

    def loadings(self, waits: Floats) -> Floats:
        """By wait and variance: the share of a shock that reaches a maturity so much later."""

    def outlooks(self, dates: Floats, monte_carlo: MonteCarlo) -> list[Outlook]:
        """For each of `dates` but the last. The first is today."""


class Walk(Protocol):
    """One contract on many dates, under a model whose state is that price and some random variances.

    A *state* has the log-return since today, and then those variances. Hedges rest on the moments of its
    next value. They are the model's own, whatever the scheme, and are lines in the variances now: the last
    axis has the level, and then each slope.
    """

    means: Floats  # by step and row of the state. The log-return's is that of its change
    covariances: Floats  # by step, row and row

    def states(self, monte_carlo: MonteCarlo, run: Run) -> Iterator[Floats]:
        """By date, row and path, in blocks. Each block starts on the last date of the one before."""


class PriceWalk(Protocol):
    """One underlying on many dates, under a model whose only state is its price, of either sign.

    A *state* has the forward to the last date, which must be a true martingale, and then the integral of that
    forward's variance since today. Hedges rest on both.
    """

    @property
    def has_bias(self) -> bool:
        """Whether the length of the steps has any effect on either."""

    def states(self, monte_carlo: MonteCarlo, run: Run, forwards: Floats | None = None) -> Iterator[Floats]:
        """As `Walk.states`. `forwards`, by path, replace today's."""


class ConditionalLaw(Protocol):
    """Of a model whose log-prices are Gaussian given its variance paths, as in `Paths.hidden_law`."""

    @property
    def is_fixed(self) -> bool:
        """Whether the variance paths are known in advance, so that all paths give the same law."""

    def decays(self, durations: Floats) -> Floats:
        """By duration and source: the share of a hidden shock that reaches a maturity so much later."""

    def hidden_share(self, move: Move) -> float:
        """Of the move's mean variance."""

    def shifts_all_maturities(self) -> bool:
        """Whether a shock moves every contract alike."""

    def gives_dated_laws(self, underlying: Underlying, monte_carlo: MonteCarlo) -> bool: ...


class BridgeLaw(Protocol):
    """Of a model whose prices can be watched between the points of a grid, through `Paths.bridges`."""

    def check(self, monte_carlo: MonteCarlo) -> None:
        """Refuse what the bridges would miss."""

    def positions(self, price: float, today: float, growths: Floats) -> Floats:
        """Those of one price, at times by which the forwards have grown so from `today`'s price."""

    def is_brownian(self, underlying: Underlying) -> bool:
        """Whether a position has a constant drift in the clock of its variance, which is known in advance."""

    def even_stretches(self, horizon: float) -> list[float] | None:
        """The times between which that clock keeps an even pace, or None if it does not."""

    def is_martingale(self, underlying: Underlying) -> bool:
        """Whether its price over its forward is one."""


class JumpChances(NamedTuple):
    """By count from 1, source of jumps and horizon: the chance of at least so many jumps."""

    telling: Floats  # and so late that they still count in full
    at_any_time: Floats  # or 0, for a count that paths need not show
    beyond: Floats  # by source and horizon: that of the first such count


class JumpLaw(Protocol):
    """Of a model whose prices jump. Where jumps are rare, its controls must have mean 0 given them."""

    def chances(self, horizons: Floats) -> JumpChances: ...

    def are_rare(self, horizon: float) -> bool:
        """Whether pilot paths see too few for a price to be a sound control."""

    def are_heavy(self, horizon: float, maturity: float) -> bool:
        """Whether they put a price's fourth moment, finite as it is, on paths too rare to be seen."""

    def drift(self, move: Move) -> float:
        """What they add to a move from today, on a path that has none."""

    def has_atom(self, horizon: float) -> bool:
        """Whether nothing else moves prices, so that all paths with no jump end at one price."""

    def probes(self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run, horizon: float) -> Paths:
        """Paths that the model could take, and most of which jump."""


class TailLaw(Protocol):
    """Of a model that bounds none of its moments. It measures its tails, and any loss of a price's mean."""

    @property
    def never_falls_below_zero(self) -> bool: ...

    @property
    def lost_share(self) -> float:
        """The most that a price's mean falls, over its `price_scale`. Infinite unless that is very little."""

    def probes(
        self, underlyings: Sequence[Underlying], dates: Sequence[float], count: int, seed: int
    ) -> WeightedPrices: ...


class Dynamics(abc.ABC):
    """A model on the simulation route. It must be hashable, and must pickle."""

    model: Any  # its description, which is what a pricer is handed

    @abc.abstractmethod
    def paths(self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run) -> Paths: ...

    @abc.abstractmethod
    def stepping(self, monte_carlo: MonteCarlo) -> Stepping: ...

    @abc.abstractmethod
    def unresolved_share(self, move: Move, step: float, distances: Floats) -> Floats:
        """By distance: the share of paths that are too calm for `step` to place them beside a jump.

        A payoff jumps where `move` reaches that distance from 0. Zeros assert that no path is so calm.
        """

    @abc.abstractmethod
    def surviving_share(self, horizons: Floats) -> Floats:
        """By horizon, the share of paths on which a variance that can die lives long enough to count.

        Ones assert that nothing which bears on prices happens on rare paths alone.
        """

    def starting_from(
        self, underlyings: Sequence[Underlying], rates: RateCurve, horizon: float
    ) -> "Dynamics":
        """The model for these underlyings, up to the horizon. Samplers share paths where this is equal."""
        return self

    @property
    def is_proportional(self) -> bool:
        """Whether the law of returns is the same whatever today's prices are."""
        return True

    def price_scale(self, underlying: Underlying) -> float:
        """The size of its prices, of which `deviation` is a share."""
        return underlying.price

    def check_grid(self, monte_carlo: MonteCarlo, horizon: float) -> None:  # noqa: B027
        """Refuse, or warn of, steps that cannot give a useful answer."""

    def grid_dates(self, start: float, end: float) -> list[float]:
        """The times between two dates at which every grid stops, as where a parameter changes."""
        return []

    def first_change(self, horizon: float) -> float:
        """When today's parameters end, if before the horizon. Prices have a kink in time there."""
        return math.inf

    def retimed(self, nearer: Callable[[float], float], horizon: float) -> Any:
        """The description of the model up to the horizon, once time has passed and its dates are `nearer`."""
        return self.model

    def moves_before(self, horizon: float) -> bool:
        """False only if no price can move."""
        return horizon > 0

    @property
    def keeps_prices_positive(self) -> bool:
        """True asserts that prices never fall below 0 and keep their means, as `Product.bounds` needs."""
        return True

    @property
    def conditional_law(self) -> ConditionalLaw | None:
        return None

    @property
    def jump_law(self) -> JumpLaw | None:
        """None asserts that paths are continuous."""
        return None

    @property
    def tail_law(self) -> TailLaw | None:
        return None

    @property
    def bridge_law(self) -> BridgeLaw | None:
        """Without one, a barrier that is watched at every moment is refused."""
        return None

    @property
    def state_law(self) -> StateLaw | None:
        """Without one, early exercise is refused wherever it may gain."""
        return None

    def walk(self, maturity: float, dates: Floats) -> Walk | None:
        """On dates that rise from today. Without one, no guide can bound the price of early exercise."""
        return None

    def price_walk(self, underlying: Underlying, rates: RateCurve, dates: Floats) -> PriceWalk | None:
        """In place of a `walk`, where returns depend on the price. It may refuse early exercise by name."""
        return None

    def log_moment_bounds(
        self, powers: Floats, horizon: float, maturities: Sequence[float], is_conditional: bool = False
    ) -> Floats:
        """At least log E prod (F_k(horizon) / F_k(0))^powers[k], for the contracts k with these maturities.

        If `is_conditional`, the product is replaced by its mean given the variance paths.
        """
        return np.full(powers.shape[1:], np.inf)

    def deviation(self, move: Move) -> float:
        """The move's standard deviation on calm paths. Bumps for Greeks are sized by it."""
        raise InvalidArgument("Greeks are not simulated under this model, which gives no scale for a bump")

    @property
    def volatility_count(self) -> int:
        """Of those that have a vega."""
        raise InvalidArgument(_NO_VEGA)

    def volatility_scale(self, number: int, horizon: float) -> float:
        """The change in one of them over which a price can be expected to bend."""
        raise InvalidArgument(_NO_VEGA)

    def with_volatility_moved(self, number: int, change: float) -> Any:
        """The description of the model after a change to one of those volatilities."""
        raise InvalidArgument(_NO_VEGA)
