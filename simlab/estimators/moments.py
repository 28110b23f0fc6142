"""Running means and co-moments, from which estimates with control variates follow."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError

_SAMPLES_PER_CONTROL = 100  # with fewer, fitting the coefficients costs more than the error bar shows
_ROUNDING_RIDGE, _COLLINEARITY_RIDGE = 1e-16, 1e-10


@dataclass(frozen=True)
class Moments:
    """Of independent samples of several values, and of controls: samples of order 1 whose true mean is 0.

    Sums are about the sample means, and merge by the formulas of Chan, Golub and LeVeque (1983).
    """

    count: int
    mean: Floats  # by value
    squares: Floats  # by value
    distances: Floats  # by value: the sum of absolute deviations, each from the mean of its run
    control_mean: Floats  # by control
    cross: Floats  # by value and control
    control_squares: Floats  # by control and control

    @classmethod
    def of(cls, values: Floats, controls: Floats | None = None) -> "Moments":
        """Samples run along the last axis. einsum, unlike BLAS, gives the same bits on any cores."""
        controls = np.empty((0, values.shape[1])) if controls is None else controls
        with np.errstate(invalid="ignore", over="ignore"):
            mean, control_mean = values.mean(axis=1), controls.mean(axis=1)
        if not (np.isfinite(mean).all() and np.isfinite(control_mean).all()):
            raise AccuracyError(
                "some simulated payoffs are NaN or infinite; raise steps_per_year, or check the model"
            )
        values, controls = values - mean[:, None], controls - control_mean[:, None]
        squares, cross = np.einsum("vp,vp->v", values, values), np.einsum("vp,cp->vc", values, controls)
        distances = np.abs(values, out=values).sum(axis=1)
        control_squares = np.einsum("cp,dp->cd", controls, controls)
        return cls(values.shape[1], mean, squares, distances, control_mean, cross, control_squares)

    def merge(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        share, weight = other.count / count, self.count * other.count / count
        gap, control_gap = other.mean - self.mean, other.control_mean - self.control_mean
        return Moments(
            count,
            self.mean + share * gap,
            self.squares + other.squares + weight * gap * gap,
            self.distances + other.distances,
            self.control_mean + share * control_gap,
            self.cross + other.cross + weight * np.outer(gap, control_gap),
            self.control_squares + other.control_squares + weight * np.outer(control_gap, control_gap),
        )

    def estimate(self) -> tuple[Floats, Floats]:
        """Each value's mean and standard error: the intercept of its regression on controls, if better."""
        controls, plain = self.control_mean.size, np.sqrt(self.squares / ((self.count - 1.0) * self.count))
        if controls == 0 or self.count < _SAMPLES_PER_CONTROL * controls:
            return self.mean, plain
        # The leverage is large where a control's mean lies on paths too rare to have been seen.
        slopes = self.slopes()
        leverage = self.count * self.control_mean @ self._solve(self.control_squares, self.control_mean)
        errors = np.sqrt(self.variances(slopes) * (1 + leverage) / (self.count - 1.0 - controls))
        return np.where(errors < plain, self.mean - slopes @ self.control_mean, self.mean), np.minimum(
            errors, plain
        )

    def slopes(self, *others: "Moments") -> Floats:
        """Of each value's regression on the controls, by value and control. `others` join the fit."""
        squares = sum((each.control_squares for each in others), self.control_squares)
        return self._solve(squares, sum((each.cross for each in others), self.cross).T).T

    def _solve(self, squares: Floats, right: Floats) -> Floats:
        """The ridge sidelines a control that is constant, or a copy of the others, up to rounding."""
        ridge = self.count * _ROUNDING_RIDGE + _COLLINEARITY_RIDGE * np.diag(squares)
        return np.linalg.solve(squares + np.diag(ridge), right).astype(np.float64)

    def variances(self, slopes: Floats) -> Floats:
        """Of each value less its controls."""
        explained = np.einsum("vc,vc->v", slopes, 2 * self.cross - slopes @ self.control_squares)
        return np.maximum(self.squares - explained, 0) / self.count

    def effective_count(self) -> Floats:
        """Roughly how many samples stand apart from the rest, where most are alike."""
        varies = self.squares > 1e-26 * self.count * self.mean**2  # by more than rounding
        return np.divide(self.distances**2, 4 * self.squares, out=np.zeros_like(self.mean), where=varies)
