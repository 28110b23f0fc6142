"""A plain account of how far the parameters of a fit can be trusted.

With J the Jacobian of the weighted errors and s^2 their mean square, the parameters' covariance is taken to
be that of linear least squares, s^2 (J' J)^-1.
"""

from collections.abc import Iterator

import numpy as np

from analytic.arrays import Floats
from analytic.calibration.objective import Errors, Objective
from analytic.calibration.parameters import Space
from analytic.model import StochasticFactor

_EDGE = 0.005  # of the unit cube: a parameter this near to a bound is held by it
_LEAST_NOISE = 0.1  # volatility points; a perfect fit must not make every parameter look certain
_SAME_COST = 0.01


def diagnose(space: Space, point: Floats, objective: Objective, errors: Errors, costs: Floats) -> list[str]:
    remarks = []
    if (count := np.count_nonzero(errors.weight)) < space.size:
        remarks.append(f"{count} quotes cannot determine {space.size} free parameters.")
    if (
        len(costs) > 1
        and np.sum(costs <= costs.min() * (1 + _SAME_COST) + (0.01 * errors.volatility_point) ** 2) == 1
    ):
        remarks.append(
            f"Only one of the {len(costs)} starts reached this fit; more starts may find a better one."
        )
    remarks += _parameter_remarks(space, point, _standard_errors(space, point, objective, errors))
    for index, factor in enumerate(space.model(point).factors):
        if isinstance(factor, StochasticFactor) and 2 * factor.kappa * factor.theta < factor.sigma**2:
            ratio = 2 * factor.kappa * factor.theta / factor.sigma**2
            remarks.append(
                f"Factor {index} breaks the Feller condition (2 kappa theta / sigma^2 = {ratio:.2g}), "
                "so its variance can touch 0."
            )
    return remarks


def _parameter_remarks(space: Space, point: Floats, standard_errors: Floats) -> Iterator[str]:
    names = [(index, name) for index, factor in enumerate(space.factors) for name in factor.free]
    for (index, name), share, value, error in zip(
        names, point, _values(space, point), standard_errors, strict=True
    ):
        if not _EDGE < share < 1 - _EDGE:
            low, high = space.factors[index].box[name]
            side, bound = ("upper", high) if share > 0.5 else ("lower", low)
            by_feller = space.factors[index].feller and abs(value - bound) > 2 * _EDGE * (high - low)
            limit = "the Feller condition" if by_feller else f"its {side} bound {bound:g}"
            yield f"{index}.{name} = {value:.3g} is held by {limit}."
        elif error > (0.25 if name == "rho" else max(abs(value) / 2, 0.05 if name == "damping" else 0)):
            size = f"its standard error is {error:.2g}" if error < 100 else "the quotes hardly depend on it"
            yield f"{index}.{name} = {value:.3g} is poorly determined: {size}."


def _standard_errors(space: Space, point: Floats, objective: Objective, errors: Errors) -> Floats:
    """By linear least squares, as if the fit's errors were noise and the parameters on a bound known."""
    inside = np.flatnonzero((point > _EDGE) & (point < 1 - _EDGE))
    if inside.size == 0:
        return np.zeros(point.size)
    freedom = max(int(np.count_nonzero(errors.weight)) - inside.size, 1)
    least = _LEAST_NOISE * errors.volatility_point * np.sqrt(errors.weight.mean())
    noise = max(np.sqrt(np.sum(objective.residuals(point) ** 2) / freedom), least)
    _, strengths, directions = np.linalg.svd(objective.jacobian(point)[:, inside] / noise)
    strengths = np.pad(strengths, (0, inside.size - strengths.size))
    # From the cube to the parameters themselves, by differences.
    slopes = [
        (_values(space, point + nudge) - _values(space, point)) / 1e-6
        for nudge in 1e-6 * np.eye(point.size)[inside]
    ]
    return np.linalg.norm(np.transpose(slopes) @ directions.T / np.maximum(strengths, 1e-5), axis=1)


def _values(space: Space, point: Floats) -> Floats:
    pairs = zip(space.factors, space.model(point).factors, strict=True)
    return np.array([getattr(factor, name) for own, factor in pairs for name in own.free])
