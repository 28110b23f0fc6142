"""The solution of `problem.py` on many dates, as plain arrays, to guide a simulation.

It comes from one mesh, and is neither extrapolated nor checked: nothing may rest on its being right.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.american.grid import solver
from analytic.american.grid.mesh import Mesh
from analytic.american.grid.problem import Problem
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import American
from analytic.rates import Rate, RateCurve

_MOST_BYTES = 2**31


class Guide(NamedTuple):
    """For a strike of 1. At a strike K the value is K times that at the underlying's price over K."""

    dates: Floats
    log_forwards: Floats  # the nodes in x, the log of the forward to the expiry over the strike
    log_growth: Floats  # by date: x less the log of the underlying's price over the strike. 0 for a future
    factors: tuple[int, ...]  # the places in the model of those whose variance is random
    variances: tuple[Floats, ...]  # the nodes for each of them, before damping
    values: Floats  # of holding on, in that date's money, by date, each random variance and x


def continuation_values(
    model: Model, product: American, rate: Rate | RateCurve, dates: ArrayLike, resolution: float = 2.0
) -> Guide:
    """On `dates`, which rise from today or later to the expiry or earlier. At the expiry the value is 0.

    The holder goes on as `product` allows, so with no `exercise_dates` the value is never below the payoff.
    Cells and steps are in proportion to `resolution`. Prices start from meshes at 1, 2 and 4.
    """
    problem, expiry = Problem(model, product, RateCurve.of(rate)), checks.positive("expiry", product.expiry)
    wanted = np.atleast_1d(checks.finite_array("dates", dates))
    is_rising = wanted.ndim == 1 and wanted.size > 0 and (np.diff(wanted) > solver.SAME_DATE).all()
    if not is_rising or wanted[0] < 0 or checks.is_after(wanted[-1], expiry):
        raise InvalidArgument(f"dates must be one or more dates from 0 to the expiry {expiry}, rising")
    others = [date for date in wanted if abs(problem.dates - date).min() > solver.SAME_DATE]
    stops = np.union1d(problem.dates, others)
    mesh = Mesh.of(problem, stops, checks.positive("resolution", resolution))
    if min(mesh.shape) < 4 or 8.0 * wanted.size * np.prod(mesh.shape, dtype=float) > _MOST_BYTES:
        raise InvalidArgument(f"resolution {resolution:g} must give 4 nodes an axis, and at most 2 GB")

    values = np.zeros((wanted.size, *mesh.shape))
    for each in solver.slices(problem, mesh, stops):
        values[abs(wanted - each.date) <= solver.SAME_DATE] = each.held / problem.rates.discount(each.date)
    return Guide(
        dates=wanted,
        log_forwards=mesh.log_forward.nodes,
        log_growth=np.log(problem.cash(wanted) / problem.asset(wanted)),
        factors=tuple(n for n, factor in enumerate(model.factors) if factor.as_stochastic().is_random),
        variances=tuple(axis.nodes**2 for axis in mesh.volatilities),
        values=values,
    )
