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
        return cls(
            values.shape[1], mean, squares, control_mean, cross, np.einsum("cp,dp->cd", controls, controls)
        )

    def merge(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        share, weight = other.count / count, self.count * other.count / count
        gap, control_gap = other.mean - self.mean, other.control_mean - self.control_mean
        return Moments(
            count,
            self.mean + share * gap,
            self.squares + other.squares + weight * gap * gap,
            self.control_mean + share * control_gap,
            self.cross + other.cross + weight * np.outer(gap, control_gap),
            self.control_squares + other.control_squares + weight * np.outer(control_gap, control_gap),
        )

    def estimate(self) -> tuple[Floats, Floats]:
        """Each value's mean and standard error: the intercept of its regression on the controls."""
        controls = self.control_mean.size
        if controls == 0 or self.count < _SAMPLES_PER_CONTROL * controls:
            return self.mean, np.sqrt(self.squares / ((self.count - 1.0) * self.count))
        slopes = self.slopes()
        residual = np.maximum(self.squares - (slopes * self.cross).sum(axis=1), 0)
        variance = residual / (self.count - 1.0 - controls)
        return self.mean - slopes @ self.control_mean, np.sqrt(variance / self.count)

    def slopes(self) -> Floats:
        """Of each value's regression on the controls, by value and control."""
        # The ridge sidelines a control that is constant, or a copy of the others, up to rounding.
        ridge = self.count * _ROUNDING_RIDGE + _COLLINEARITY_RIDGE * np.diag(self.control_squares)
        return np.linalg.solve(self.control_squares + np.diag(ridge), self.cross.T).T.astype(np.float64)

    def effective_count(self) -> Floats:
        """For values of one sign, roughly how many samples carry each mean."""
        power = self.mean**2 + self.squares / self.count
        return self.count * np.divide(self.mean**2, power, out=np.zeros_like(power), where=power > 0)
