"""Verdicts on copula values and on measures of dependence.

These are not means over paths, so each batch of paths gives one estimate, and the batches are the samples.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks as arguments
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import Model
from simlab.estimators.dependence import MEASURES, dependence_measures, empirical_copula
from simlab.simulation.paths import Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation.claims import Claims, ask
from simlab.validation.evidence import Indices
from simlab.validation.ladder import Ladder
from simlab.validation.laws import Legs, point_labels
from simlab.validation.report import Report, report_on
from simlab.validation.sampler import Sampler
from simlab.validation.settings import ALPHA, BUDGET, Settings
from simlab.validation.tolerance import Tolerance

_BATCHES, _LARGEST_BATCH = 16, 2**19
_UNSIGNED = ("schweizer_wolff_sigma", "hoeffding_phi")


def validate_copula(
    values: Callable[..., Any] | ArrayLike,
    model: Model,
    v: Any,
    horizon: float,
    maturities: ArrayLike,
    *,
    tolerance: float | Tolerance = 0.005,
    alpha: float = ALPHA,
    seed: int | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
) -> Report:
    """Judge copula values at `v = (v1, v2)`, or a function like `JointLaw.copula`, as `validate` would."""
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget)
    legs = _two_legs(model, horizon, maturities)
    points, shape = legs.points("v", v)
    if ((points < 0) | (points > 1)).any():
        raise InvalidArgument("v must lie between 0 and 1")
    shaped = points.reshape(-1, *shape)
    answer = ask(lambda: values(*shaped.copy()) if callable(values) else values, shape)
    claims = Claims.of(point_labels("v", points), answer, settings)
    reference = Ladder(_Copula(legs, points), legs.unpaired(settings))
    return report_on([(claims, reference)], model, settings, legs.arguments(v=shaped))


def validate_dependence(
    values: Mapping[str, float],
    model: Model,
    horizon: float,
    maturities: ArrayLike,
    *,
    tolerance: float | Tolerance = 0.01,
    alpha: float = ALPHA,
    seed: int | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
) -> Report:
    """Judge any of kendall_tau, spearman_rho, schweizer_wolff_sigma and hoeffding_phi, given by those names.

    The rest is as for `validate`.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget)
    legs = _two_legs(model, horizon, maturities)
    if not isinstance(values, Mapping) or not values or not set(values) <= set(MEASURES):
        raise InvalidArgument(f"values must map some of {', '.join(MEASURES)} to numbers, got {values!r}")
    names = np.array(list(values))
    claims = Claims.of({"measure": names}, ask(lambda: list(values.values()), names.shape), settings)
    reference = Ladder(_Measures(legs, names), legs.unpaired(settings))
    with warnings.catch_warnings():  # the batches' own standard errors go unused, and `slack` allows for this
        warnings.filterwarnings("ignore", "the samples are too near independence", AccuracyWarning)
        return report_on([(claims, reference)], model, settings, legs.arguments())


def _two_legs(model: Model, horizon: float, maturities: ArrayLike) -> Legs:
    legs = Legs(model, arguments.positive("horizon", horizon), maturities)
    if legs.maturities.size != 2:
        raise InvalidArgument(f"maturities must hold two dates, got {legs.maturities.size}")
    if not any(f.v0 + f.kappa * f.theta for f in (factor.as_stochastic() for factor in model.factors)):
        raise InvalidArgument("model has no variance, so there is no dependence to judge")
    return legs


class _Batches(Sampler):
    is_batched = True
    work_per_path, work_per_check = 100.0, 0.1

    def __init__(self, legs: Legs, floor: Floats, ceiling: Floats) -> None:
        super().__init__(legs.model, legs.horizon, floor, ceiling)
        self._legs = legs

    def run(self, paths: int, checks: int) -> int:
        """Batches grow with the paths, so that their bias falls faster than the noise."""
        return min(math.ceil(paths / _BATCHES), _LARGEST_BATCH)

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, None]:
        paths = self._legs.paths(self.model, monte_carlo, numbers, stream, refinement)
        paths.reveal()
        return self._estimates(checks, paths.prices())[:, None], None

    def slack(self, checks: Indices, means: Floats, run: int) -> Floats | float:
        """The bias of a statistic of ranks in one batch."""
        return 2 / run

    def _estimates(self, checks: Indices, prices: Floats) -> Floats:
        raise NotImplementedError


class _Copula(_Batches):
    def __init__(self, legs: Legs, v: Floats) -> None:
        super().__init__(legs, np.maximum(v.sum(axis=0) - 1, 0), v.min(axis=0))  # Fréchet's bounds
        self._v = v

    def _estimates(self, checks: Indices, prices: Floats) -> Floats:
        return empirical_copula(prices[0], prices[1], *self._v[:, checks]).value


class _Measures(_Batches):
    def __init__(self, legs: Legs, names: Any) -> None:
        self._names, self._is_unsigned = names, np.isin(names, _UNSIGNED)
        super().__init__(legs, np.where(self._is_unsigned, 0.0, -1.0), np.ones(names.size))

    def slack(self, checks: Indices, means: Floats, run: int) -> Floats:
        """Near independence, noise adds to a distance from it: at most about 1.6 / sqrt(run)."""
        is_near = self._is_unsigned[checks] & (means < 8 / math.sqrt(run))
        return np.where(is_near, 2 / math.sqrt(run), 2 / run)

    def _estimates(self, checks: Indices, prices: Floats) -> Floats:
        found = dependence_measures(prices[0], prices[1])
        return np.array([found[name].value for name in self._names[checks]])
