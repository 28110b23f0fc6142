"""The regression of samples on control variates, which takes noise out of their mean (Glasserman 2004)."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from simlab.estimators.moments import Moments
from simlab.estimators.power_sums import SQUARES, shifted, sums_of

_SAMPLES_PER_CONTROL = 100  # with fewer, fitting the coefficients costs more than the error bar shows
_ROUNDING_RIDGE, _COLLINEARITY_RIDGE = 1e-16, 1e-10


@dataclass(frozen=True)
class Regression:
    """Of independent samples of several values, on controls: samples of order 1 whose true mean is 0.

    Sums are about the sample means, and merge by the formulas of Chan, Golub and LeVeque (1983).
    """

    count: int
    mean: Floats  # by value
    sums: Floats  # by power and value
    control_mean: Floats  # by control
    cross: Floats  # by value and control
    control_squares: Floats  # by control and control

    @classmethod
    def of(cls, values: Floats, controls: Floats | None = None) -> "Regression":
        """Samples run along the last axis. einsum, unlike BLAS, gives the same bits on any cores."""
        controls = np.empty((0, values.shape[1])) if controls is None else controls
        with np.errstate(invalid="ignore", over="ignore"):
            mean, control_mean = values.mean(axis=1), controls.mean(axis=1)
        if not (np.isfinite(mean).all() and np.isfinite(control_mean).all()):
            raise AccuracyError(
                "some simulated payoffs are NaN or infinite; raise steps_per_year, or check the model"
            )
        values, controls = values - mean[:, None], controls - control_mean[:, None]
        cross = np.einsum("vp,cp->vc", values, controls)
        control_squares = np.einsum("cp,dp->cd", controls, controls)
        return cls(values.shape[1], mean, sums_of(values), control_mean, cross, control_squares)

    def merge(self, other: "Regression") -> "Regression":
        count = self.count + other.count
        share, weight = other.count / count, self.count * other.count / count
        gap, control_gap = other.mean - self.mean, other.control_mean - self.control_mean
        return Regression(
            count,
            self.mean + share * gap,
            shifted(self.sums, -share * gap) + shifted(other.sums, (1 - share) * gap),
            self.control_mean + share * control_gap,
            self.cross + other.cross + weight * np.outer(gap, control_gap),
            self.control_squares + other.control_squares + weight * np.outer(control_gap, control_gap),
        )

    @property
    def moments(self) -> Moments:
        """Of the values, with no controls."""
        return Moments.of_sums(self.sums, self.mean)

    def standing_apart(self) -> Floats:
        """Roughly how many samples differ from the rest. The rest add as much again to the distances."""
        moments = self.moments
        return np.where(moments.variance > 0, moments.carrying_mean / 4, 0.0)

    def estimate(self) -> tuple[Floats, Floats]:
        """Each value's mean and standard error: the intercept of its regression on controls, if better."""
        controls = self.control_mean.size
        plain_errors = np.sqrt(self.sums[SQUARES] / ((self.count - 1.0) * self.count))
        if controls == 0 or self.count < _SAMPLES_PER_CONTROL * controls:
            return self.mean, plain_errors
        slopes = self.slopes()
        # The leverage is large where a control's mean lies on paths too rare to have been seen.
        leverage = self.count * self.control_mean @ self._solve(self.control_squares, self.control_mean)
        errors = np.sqrt(self.variances(slopes) * (1 + leverage) / (self.count - 1.0 - controls))
        means = np.where(errors < plain_errors, self.mean - slopes @ self.control_mean, self.mean)
        return means, np.minimum(errors, plain_errors)

    def slopes(self, *others: "Regression") -> Floats:
        """By value and control. `others` join the fit."""
        squares = sum((each.control_squares for each in others), self.control_squares)
        cross = sum((each.cross for each in others), self.cross)
        return self._solve(squares, cross.T).T

    def variances(self, slopes: Floats) -> Floats:
        """Of each value less its controls."""
        explained = np.einsum("vc,vc->v", slopes, 2 * self.cross - slopes @ self.control_squares)
        return np.maximum(self.sums[SQUARES] - explained, 0) / self.count

    def _solve(self, squares: Floats, right: Floats) -> Floats:
        """The ridge sidelines a control that is constant, or a copy of the others, up to rounding."""
        ridge = self.count * _ROUNDING_RIDGE + _COLLINEARITY_RIDGE * np.diag(squares)
        return np.linalg.solve(squares + np.diag(ridge), right).astype(np.float64)
