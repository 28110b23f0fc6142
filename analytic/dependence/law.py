"""The joint law of two log-returns, with its copula and measures of dependence (section 3.3 of the paper).

With G the joint distribution function, G1 and G2 its margins, and (Y1, Y2) an independent copy of the pair,

    C(v1, v2) = G(G1^-1(v1), G2^-1(v2))    (Sklar 1959),        tau = 4 Prob(X1 < Y1, X2 < Y2) - 1.

X - Y has the characteristic function |phi|^2. `inversion/bivariate.py` gives both probabilities.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks, work
from analytic.arrays import Complexes, Floats, Shaped
from analytic.dependence import measures
from analytic.dependence.grid import Grid, on_grid
from analytic.dependence.marginal import Marginal, quantiles
from analytic.errors import AccuracyError, AccuracyWarning, InvalidArgument
from analytic.inversion.bivariate import Bivariate
from analytic.inversion.covariance import covariance
from analytic.inversion.custom import CustomModel
from analytic.inversion.frame import Combinations, Frame, choose_frame
from analytic.inversion.pair import Transform, pair_of
from analytic.inversion.univariate import Univariate
from analytic.model import Model

_TOLERANCE = 1e-7  # on the characteristic function; errors in probabilities are far smaller
_MOST_GRID_POINTS = 2048


class JointLaw:
    """The law of X1 and X2, where Xk = log(F(horizon, maturities[k]) / F(0, maturities[k])).

    Arguments broadcast. Distribution functions and the copula are good to 1e-7, and the measures to 1e-5.
    Checked against Gaussian closed forms, an independent implementation and simulation.
    """

    @work.limited()
    def __init__(self, model: Model | CustomModel, horizon: float, maturities: ArrayLike) -> None:
        horizon, maturities = checks.horizon_and_maturities(horizon, maturities)
        if len(maturities) != 2:
            raise InvalidArgument(f"maturities must hold two dates, got {len(maturities)}")
        self._combinations = Combinations(pair_of(model, horizon, maturities))
        if self._combinations.constant.any():
            raise InvalidArgument(
                f"model gives the contract of maturity {maturities[self._combinations.constant][0]:g} no "
                f"variance up to the horizon {horizon:g}, so there is no dependence to describe"
            )

    @cached_property
    def marginals(self) -> tuple[Marginal, Marginal]:
        """The law of each leg, with `cdf(x)`, `pdf(x)` and `quantile(v)`."""
        return Marginal(self._margins[0]), Marginal(self._margins[1])

    @property
    def singular(self) -> bool:
        """Whether one leg fixes the other, as with one deterministic factor or equal maturities."""
        return self._frame.singular

    def cdf(self, x1: Any, x2: Any) -> Shaped:
        x1, x2 = checks.log_returns("x1", x1), checks.log_returns("x2", x2)
        checks.common_shape(x1=x1, x2=x2)
        return self._cdf(x1, x2, self._margins[0].cdf(x1)[0], self._margins[1].cdf(x2)[0])[()]

    def pdf(self, x1: Any, x2: Any) -> Shaped:
        x1, x2 = checks.log_returns("x1", x1), checks.log_returns("x2", x2)
        checks.common_shape(x1=x1, x2=x2)
        return self._density(x1, x2)[0][()]

    def copula(self, v1: Any, v2: Any) -> Shaped:
        v1, v2 = checks.probabilities("v1", v1), checks.probabilities("v2", v2)
        checks.common_shape(v1=v1, v2=v2)
        return self._cdf(quantiles(self._margins[0], v1), quantiles(self._margins[1], v2), v1, v2)[()]

    def copula_density(self, v1: Any, v2: Any) -> Shaped:
        v1, v2 = checks.probabilities("v1", v1), checks.probabilities("v2", v2)
        checks.common_shape(v1=v1, v2=v2)
        for name, v in (("v1", v1), ("v2", v2)):
            if ((v == 0) | (v == 1)).any():
                raise InvalidArgument(f"{name} must lie strictly between 0 and 1 for the copula's density")
        x1, x2 = quantiles(self._margins[0], v1), quantiles(self._margins[1], v2)
        independent = np.maximum(self._margins[0].pdf(x1)[0] * self._margins[1].pdf(x2)[0], 1e-300)
        density, error = self._density(x1, x2)
        if (error > 1e-2 * np.maximum(density, independent)).any():
            message = "the copula's density may be out by more than 1% so deep in the tails"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return (density / independent)[()]

    def grid(self, points: int = 256, tail: float = 1e-3) -> Grid:
        """The law at `points` evenly spaced log-returns a leg, from the quantile `tail` to 1 - `tail`."""
        points, tail = checks.whole("points", points, 2), checks.finite("tail", tail)
        if points > _MOST_GRID_POINTS:
            raise InvalidArgument(f"points must be at most {_MOST_GRID_POINTS}, got {points}")
        if not 1e-4 <= tail < 0.5:
            raise InvalidArgument(f"tail must be at least 0.0001 and under 0.5, got {tail}")
        self._require_density()
        return on_grid(self._joint, self._margins, points, tail)

    def kendall_tau(self) -> float:
        return self._tau

    def spearman_rho(self) -> float:
        return self._checked_measures().rho

    def schweizer_wolff_sigma(self) -> float:
        return self._checked_measures().sigma

    def hoeffding_phi(self) -> float:
        """The root of what the paper prints, so that it is on the scale of the other measures."""
        return self._checked_measures().phi

    @work.limited()
    def pearson_correlation(self) -> float:
        """Of the log-returns, not of the prices."""
        matrix = covariance(self._combinations)
        return float(np.clip(matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1]), -1, 1))

    def error_estimate(self) -> dict[str, float]:
        """Generous estimates of the absolute error in `cdf` and `copula`, and in the four measures."""
        return {
            "copula": self._frame.blur if self.singular else self._joint.cdf_error,
            "measures": self._measures.error,
        }

    @cached_property
    @work.limited()
    def _margins(self) -> tuple[Univariate, Univariate]:
        first, second = (Univariate(self._combinations.variable(weights)) for weights in np.eye(2))
        return first, second

    @cached_property
    @work.limited()
    def _frame(self) -> Frame:
        return choose_frame(self._combinations)

    @cached_property
    @work.limited()
    def _joint(self) -> Bivariate:
        return Bivariate(self._frame, _TOLERANCE)

    @cached_property
    @work.limited()
    def _tau(self) -> float:
        """From the chance that a draw lies below an independent copy in both legs."""
        if self.singular:
            return float(-np.sign(self._frame.weights[1].prod()))
        difference = choose_frame(Combinations(_Difference(self._combinations.pair)))
        return float(
            np.clip(4 * Bivariate(difference, _TOLERANCE).cdf(np.zeros(1), np.zeros(1))[0] - 1, -1, 1)
        )

    @cached_property
    @work.limited()
    def _measures(self) -> measures.Measures:
        if self.singular:
            return measures.Measures(self._tau, 1.0, 1.0, self._frame.blur)
        found = measures.integrate_copula(self.copula, self._tau)
        return found._replace(error=found.error + self._joint.cdf_error)

    def _checked_measures(self) -> measures.Measures:
        if (error := self._measures.error) > 2 * measures.TOLERANCE:
            warnings.warn(f"this measure may be out by {error:.0e}", AccuracyWarning, stacklevel=3)
        return self._measures

    @work.limited()
    def _cdf(self, x1: Floats, x2: Floats, v1: Floats, v2: Floats) -> Floats:
        x1, x2, lower, upper = np.broadcast_arrays(x1, x2, np.maximum(v1 + v2 - 1, 0), np.minimum(v1, v2))
        values = np.array(lower if self.singular and self._tau < 0 else upper)
        if not self.singular:
            open_ = upper - lower > 1e-10  # elsewhere the Fréchet bounds leave nothing to find
            values[open_] = self._joint.cdf(x1[open_], x2[open_]).clip(lower[open_], upper[open_])
        return values

    def _density(self, x1: Floats, x2: Floats) -> Floats:
        self._require_density()
        x1, x2 = np.broadcast_arrays(x1, x2)
        return self._joint.density(x1.ravel(), x2.ravel()).reshape(2, *x1.shape)

    def _require_density(self) -> None:
        if self._frame.q.scale < 100 * self._frame.q.blur:
            raise AccuracyError(
                "the law lies on a line, or too near one to have a density; use cdf or copula"
            )
        if self._frame.may_jump and (mass := self._frame.mass_on_a_line) > _TOLERANCE:
            raise AccuracyError(
                f"the paths with no jump put a mass of {mass:.2g} on a line, so the law has no density; use "
                "cdf or copula"
            )


@dataclass(frozen=True)
class _Difference:
    """The pair less an independent copy of itself."""

    pair: Transform

    def cf(self, u1: Any, u2: Any) -> Complexes:
        values = self.pair.cf(u1, u2)
        return values * values.conj()

    def loadings(self) -> Floats:
        return self.pair.loadings()

    def is_jump(self) -> list[bool]:
        return self.pair.is_jump()
