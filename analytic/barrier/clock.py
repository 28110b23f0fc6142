"""Where the reflection formula is exact: the log-price needs a constant drift in the clock of its variance.

With V(t) the variance gathered by t, a future's log-return is W(V) - V / 2, for any volatility that is known
in advance, damped or in steps. A spot adds its carry, which must then be in proportion to V: both constant,
or no carry at all. Under damping a spot reverts, and is no such motion.
"""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products.barrier import Barrier
from analytic.rates import RateCurve
from analytic.transform.covariance import accumulated_variances

_CHECKED_TIMES = 16  # evenly spread, beside those at which a parameter or the rate changes
_ROUNDING = 1e-13  # of an integral of rates


class Clock:
    """Of a model whose variances are known in advance."""

    def __init__(self, model: Model, product: Barrier, rates: RateCurve) -> None:
        self._model, self._underlying, self._rates = model, product.future, rates
        self.expiry = product.expiry
        self.changes = sorted({*model.changes_before(self.expiry), *rates.changes_before(self.expiry)})

    def variances(self, times: Sequence[float] | Floats) -> Floats:
        waits = self._underlying.maturity_on(self.expiry) - np.asarray(times)
        by_factor = [
            np.exp(-2 * factor.damping * waits) * accumulated_variances(factor, times)
            for factor in self._model.factors
        ]
        return np.sum(by_factor, axis=0)

    def carries(self, times: Sequence[float] | Floats) -> Floats:
        """The logarithm of each forward over today's price."""
        return np.asarray(self._rates.integral(times) - self._underlying.yield_integral(times, self._rates))

    def mean_and_variance(self, time: float) -> tuple[float, float]:
        """Of the log-return."""
        variance = self.variances([time]).item()
        return self.carries([time]).item() - variance / 2, variance

    def keeps_pace_with_carry(self) -> bool:
        return self._keeps_pace(self.carries(self._checked_times()))

    def keeps_pace_with_interest(self) -> bool:
        return self._keeps_pace(np.asarray(self._rates.integral(self._checked_times())))

    def _checked_times(self) -> Floats:
        return np.union1d(self.changes, np.linspace(0, self.expiry, _CHECKED_TIMES))

    def _keeps_pace(self, integrals: Floats) -> bool:
        """With no variance at all, time itself is the clock."""
        if (np.abs(integrals) <= _ROUNDING).all():
            return True
        times = self._checked_times()
        variances = self.variances(times)
        shares = variances / variances[-1] if variances[-1] > 0 else times / self.expiry
        return bool((np.abs(integrals - shares * integrals[-1]) <= _ROUNDING * (1 + abs(integrals))).all())
