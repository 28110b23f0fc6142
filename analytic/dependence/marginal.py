"""The law of one leg's log-return."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import elementwise

from analytic import checks
from analytic.arrays import Floats, Shaped
from analytic.errors import AccuracyWarning
from analytic.inversion.univariate import Univariate

_DEEPEST_TAIL = 1e-8


class Marginal:
    """One of `JointLaw.marginals`. Probabilities are good to 1e-9."""

    def __init__(self, law: Univariate) -> None:
        self._law = law

    def cdf(self, x: Any) -> Shaped:
        return self._law.cdf(checks.log_returns("x", x))[0][()]

    def pdf(self, x: Any) -> Shaped:
        return self._law.pdf(checks.log_returns("x", x))[0][()]

    def quantile(self, v: Any) -> Shaped:
        v = checks.probabilities("v", v)
        tail = np.minimum(v, 1 - v)
        if ((tail > 0) & (tail < 0.99 * _DEEPEST_TAIL)).any():
            message = f"quantiles within {_DEEPEST_TAIL:g} of 0 or 1 lie beyond the law's accuracy"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return np.where(tail == 0, np.copysign(np.inf, v - 0.5), quantiles(self._law, v))[()]


def quantiles(law: Univariate, v: Floats) -> Floats:
    """Finite points at which the distribution function is within its own accuracy of `v`."""
    levels, index = np.unique(np.clip(v, 1e-13, 1 - 1e-13), return_inverse=True)
    span = np.arcsinh(law.truncation)
    table = law.centre + law.scale * np.sinh(np.linspace(-span, span, 257))
    above = np.maximum.accumulate(law.cdf(table)[0]).searchsorted(levels)
    roots = elementwise.find_root(
        lambda x, level: law.cdf(x)[0] - level,
        (table[above - 1], table[above]),
        args=(levels,),
        tolerances={"xatol": 1e-13 * law.scale, "xrtol": 1e-15, "fatol": 1e-15},
    )
    return roots.x[index].reshape(np.shape(v))
