"""The derivatives of `problem.py` as differences of second order on uneven nodes:

    derivative at node i = below[i] (u[i - 1] - u[i]) + above[i] (u[i + 1] - u[i]).

In a variance the weights are the central ones, exact for a parabola (in 't Hout and Foulon 2010). In the
log-forward x they are exact for x and exp(x), so the forward is a martingale on the grid too.

At the edges in x the value is linear in the forward. At the edges in a variance only an inward drift is
left, as a one-sided difference. At 0 that is the equation itself (Ekstrom and Tysk 2011), and is of second
order because the first cell shrinks as the square of the others.
"""

import numpy as np

from analytic.american.grid.adi import Stencils
from analytic.arrays import Floats
from analytic.model import StochasticFactor


def in_log_forward(nodes: Floats) -> Stencils:
    down, up = np.diff(nodes)[:-1], np.diff(nodes)[1:]
    fall, rise = -np.expm1(-down), np.expm1(up)
    determinant = rise * down - fall * up
    diffusion = np.array([rise, fall]) / (2 * determinant)
    slope = np.array([up - rise, down - fall]) / determinant
    return Stencils(np.exp(nodes), _with_edges(diffusion), _with_edges(slope))


def in_variance(factor: StochasticFactor, nodes: Floats) -> Stencils:
    cells = np.diff(nodes)
    down, up = cells[:-1], cells[1:]
    slope = _with_edges(np.array([-up / down, down / up]) / (down + up))
    curvature = _with_edges(np.array([2 / down, 2 / up]) / (down + up))
    drift = factor.kappa * (factor.theta - nodes)
    own = drift * slope + factor.sigma**2 * nodes * curvature / 2
    own[1, 0] = drift[0] / cells[0]
    own[0, -1] = max(-drift[-1], 0) / cells[-1]
    return Stencils(nodes, own, factor.rho * factor.sigma * nodes * slope)


def absent() -> Stencils:
    """In the place of a variance that the model lacks: one node, at 0."""
    return Stencils(np.zeros(1), np.zeros((2, 1)), np.zeros((2, 1)))


def _with_edges(weights: Floats) -> Floats:
    return np.pad(weights, ((0, 0), (1, 1)))
