"""The instantaneous correlation of two contracts' returns (the paper's section 2.3).

With v_j factor j's variance at the time t, and w_jk = exp(-damping_j (T_k - t)) for the maturities T_k,

    rho = sum_j w_j1 w_j2 v_j / sqrt(sum_j w_j1^2 v_j * sum_j w_j2^2 v_j).
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Floats, Shaped
from analytic.dependence.variance_law import LogVarianceLaw
from analytic.errors import InvalidArgument
from analytic.model import Model, factor_model


class InstantaneousCorrelation:
    """rho(time; T1, T2), which is random because the variances are.

    `at` takes any model with no jumps. The law is for one or two factors: rho is then
    cos(arctan(a / cosh(L / 2))), where L is the log-ratio of the factors' shares of the covariance, so it
    needs only a quadrature over the two exact variance laws. Where every variance is 0, rho is taken at its
    limit, 1.
    """

    def __init__(self, model: Model, time: float, maturities: ArrayLike) -> None:
        self._model = factor_model(model)
        if model.has_jumps:
            raise InvalidArgument(
                "model has a JumpFactor, and jumps have no instantaneous correlation: JointLaw describes "
                "the dependence up to a horizon"
            )
        self._time, dates = checks.horizon_and_maturities(checks.non_negative("time", time), maturities)
        if dates.size != 2:
            raise InvalidArgument(f"maturities must be two dates, got {dates.size}")
        self._log_loadings = -np.outer(dates - self._time, [factor.damping for factor in model.factors])

    def at(self, variances: ArrayLike) -> Shaped:
        """rho given the factors' variances, which run along the last axis."""
        variances = checks.finite_array("variances", variances)
        if variances.shape[-1:] != (len(self._model.factors),) or (variances < 0).any():
            raise InvalidArgument(
                "variances must be at least 0, with one for each factor along the last axis"
            )
        near, far = np.exp(self._log_loadings - self._log_loadings.max(axis=1, keepdims=True))
        scale = np.sqrt(variances @ near**2) * np.sqrt(variances @ far**2)
        ratio = np.divide(variances @ (near * far), scale, out=np.ones_like(scale), where=scale > 0)
        return np.minimum(ratio, 1.0)[()]

    def mean(self) -> float:
        return self._moments[0]

    def std(self) -> float:
        return self._moments[1]

    def cdf(self, rho: ArrayLike) -> Shaped:
        rho = checks.finite_array("rho", rho)
        if self._is_certain:
            return (rho >= self.mean()).astype(float)[()]
        log_ratio, inside = self._log_ratio(rho)
        mass = self._over_narrow(self._wide.cdf, log_ratio) - self._over_narrow(self._wide.cdf, -log_ratio)
        return np.where(inside, np.clip(mass, 0, 1), rho >= 1)[()]

    def pdf(self, rho: ArrayLike) -> Shaped:
        """The density. It is unbounded at the least value that rho can take."""
        rho = checks.finite_array("rho", rho)
        if self._is_certain:
            raise InvalidArgument(f"with this model rho is certain to be {self.mean():g}, and has no density")
        log_ratio, inside = self._log_ratio(rho)
        rho = np.where(inside, rho, 0.5)
        density = self._over_narrow(self._wide.pdf, log_ratio) + self._over_narrow(self._wide.pdf, -log_ratio)
        return np.where(inside, density * 2 / (np.tanh(log_ratio / 2) * rho * (1 - rho * rho)), 0.0)[()]

    @cached_property
    def _laws(self) -> list[LogVarianceLaw]:
        if (count := len(self._model.factors)) > 2:
            raise InvalidArgument(
                f"the exact law needs a model of at most 2 factors, got {count}; simulate it"
            )
        return [LogVarianceLaw(factor, self._time) for factor in self._model.factors]

    @property
    def _narrow(self) -> LogVarianceLaw:
        return sorted(self._laws, key=lambda law: law.spread)[0]

    @property
    def _wide(self) -> LogVarianceLaw:
        return sorted(self._laws, key=lambda law: law.spread)[-1]

    @property
    def _amplitude(self) -> float:
        gaps = self._log_loadings[0] - self._log_loadings[1]
        return math.sinh(min(abs(gaps[0] - gaps[-1]) / 2, 100))

    @property
    def _is_certain(self) -> bool:
        return self._wide.is_certain or self._amplitude == 0 or min(law.mean for law in self._laws) == 0

    @property
    def _centre(self) -> float:
        """L, as the wide factor's share over the narrow one's, at the mean variances."""
        shares = np.log([law.mean for law in self._laws]) + self._log_loadings.sum(axis=0)
        return float(shares[1] - shares[0]) * (1 if self._wide is self._laws[1] else -1)

    def _log_ratio(self, rho: Floats) -> tuple[Floats, np.ndarray]:
        """The |L| that gives `rho`, and whether there is one."""
        inside = (rho > 1 / math.hypot(1, self._amplitude)) & (rho < 1)
        rho = np.where(inside, rho, 0.5)
        cosh = np.where(inside, self._amplitude * rho / np.sqrt(1 - rho * rho), 2.0)
        return 2 * np.arccosh(np.maximum(cosh, 1 + 1e-15)), inside

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        nodes = self._narrow.grid()
        if nodes.size == 1:
            return nodes, np.ones(1)
        step = nodes[1] - nodes[0]
        weights = step * self._narrow.pdf(nodes)
        # Below the grid both laws are exponential, so the nodes left out sum to a geometric series.
        weights[0] /= -math.expm1(-step * (self._narrow.lower_tail_rate + self._wide.lower_tail_rate))
        return nodes[weights > 1e-18], weights[weights > 1e-18]

    def _over_narrow(self, function: Callable[[Floats], Floats], log_ratio: Floats) -> Floats:
        nodes, weights = self._quadrature
        return function(log_ratio[..., None] - self._centre + nodes) @ weights

    @cached_property
    def _moments(self) -> tuple[float, float]:
        at_means = float(self.at([law.mean for law in self._laws]))
        if self._is_certain:
            return at_means, 0.0
        wide, narrow = self._wide.grid(), self._narrow.grid()
        step = wide[1] - wide[0]
        log_ratio = self._centre + np.arange(wide[0] - narrow[-1], wide[-1] - narrow[0] + step, step)
        log_ratio = log_ratio[np.abs(log_ratio) < 36 + 2 * math.log1p(self._amplitude)]  # rho is 1 beyond
        weights = step * self._over_narrow(self._wide.pdf, log_ratio)
        rho = 1 / np.hypot(1, self._amplitude / np.cosh(log_ratio / 2))
        rest = 1 - weights.sum() if self._wide.spread >= 0.1 else 0.0
        if not weights.size:
            return 1.0, 0.0
        mean = float((weights @ rho + rest) / (weights.sum() + rest))
        return mean, math.sqrt(max(weights @ (rho - mean) ** 2 + rest * (1 - mean) ** 2, 0))
