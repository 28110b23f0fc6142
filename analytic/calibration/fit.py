"""Calibration: a quick search from several starts, then a polish against the accurate pricers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np
from scipy.optimize import least_squares

from analytic import checks
from analytic.arrays import Floats
from analytic.calibration.diagnosis import diagnose
from analytic.calibration.objective import OBJECTIVES, Errors, Objective
from analytic.calibration.parameters import Space
from analytic.calibration.quadrature import Quadrature, time_values
from analytic.calibration.quotes import Quotes
from analytic.calibration.result import Calibration
from analytic.calibration.starts import starting_points
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.pricing import price

MOST_STARTS = 10_000
_MOST_STEPS = 200
_SNAP = 1e-4  # the solver nears a bound without landing on it, and would leave 1e-21 for 0
_POLISH_FINENESS = (1, 2, 2, 3)
_AGREEMENT = 1e-3  # of a volatility point, between the quick and the accurate pricer


def calibrate(
    quotes: Quotes | Iterable[Quotes],
    factors: str | Sequence[str] | Model = "sv2f",
    *,
    objective: str = "volatility",
    bounds: Mapping[str, tuple[float, float]] | None = None,
    fixed: Mapping[str, float] | None = None,
    feller: bool = False,
    starts: int = 12,
    seed: int = 0,
) -> Calibration:
    """The model with the least weighted squared errors in "volatility", or in "price" as in the paper.

    `factors` is "sv2f", "cs2f", "sv1f", "heston", "merton" or "bates", a mix such as "sv2f+cs1f" or
    "sv1f+jump", or a `Model`, which is then the first start. Parameters are constant: `Steps` are refused.
    A key of `bounds` or `fixed` is "rho" for every factor or "0.rho" for the first.
    `feller` keeps 2 kappa theta >= sigma^2. Every price in the result comes from the default pricers.
    """
    quotes = _checked(quotes)
    errors = Errors(quotes, checks.one_of("objective", objective, OBJECTIVES))
    space = Space(factors, bounds, fixed, checks.instance("feller", feller, bool))
    if checks.whole("starts", starts, 1) > MOST_STARTS:
        raise InvalidArgument(f"starts must be at most {MOST_STARTS}, got {starts}")
    points = starting_points(space, quotes, int(starts), checks.whole("seed", seed, 0))
    if isinstance(factors, Model):
        points = [space.point([asdict(factor) for factor in factors.factors]), *points[:-1]]

    search = Objective(space, Quadrature(quotes, fineness=1), errors)
    ends = [_descend(search, point, tolerance=1e-4) for point in points]
    judge = search if len(ends) == 1 else Objective(space, Quadrature(quotes, fineness=2), errors)
    costs = np.array([np.sum(judge.residuals(point) ** 2) for point in ends])
    point, prices, polish, converged = _polish(space, quotes, errors, space.in_order(ends[costs.argmin()]))
    remarks = diagnose(space, point, polish, errors, costs)
    if not converged:
        remarks.insert(0, "The search stopped before it settled, so a better fit may lie nearby.")
    return Calibration(space.model(point), quotes, prices, tuple(remarks))


def _checked(quotes: Quotes | Iterable[Quotes]) -> tuple[Quotes, ...]:
    listed = tuple(quotes) if isinstance(quotes, Iterable) and not isinstance(quotes, str) else (quotes,)
    checked = tuple(checks.instance("quotes", item, Quotes) for item in listed)
    if not any(item.weight.any() for item in checked):
        raise InvalidArgument("quotes must hold at least one quote with a weight above 0")
    return checked


def _descend(objective: Objective, point: Floats, tolerance: float) -> Floats:
    """Trust-region least squares, which never leaves the unit cube."""
    if point.size == 0:
        return point
    fit = least_squares(
        objective.residuals,
        point,
        objective.jacobian,
        (0, 1),
        ftol=tolerance,
        gtol=1e-12,
        max_nfev=_MOST_STEPS,
    )
    return np.where(np.abs(fit.x - 0.5) > 0.5 - _SNAP, fit.x.round(), fit.x)


def _polish(
    space: Space, quotes: Sequence[Quotes], errors: Errors, point: Floats
) -> tuple[Floats, Floats, Objective, bool]:
    """Descend with the quick prices shifted onto the accurate ones, until the two still agree at the end."""
    prices, values = _accurate(space.model(point), quotes)
    for fineness in _POLISH_FINENESS:
        objective = Objective(space, Quadrature(quotes, fineness), errors)
        objective.offset = values - objective.quick_values(point)
        moved = _descend(objective, point, tolerance=1e-5)
        moved_prices, moved_values = _accurate(space.model(moved), quotes)
        reached = errors(moved_values)[0]
        if np.sum(reached**2) <= np.sum(errors(values)[0] ** 2):
            point, prices, values = moved, moved_prices, moved_values
        if np.abs(objective.residuals(moved) - reached).max() <= _AGREEMENT * errors.volatility_point:
            return point, prices, objective, True
    return point, prices, objective, False


def _accurate(model: Model, quotes: Sequence[Quotes]) -> tuple[Floats, Floats]:
    """Prices and time values by the default pricers."""
    prices = [np.ravel(price(model, item.product, item.rate)) for item in quotes]
    return np.concatenate(prices), np.concatenate(list(map(time_values, quotes, prices)))
