"""Today's premium of early exercise, read off one mesh.

    premium = American - European,    both on that mesh,

in which most of the mesh's error cancels (Hull and White 1988). Cubic splines read between the nodes.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from scipy.ndimage import maximum_filter1d

from analytic.american.grid import solver
from analytic.american.grid.mesh import Mesh
from analytic.american.grid.problem import Problem
from analytic.arrays import Floats

_ROUNDING = 1e-15


class Reading:
    """Prices are by strike. A `nearby` problem may differ from the solved one in today's state alone."""

    def __init__(self, problem: Problem, mesh: Mesh) -> None:
        self.problem, self.mesh = problem, mesh
        american, european = solver.today(problem, mesh), solver.today(problem, mesh, early_exercise=False)
        self._premium, self._european = american.held - european.held, european.held
        payoffs = problem.payoffs(0.0, np.exp(mesh.log_forward.nodes))
        self._is_held = american.held > payoffs + _ROUNDING * abs(payoffs)

    def europeans(self) -> Floats:
        return self.problem.product.strikes * self._spline(self._european, self.problem)(
            self.problem.moneyness
        )

    def premiums(self, nearby: Problem | None = None, derivative: int = 0) -> Floats:
        """Or their `derivative` in the underlying's price."""
        problem = nearby or self.problem
        per_price = problem.moneyness / problem.product.future.price
        for_unit_strike = self._spline(self._premium, problem)(problem.moneyness, derivative)
        return problem.product.strikes * per_price**derivative * for_unit_strike

    def is_exercised(self) -> NDArray[np.bool_]:
        """Whether every node around today's state is, and one more in x: the boundary may be a cell out."""
        if not self.problem.can_exercise_today:
            return np.zeros(self.problem.moneyness.size, bool)
        axes = [axis.nodes for axis in (*self.mesh.volatilities, self.mesh.log_forward)]
        volatilities = [factor.volatility_today for factor in self.problem.random_factors]
        share_held = RegularGridInterpolator(axes, maximum_filter1d(self._is_held.astype(float), 3))
        return share_held((*volatilities, np.log(self.problem.moneyness))) == 0

    def _spline(self, values: Floats, problem: Problem) -> CubicSpline:
        """In the forward, at today's variances."""
        for axis, factor in zip(self.mesh.volatilities, problem.random_factors, strict=True):
            # A price is an even function of a volatility, so its slope at 0 is 0.
            values = CubicSpline(axis.nodes, values, bc_type=("clamped", "natural"))(factor.volatility_today)
        return CubicSpline(np.exp(self.mesh.log_forward.nodes), values, bc_type="natural")
