"""A verdict on the mean of the instantaneous correlation of two contracts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytic.arrays import Floats
from analytic.model import Model
from simlab.simulation.paths import Refinement
from simlab.simulation.settings import MonteCarlo
from simlab.validation.claims import Claims, ask
from simlab.validation.evidence import Indices
from simlab.validation.ladder import Ladder
from simlab.validation.laws import Legs
from simlab.validation.report import Report, report_on
from simlab.validation.sampler import Sampler
from simlab.validation.settings import Settings


def validate_mean_correlation(
    value: float, model: Model, time: float, maturities: ArrayLike, **options: Any
) -> Report:
    """`options` are the tolerance, alpha, seed and budget of `validate`."""
    settings, legs = Settings.checked(monte_carlo=None, **options), Legs(model, time, maturities)
    claims = Claims.of({"time": time}, ask(lambda: value, ()), settings)
    reference = Ladder(_Correlations(legs), settings.monte_carlo)
    return report_on([(claims, reference)], model, settings, legs.arguments())


class _Correlations(Sampler):
    def __init__(self, legs: Legs) -> None:
        super().__init__(legs.model, legs.horizon, np.zeros(1), np.ones(1))
        self._legs, self.is_constant = legs, self.has_fixed_variances

    def samples(
        self, checks: Indices, monte_carlo: MonteCarlo, numbers: range, stream: int, refinement: Refinement
    ) -> tuple[Floats, None]:
        paths = self._legs.paths(self.model, monte_carlo, numbers, stream, refinement)
        covariance = np.einsum("if,jf,fp->ijp", paths.weights(), paths.weights(), paths.variances())
        scale = np.sqrt(covariance[0, 0] * covariance[1, 1])
        return np.divide(covariance[0, 1], scale, out=np.ones_like(scale), where=scale > 0)[None], None
