"""The factor model's answers to `Dynamics`. Factors are independent, so most are sums over them."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.model import Factor, Model
from analytic.products import Future
from analytic.products.underlyings import Underlying
from analytic.steps import Steps
from simlab.simulation.dynamics import Dynamics, Move, Stepping
from simlab.simulation.factors.bridge_law import FactorBridgeLaw
from simlab.simulation.factors.deterministic import Deterministic
from simlab.simulation.factors.jump_law import FactorJumpLaw
from simlab.simulation.factors.kind import SimulatedFactor
from simlab.simulation.factors.paths import FactorPaths, changes_between, simulated_factors
from simlab.simulation.factors.resolution import MoveVariance, loading
from simlab.simulation.factors.state import FactorStateLaw
from simlab.simulation.factors.stochastic import Stochastic
from simlab.simulation.factors.walk import FactorWalk
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

# Measured costs of a step. With exact variances a coarse grid only reads the fine one's path.
_STEP_WORK, _COUPLED_STEP_WORK = 1.1, 1.8
_EULER_SHARE = 0.5  # of the memory. On a step of all of it, Euler's variance would forget its start at once


@dataclass(frozen=True)
class FactorDynamics(Dynamics):
    """It is its own `ConditionalLaw`, with one hidden source for each factor."""

    model: Model

    @functools.cached_property
    def factors(self) -> tuple[SimulatedFactor, ...]:
        return _without_idle_noise(self.model)

    def paths(self, futures: Sequence[Future], monte_carlo: MonteCarlo, run: Run) -> FactorPaths:
        return FactorPaths(self.factors, futures, monte_carlo, run)

    def stepping(self, monte_carlo: MonteCarlo) -> Stepping:
        scheme = monte_carlo.stepper
        stepped = [factor for factor in self.factors if factor.is_stepped(scheme)]
        fastest = max((max(factor.reversion(), factor.damping) for factor in stepped), default=0.0)
        longest = 1 / fastest if fastest else math.inf
        if not scheme.preserves_means:
            longest = min([_EULER_SHARE * longest, *(factor.longest_truncated_step() for factor in stepped)])
        return Stepping(
            has_bias=bool(stepped),
            is_pathwise=scheme.is_exact,
            longest_step=longest,
            work_per_step=len(stepped) * _STEP_WORK,
            work_per_coupled_step=len(stepped) * (_STEP_WORK if scheme.is_exact else _COUPLED_STEP_WORK),
            work_per_date=len(self.factors),
            net_dimensions=len(self.factors) if scheme.is_exact else 0,
            work_per_year=sum(factor.work_per_year for factor in self.factors),
        )

    def grid_dates(self, start: float, end: float) -> list[float]:
        return changes_between(self.factors, start, end)

    def first_change(self, horizon: float) -> float:
        return min(self.model.changes_before(horizon), default=math.inf)

    def retimed(self, nearer: Callable[[float], float], horizon: float) -> Model:
        return Model(_retimed(factor, nearer, horizon) for factor in self.model.factors)

    def check_grid(self, monte_carlo: MonteCarlo, horizon: float) -> None:
        for factor in self.factors:
            factor.check_horizon(horizon)
        kappa = max(factor.reversion() for factor in self.factors)
        if kappa * min(horizon, 1 / monte_carlo.steps_per_year) > monte_carlo.stepper.longest_step:
            message = f"{monte_carlo.scheme} is unstable at kappa = {kappa:g}; raise steps_per_year above it"
            warnings.warn(message, AccuracyWarning, stacklevel=4)

    def moves_before(self, horizon: float) -> bool:
        return self.model.has_variance(horizon)

    def unresolved_share(self, move: Move, step: float, distances: Floats) -> Floats:
        """A hedge can cancel the factors of any damping, so each damping must then be resolved alone."""
        models = _by_damping(self.model) if move.may_be_hedged else [self.model]
        variances = [_variance_of(model, move) for model in models]

        def share_at(distances: Floats) -> Floats:
            return np.max([each.unresolved_share(step, distances) for each in variances], axis=0)

        if self.jump_law is None:
            return share_at(distances)
        classes = self.jump_law.clearances(move, distances)
        return np.sum([chance * share_at(clearance) for chance, clearance in classes], axis=0)

    def surviving_share(self, horizons: Floats) -> Floats:
        return np.min([factor.surviving_share(horizons) for factor in self.factors], axis=0)

    def log_moment_bounds(
        self, powers: Floats, horizon: float, maturities: Sequence[float], is_conditional: bool = False
    ) -> Floats:
        by_contract = powers.reshape(len(maturities), -1)
        total = np.zeros(by_contract.shape[1])
        for factor in self.factors:
            weights = np.exp(-factor.damping * (np.array(maturities)[:, None] - horizon))
            on_shock = (by_contract * weights).sum(axis=0)
            on_integral = (by_contract * weights**2).sum(axis=0)
            convexity = np.maximum(on_shock**2 - on_integral, 0) / 2
            total += factor.log_moment(on_shock, convexity, horizon, is_conditional)
            if factor.has_jumps:
                total += (by_contract * factor.drift(weights, horizon)).sum(axis=0)
        return total.reshape(powers.shape[1:])

    def deviation(self, move: Move) -> float:
        return math.sqrt(_variance_of(self.model, move).calm_variance())

    @property
    def volatility_count(self) -> int:
        return len(self.factors)

    def volatility_scale(self, number: int, horizon: float) -> float:
        """The volatility with which this factor would give the variance that all do, on calm paths."""
        calm_variance = self.deviation(Move(0.0, horizon, (horizon,))) ** 2
        return self.factors[number].volatility_giving(calm_variance, horizon)

    def with_volatility_moved(self, number: int, change: float) -> Model:
        """A price is even in each volatility, so a bump may cross 0."""
        return self.model.with_volatility(number, self.model.volatilities[number] + change)

    @functools.cached_property
    def jump_law(self) -> FactorJumpLaw | None:  # type: ignore[override]
        return FactorJumpLaw(self.factors) if any(factor.has_jumps for factor in self.factors) else None

    @property
    def bridge_law(self) -> FactorBridgeLaw:
        return FactorBridgeLaw(self.factors)

    @property
    def state_law(self) -> FactorStateLaw:
        return FactorStateLaw(self.factors)

    def walk(self, maturity: float, dates: Floats) -> FactorWalk | None:
        if not all(type(factor) in (Stochastic, Deterministic) for factor in self.factors):
            return None
        return FactorWalk(self.factors, maturity, dates)

    @property
    def conditional_law(self) -> "FactorDynamics":
        return self

    @property
    def is_fixed(self) -> bool:
        return not any(factor.is_random or factor.has_jumps for factor in self.factors)

    def decays(self, durations: Floats) -> Floats:
        return np.exp(-durations[:, None] * [factor.damping for factor in self.factors])

    def hidden_share(self, move: Move) -> float:
        variances = [loading(factor, move) ** 2 * factor.mean_integral(move.end) for factor in self.factors]
        hidden = np.dot(variances, [factor.hidden_share for factor in self.factors])
        return float(hidden / sum(variances)) if any(variances) else 0.0

    def shifts_all_maturities(self) -> bool:
        return not any(factor.damping for factor in self.factors)

    def gives_dated_laws(self, underlying: Underlying, monte_carlo: MonteCarlo) -> bool:
        leaves_trails = self.jump_law is None and not monte_carlo.stepper.corrects_contracts
        return leaves_trails and self.bridge_law.is_martingale(underlying)


@functools.lru_cache(maxsize=1024)
def _without_idle_noise(model: Model) -> tuple[SimulatedFactor, ...]:
    return simulated_factors(Model(factor.without_idle_noise() for factor in simulated_factors(model)))


@functools.lru_cache(maxsize=1024)
def _variance_of(model: Model, move: Move) -> MoveVariance:
    return MoveVariance(simulated_factors(model), move)


def _retimed(factor: Factor, nearer: Callable[[float], float], horizon: float) -> Factor:
    if not factor.steps:
        return factor
    pieces = factor.pieces(horizon)
    ends = tuple(nearer(piece.end) for piece in pieces)
    values = {name: tuple(getattr(piece.factor, name) for piece in pieces) for name in factor.steps}
    steps: Any = {name: Steps(ends, each) for name, each in values.items()}
    return dataclasses.replace(factor, **steps)


def _by_damping(model: Model) -> list[Model]:
    dampings = dict.fromkeys(factor.damping for factor in model.factors)
    return [Model(factor for factor in model.factors if factor.damping == each) for each in dampings]
