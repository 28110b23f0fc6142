"""Verdicts on copula values and on measures of dependence."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks as arguments
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from simlab.estimators.dependence import MEASURES
from simlab.estimators.samplers.laws import CopulaSampler, MeasureSampler
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.claims import Claims, ask
from simlab.validation.engine.settings import ALPHA, BUDGET, Settings
from simlab.validation.engine.tolerance import Tolerance
from simlab.validation.report.report import Report
from simlab.validation.subjects.laws import Legs, point_labels


def validate_copula(
    values: Callable[..., Any] | ArrayLike,
    model: AnyModel,
    v: Any,
    horizon: float,
    maturities: ArrayLike,
    *,
    tolerance: float | Tolerance = 0.005,
    alpha: float = ALPHA,
    seed: int | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
    stop_at_failure: bool = False,
    progress: bool = False,
) -> Report:
    """Judge copula values at `v = (v1, v2)`, or a function like `JointLaw.copula`, as `validate` would."""
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget, None, stop_at_failure, progress)
    legs = _two_legs(model, horizon, maturities)
    points, shape = legs.points("v", v)
    if ((points < 0) | (points > 1)).any():
        raise InvalidArgument("v must lie between 0 and 1")
    shaped = points.reshape(-1, *shape)
    answer = ask(lambda: values(*shaped.copy()) if callable(values) else values, shape)
    claims = Claims.of(point_labels("v", points), answer, settings)
    return legs.report_on(claims, CopulaSampler(legs.horizon, legs.maturities, points), settings, v=shaped)


def validate_dependence(
    values: Mapping[str, float],
    model: AnyModel,
    horizon: float,
    maturities: ArrayLike,
    *,
    tolerance: float | Tolerance = 0.01,
    alpha: float = ALPHA,
    seed: int | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
    stop_at_failure: bool = False,
    progress: bool = False,
) -> Report:
    """Judge any of kendall_tau, spearman_rho, schweizer_wolff_sigma and hoeffding_phi, given by those names.

    The rest is as for `validate`.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget, None, stop_at_failure, progress)
    legs = _two_legs(model, horizon, maturities)
    if not isinstance(values, Mapping) or not values or not set(values) <= set(MEASURES):
        raise InvalidArgument(f"values must map some of {', '.join(MEASURES)} to numbers, got {values!r}")
    names = np.array(list(values))
    claims = Claims.of({"measure": names}, ask(lambda: list(values.values()), names.shape), settings)
    return legs.report_on(claims, MeasureSampler(legs.horizon, legs.maturities, names), settings)


def _two_legs(model: AnyModel, horizon: float, maturities: ArrayLike) -> Legs:
    legs = Legs(model, arguments.positive("horizon", horizon), maturities)
    if legs.maturities.size != 2:
        raise InvalidArgument(f"maturities must hold two dates, got {legs.maturities.size}")
    if not legs.dynamics.moves_before(horizon):
        raise InvalidArgument("model has no variance, so there is no dependence to judge")
    if legs.dynamics.jump_law is not None and legs.dynamics.jump_law.has_atom(horizon):
        raise InvalidArgument("with jumps and no volatility the law has an atom, so its copula is not unique")
    return legs
