"""Verdicts on the characteristic function and the distribution function of log-returns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks as arguments
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Future
from analytic.rates import RateCurve
from simlab.estimators.samplers.laws import ChanceSampler, WaveSampler
from simlab.estimators.samplers.sampler import Sampler
from simlab.simulation.models import checked_dynamics, dynamics_of
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.claims import Claims, ask
from simlab.validation.engine.intervals import shared_references
from simlab.validation.engine.settings import ALPHA, BUDGET, Settings
from simlab.validation.engine.tolerance import Tolerance
from simlab.validation.report.dataset import report_on
from simlab.validation.report.report import Report


def validate_characteristic_function(
    values: Callable[..., Any] | ArrayLike,
    model: AnyModel,
    u: Any,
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
    """Judge values at real frequencies `u`, or a function like `analytic.characteristic_function`.

    Real and imaginary parts are separate checks, the real ones first. The rest is as for `validate`.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget, None, stop_at_failure, progress)
    legs = Legs(model, horizon, maturities)
    points, shape = legs.points("u", u)
    found, fault = ask(
        lambda: values(model, u, horizon, maturities) if callable(values) else values, shape, complex
    )
    both, is_real = np.tile(points, 2), np.arange(2 * found.size) < found.size
    labels = point_labels("u", both) | {"part": np.where(is_real, "real", "imaginary")}
    claims = Claims.of(labels, (np.concatenate([found.real, found.imag]), fault), settings)
    sampler = WaveSampler(legs.dynamics, legs.horizon, legs.maturities, both, np.where(is_real, 0, np.pi / 2))
    return legs.report_on(claims, sampler, settings, u=points.reshape(-1, *shape))


def validate_distribution_function(
    values: Callable[..., Any] | ArrayLike,
    model: AnyModel,
    x: Any,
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
    """Judge the chances that each contract's log-return is at most its entry of `x`.

    `values` holds them, or is a function of one array a contract, like `JointLaw.cdf`. For a scalar
    maturity `x` is the points themselves. The rest is as for `validate`.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget, None, stop_at_failure, progress)
    legs = Legs(model, horizon, maturities)
    points, shape = legs.points("x", x)
    shaped = points.reshape(-1, *shape)
    answer = ask(lambda: values(*shaped.copy()) if callable(values) else values, shape)
    claims = Claims.of(point_labels("x", points), answer, settings)
    return legs.report_on(
        claims, ChanceSampler(legs.dynamics, legs.horizon, legs.maturities, points), settings, x=shaped
    )


class Legs:
    """The contracts whose log-returns up to a horizon are in question."""

    def __init__(self, model: AnyModel, horizon: float, maturities: ArrayLike) -> None:
        self.model, dynamics = model, dynamics_of(model)
        self.horizon, self.maturities = arguments.horizon_and_maturities(horizon, maturities)
        if not dynamics.is_proportional:
            raise InvalidArgument(
                "under these Equations the law of returns depends on today's prices, which are not given "
                "here; judge digitals with simlab.validate instead"
            )
        futures = [Future(1.0, maturity) for maturity in self.maturities.tolist()]
        self.dynamics = dynamics.starting_from(futures, RateCurve(0.0), self.horizon)
        self._is_scalar = np.ndim(maturities) == 0

    def points(self, name: str, entries: Any) -> tuple[Floats, tuple[int, ...]]:
        """By contract and point, and the shape that the points came in."""
        listed = list(entries) if np.iterable(entries) and not self._is_scalar else [entries]
        arrays = [arguments.finite_array(name, entry) for entry in listed]
        if len(arrays) != self.maturities.size:
            raise InvalidArgument(
                f"{name} has {len(arrays)} entries but maturities has {self.maturities.size}"
            )
        try:
            points = np.array(np.broadcast_arrays(*arrays))
        except ValueError:
            raise InvalidArgument(f"the entries of {name} must broadcast together") from None
        if points.size == 0:
            raise InvalidArgument(f"{name} must hold at least one point")
        return points.reshape(len(points), -1), points.shape[1:]

    def report_on(self, claims: Claims, sampler: Sampler, settings: Settings, **points: Any) -> Report:
        if settings.monte_carlo.estimator == "antithetic":
            raise InvalidArgument(
                "monte_carlo.estimator cannot be antithetic here: samples must be independent"
            )
        checked_dynamics(self.model, settings.monte_carlo, self.horizon)
        references = shared_references(
            self.dynamics, [sampler], [np.arange(claims.values.size)], settings.monte_carlo
        )
        arguments = {**points, "horizon": self.horizon, "maturities": self.maturities}
        return report_on(claims, references, self.model, settings, arguments)


def point_labels(name: str, points: Floats) -> dict[str, Any]:
    return {name: points[0]} if len(points) == 1 else {f"{name}{n}": row for n, row in enumerate(points, 1)}
