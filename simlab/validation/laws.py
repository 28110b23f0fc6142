"""Verdicts on the characteristic function and the distribution function of log-returns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from analytic import checks as arguments
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import Future
from simlab.simulation.paths import Paths, Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation.claims import Claims, ask
from simlab.validation.evidence import Indices
from simlab.validation.ladder import Ladder
from simlab.validation.report import Report, report_on
from simlab.validation.sampler import Sampler
from simlab.validation.settings import ALPHA, BUDGET, Settings
from simlab.validation.tolerance import Tolerance


def validate_characteristic_function(
    values: Callable[..., Any] | ArrayLike,
    model: Model,
    u: Any,
    horizon: float,
    maturities: ArrayLike,
    *,
    tolerance: float | Tolerance = 0.005,
    alpha: float = ALPHA,
    seed: int | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
) -> Report:
    """Judge values at real frequencies `u`, or a function like `analytic.characteristic_function`.

    Real and imaginary parts are separate checks, the real ones first. The rest is as for `validate`.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget)
    legs = Legs(model, horizon, maturities)
    points, shape = legs.points("u", u)
    found, fault = ask(
        lambda: values(model, u, horizon, maturities) if callable(values) else values, shape, complex
    )
    both, is_real = np.tile(points, 2), np.arange(2 * found.size) < found.size
    labels = point_labels("u", both) | {"part": np.where(is_real, "real", "imaginary")}
    claims = Claims.of(labels, (np.concatenate([found.real, found.imag]), fault), settings)
    reference = Ladder(_Waves(legs, both, np.where(is_real, 0, np.pi / 2)), legs.unpaired(settings))
    return report_on([(claims, reference)], model, settings, legs.arguments(u=points.reshape(-1, *shape)))


def validate_distribution_function(
    values: Callable[..., Any] | ArrayLike,
    model: Model,
    x: Any,
    horizon: float,
    maturities: ArrayLike,
    *,
    tolerance: float | Tolerance = 0.005,
    alpha: float = ALPHA,
    seed: int | None = None,
    monte_carlo: MonteCarlo | None = None,
    budget: float = BUDGET,
) -> Report:
    """Judge the chances that each contract's log-return is at most its entry of `x`.

    `values` holds them, or is a function of one array a contract, like `JointLaw.cdf`. For a scalar
    maturity `x` is the points themselves. The rest is as for `validate`.
    """
    settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget)
    legs = Legs(model, horizon, maturities)
    points, shape = legs.points("x", x)
    shaped = points.reshape(-1, *shape)
    answer = ask(lambda: values(*shaped.copy()) if callable(values) else values, shape)
    claims = Claims.of(point_labels("x", points), answer, settings)
    reference = Ladder(_Chances(legs, points), legs.unpaired(settings))
    return report_on([(claims, reference)], model, settings, legs.arguments(x=shaped))


class Legs:
    """The contracts whose log-returns up to a horizon are in question."""

    def __init__(self, model: Model, horizon: float, maturities: ArrayLike) -> None:
        self.model = arguments.instance("model", model, Model)
        self.horizon, self.maturities = arguments.horizon_and_maturities(horizon, maturities)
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

    def arguments(self, **points: Any) -> dict[str, Any]:
        return {**points, "horizon": self.horizon, "maturities": self.maturities}

    def unpaired(self, settings: Settings) -> MonteCarlo:
        if settings.monte_carlo.estimator == "antithetic":
            raise InvalidArgument(
                "monte_carlo.estimator cannot be antithetic here: samples must be independent"
            )
        return settings.monte_carlo

    def paths(self, model: Model, monte_carlo: MonteCarlo, *run: Any) -> Paths:
        """At the horizon, with prices of 1 today. `run` is the numbers, the stream and the refinement."""
        paths = Paths(model, [Future(1.0, maturity) for maturity in self.maturities], monte_carlo, *run)
        paths.advance(self.horizon)
        return paths


def point_labels(name: str, points: Floats) -> dict[str, Any]:
    return {name: points[0]} if len(points) == 1 else {f"{name}{n}": row for n, row in enumerate(points, 1)}


def _gaussian_law(paths: Paths) -> tuple[Floats, Floats]:
    """The means and covariances of the log-returns, given the variance paths."""
    legs = range(paths.initial_prices.size)
    covariances = np.array([[paths.hidden_covariance(i, j) for j in legs] for i in legs])
    return np.log(np.maximum(paths.prices(), 1e-300)) - np.einsum("iip->ip", covariances) / 2, covariances


class _Waves(Sampler):
    """The mean of cos(u X - phase), given the variance paths."""

    work_per_check = 8.0

    def __init__(self, legs: Legs, u: Floats, phases: Floats) -> None:
        super().__init__(legs.model, legs.horizon, np.full(phases.size, -1.0), np.ones(phases.size))
        self._legs, self._u, self._phases = legs, u, phases
        self.is_constant = self.has_fixed_variances

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, None]:
        means, covariances = _gaussian_law(
            self._legs.paths(self.model, monte_carlo, numbers, stream, refinement)
        )
        u = self._u[:, checks]
        variances = np.einsum("ijc,ijp->cp", u[:, None] * u, covariances)
        return np.exp(-variances / 2) * np.cos(
            np.einsum("ic,ip->cp", u, means) - self._phases[checks, None]
        ), None


class _Chances(Sampler):
    def __init__(self, legs: Legs, x: Floats) -> None:
        super().__init__(legs.model, legs.horizon, np.zeros(x.shape[1]), np.ones(x.shape[1]))
        self._legs, self._x = legs, x
        self.is_constant = self.has_fixed_variances and len(x) == 1

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, None]:
        paths, x = (
            self._legs.paths(self.model, monte_carlo, numbers, stream, refinement),
            self._x[:, checks, None],
        )
        if len(x) > 1:
            paths.reveal()
            return (paths.prices()[:, None] <= np.exp(np.minimum(x, 700))).all(axis=0).astype(float), None
        (mean,), ((variance,),) = _gaussian_law(paths)
        return np.where(variance > 0, ndtr((x[0] - mean) / np.sqrt(variance + 1e-300)), x[0] >= mean), None
