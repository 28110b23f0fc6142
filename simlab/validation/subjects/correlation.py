"""A verdict on the mean of the instantaneous correlation of two contracts."""

from typing import Any

from numpy.typing import ArrayLike

from analytic.model import Model
from simlab.estimators.samplers.laws import CorrelationSampler
from simlab.validation.engine.claims import Claims, ask
from simlab.validation.engine.settings import Settings
from simlab.validation.report.report import Report
from simlab.validation.subjects.laws import Legs


def validate_mean_correlation(
    value: float, model: Model, time: float, maturities: ArrayLike, **options: Any
) -> Report:
    """`options` are the tolerance, alpha, seed and budget of `validate`."""
    settings, legs = Settings.checked(monte_carlo=None, **options), Legs(model, time, maturities)
    claims = Claims.of({"time": time}, ask(lambda: value, ()), settings)
    return legs.report_on(claims, CorrelationSampler(legs.dynamics, legs.horizon, legs.maturities), settings)
