"""The answers of a user's equations to `Dynamics`. Little is known beforehand, so most are measured."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.equations.model import MATURITY, PRICE, Equations
from analytic.errors import InvalidArgument
from analytic.products import Future
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.simulation.dynamics import Dynamics, Move, Stepping, WeightedPrices
from simlab.simulation.equations import probes, time_scales
from simlab.simulation.equations.bridges import EquationBridgeLaw
from simlab.simulation.equations.contracts import Contracts
from simlab.simulation.equations.paths import EquationPaths, has_twin, rule_of
from simlab.simulation.equations.source import source_of
from simlab.simulation.equations.step import shock_count
from simlab.simulation.equations.system import START, system_of
from simlab.simulation.equations.volatilities import volatilities_of, with_volatility
from simlab.simulation.equations.walk import EquationWalk
from simlab.simulation.noise import Run
from simlab.simulation.settings import REFINEMENT, MonteCarlo

_WORK_PER_SHOCK, _WORK_PER_OPERATION = 0.2, 0.008  # as measured
_CALM_QUANTILE, _CALM_NORMAL = 0.25, 0.3186  # a quarter of a normal's sizes are below that many deviations
# A share of the mean that probes find lost is raised for their noise, and for what they are too few to see.
_LOSS_SAFETY, _UNSEEN_LOSS = 10, 1e-7
_SCALE_AT_ZERO = 0.1  # of a volatility. A bump that proves too large is halved
_NO_DISTANCE = 1e-9
_MOST_LOSS = 1e-5  # beyond which the price is taken not to keep its mean


@dataclass(frozen=True)
class EquationDynamics(Dynamics):
    """Of the model alone. Paths come from `starting_from`, since they depend on today's prices."""

    model: Equations

    def starting_from(self, underlyings: Sequence[Underlying], rates: RateCurve, horizon: float) -> "Started":
        contracts = Contracts.checked(self.model, list(dict.fromkeys(underlyings)), rates)
        if self.is_proportional and contracts.prices.min() > 0:  # so that all prices share their paths
            alike = dict.fromkeys(each.with_price(1.0) for each in underlyings)
            contracts = contracts._replace(underlyings=tuple(alike))
        if np.unique(contracts.last_dates).size < len(contracts.underlyings):
            raise InvalidArgument("under Equations, two futures of one maturity must have one price")
        return Started(self.model, contracts, horizon)

    @property
    def is_proportional(self) -> bool:
        system = system_of(self.model, is_spot=False)
        return system.price.is_logarithm and START.text not in system.names

    def paths(self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run) -> EquationPaths:
        horizon = max(future.maturity for future in futures)
        return self.starting_from(futures, RateCurve(0.0), horizon).paths(futures, monte_carlo, run)

    def stepping(self, monte_carlo: MonteCarlo) -> Stepping:
        raise InvalidArgument("Equations are not simulated here, where today's prices are not given")

    def unresolved_share(self, move: Move, step: float, distances: Floats) -> Floats:
        """Paths that are too calm for a step show as changes between grids that do not fall."""
        return np.zeros_like(distances)

    def surviving_share(self, horizons: Floats) -> Floats:
        """Rare paths are always allowed for, by the `TailLaw`."""
        return np.ones_like(horizons)

    def price_walk(self, underlying: Underlying, rates: RateCurve, dates: Floats) -> EquationWalk:
        if len(self.model.states) > 1:
            raise InvalidArgument(
                "early exercise is judged under Equations only if the price is their one state, and these "
                f"have {', '.join(self.model.states)}"
            )
        if math.isinf(self.starting_from([underlying], rates, float(dates[-1])).lost_share):
            raise InvalidArgument(
                "early exercise is not judged under these Equations: their price does not keep its mean, "
                "or explodes, and the bounds need a true martingale"
            )
        return EquationWalk(Contracts.checked(self.model, [underlying], rates), dates)

    def retimed(self, nearer: Callable[[float], float], horizon: float) -> Equations:
        return self.model.after(horizon - nearer(horizon))

    @property
    def volatility_count(self) -> int:
        return len(volatilities_of(self.model))

    def volatility_scale(self, number: int, horizon: float) -> float:
        return abs(list(volatilities_of(self.model).values())[number]) or _SCALE_AT_ZERO

    def with_volatility_moved(self, number: int, change: float) -> Equations:
        name, volatility = list(volatilities_of(self.model).items())[number]
        return with_volatility(self.model, name, volatility + change)


@dataclass(frozen=True)
class Started(EquationDynamics):
    """From given prices, up to a horizon. It is its own `TailLaw`."""

    contracts: Contracts
    horizon: float

    def paths(self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run) -> EquationPaths:
        return EquationPaths(self.contracts, futures, monte_carlo, run, self.horizon)

    def stepping(self, monte_carlo: MonteCarlo) -> Stepping:
        system, contracts = self.contracts.system, len(self.contracts.underlyings)
        drawing = _WORK_PER_SHOCK * shock_count(system)
        moving = _WORK_PER_OPERATION * source_of(system, rule_of(monte_carlo)).operations * contracts
        fine_grids = 2 if has_twin(system.noises, monte_carlo) else 1
        return Stepping(
            has_bias=not self._has_constant_coefficients,
            is_pathwise=False,
            longest_step=self.longest_step,
            work_per_step=drawing + moving,
            work_per_coupled_step=drawing + moving * (fine_grids + 1 / REFINEMENT),
            work_per_date=contracts,
            net_dimensions=system.noises,
            has_known_order=False,
        )

    def unresolved_share(self, move: Move, step: float, distances: Floats) -> Floats:
        """A truncated variance can hold a price still on every grid, where the model's would move it."""
        if not self.model.truncated or distances.min() > _NO_DISTANCE:
            return np.zeros_like(distances)
        still = probes.still_share(self.contracts, move.start, move.end, step)
        return np.where(distances > _NO_DISTANCE, 0.0, still)

    def first_change(self, horizon: float) -> float:
        system, places = self.contracts.system, range(len(self.contracts.underlyings))
        reach = min(
            time_scales.smooth_reach(system, self.contracts.today(place), horizon) for place in places
        )
        if reach == 0:
            raise InvalidArgument(
                "theta is not taken under these equations, which are not smooth in t on both sides of today; "
                "name the other Greeks"
            )
        return reach

    def moves_before(self, horizon: float) -> bool:
        price = self.contracts.system.price
        is_stuck = (price.is_logarithm or price.is_absorbed) and not self.contracts.prices.any()
        return horizon > 0 and any(price.diffusions) and not is_stuck

    @property
    def longest_step(self) -> float:
        return _longest_step(self.contracts, self.horizon)

    @property
    def keeps_prices_positive(self) -> bool:
        return self.never_falls_below_zero and math.isfinite(self.lost_share)

    @property
    def tail_law(self) -> "Started":
        return self

    @property
    def bridge_law(self) -> EquationBridgeLaw:
        return EquationBridgeLaw(
            self.contracts, self._has_constant_coefficients, math.isfinite(self.lost_share)
        )

    @property
    def never_falls_below_zero(self) -> bool:
        price = self.contracts.system.price
        keeps_sign = price.is_logarithm or price.is_absorbed or not any(price.diffusions)
        return keeps_sign and self.contracts.prices.min() >= 0

    @property
    def lost_share(self) -> float:
        if not self.moves_before(self.horizon) or self._is_gaussian:
            return 0.0
        scales = tuple(map(self._scale, range(len(self.contracts.underlyings))))
        found = probes.lost_share(self.contracts, self.horizon, self.longest_step, scales)
        raised = _LOSS_SAFETY * found + _UNSEEN_LOSS
        return raised if raised <= _MOST_LOSS else math.inf

    def probes(
        self, underlyings: Sequence[Underlying], dates: Sequence[float], count: int, seed: int
    ) -> WeightedPrices:
        found = probes.weighted_prices(self.contracts, dates, self.longest_step, count, seed)
        places = [self.contracts.place_of(each) for each in underlyings]
        sizes = [self._size_of(each) for each in underlyings]
        return found._replace(prices=found.prices[:, places] * np.array(sizes)[:, None])

    def price_scale(self, underlying: Underlying) -> float:
        return self._scale(self.contracts.place_of(underlying)) * self._size_of(underlying)

    def deviation(self, move: Move) -> float:
        places = [self.contracts.place_of(Future(1.0, maturity)) for maturity in move.maturities]
        weights = np.array(move.weights) / [self._scale(place) for place in places]
        return _calm_deviation(weights @ probes.moves(self.contracts, move.end, self.longest_step)[places])

    def _scale(self, place: int) -> float:
        """Where a price may cross 0, today's says nothing of how far it moves."""
        price = abs(float(self.contracts.prices[place]))
        if self.never_falls_below_zero or not self.moves_before(self.horizon):
            return price
        moves = probes.moves(self.contracts, self.horizon, self.longest_step)[place]
        return max(price, 2 * _calm_deviation(moves)) or 1.0

    def _size_of(self, underlying: Underlying) -> float:
        """Beside the contract that stands for it."""
        own = self.contracts.prices[self.contracts.place_of(underlying)]
        return underlying.price / own if own else 1.0

    @property
    def _has_constant_coefficients(self) -> bool:
        system = self.contracts.system
        return len(system.coordinates) == 1 and system.names <= {MATURITY}

    @property
    def _is_gaussian(self) -> bool:
        """Whether the price's noise, or that of its logarithm, reads no state."""
        system = self.contracts.system
        return len(system.coordinates) == 1 and PRICE not in system.names


@functools.lru_cache(maxsize=1024)
def _longest_step(contracts: Contracts, horizon: float) -> float:
    ends = np.minimum(contracts.last_dates, horizon).tolist()
    steps = (
        time_scales.longest_step(contracts.system, contracts.today(n), end)
        for n, end in enumerate(ends)
        if end > 0
    )
    return min(steps, default=math.inf)


def _calm_deviation(moves: Floats) -> float:
    return float(np.quantile(np.abs(moves), _CALM_QUANTILE)) / _CALM_NORMAL
