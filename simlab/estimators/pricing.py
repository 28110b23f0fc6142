"""Prices by simulation."""

import warnings

import numpy as np
import xarray as xr

from analytic import checks
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import Model
from analytic.products import European, Product, check_product
from simlab.estimators.european import EuropeanEstimator
from simlab.estimators.moments import Moments
from simlab.estimators.results import price_dataset
from simlab.simulation.blocks import RUN, reduce_paths
from simlab.simulation.settings import MonteCarlo, check_run
from simlab.simulation.tile import LANES

_FEWEST_CARRYING_PATHS = 10
_VALUES_PER_RUN = 2**20


def price(model: Model, product: Product, monte_carlo: MonteCarlo, rate: float = 0.0) -> xr.Dataset:
    """A Dataset of `value` and `std_error`, in the shape of the strike. Americans add `lower` and `upper`.

    The standard error covers sampling noise; `validate` also measures the bias of the time steps. Paths are
    streamed through dask, so memory does not grow with their number.
    """
    check_run(model, monte_carlo, check_product(product).expiry)
    rate = checks.finite("rate", rate)
    discount = checks.discount_factor(rate, product.expiry)
    if monte_carlo.paths < 4:
        raise InvalidArgument(f"paths must be at least 4 to give a standard error, got {monte_carlo.paths}")
    if product.early_exercise:
        from simlab.estimators.american.pricing import price_american  # late, to keep a first price quick

        return price_american(
            model, product, monte_carlo, rate, lambda twin: price(model, twin, monte_carlo, rate)
        )
    estimator = EuropeanEstimator.choose(model, product, monte_carlo)
    run = min(RUN, LANES * max(1, _VALUES_PER_RUN // (LANES * product.strikes.size)))
    moments = reduce_paths(estimator.moments, Moments.merge, range(monte_carlo.paths), run)
    _warn_of_unsound_errors(estimator, moments)
    mean, error = moments.estimate()
    value = np.maximum(mean + estimator.offsets, 0)
    return price_dataset(
        model, product, monte_carlo, rate, {"value": discount * value, "std_error": discount * error}
    )


def _warn_of_unsound_errors(estimator: EuropeanEstimator, moments: Moments) -> None:
    product, factors = estimator.product, [factor.as_stochastic() for factor in estimator.model.factors]
    is_random = product.expiry > 0 and any(f.v0 + f.kappa * f.theta > 0 for f in factors)
    is_exact = estimator.is_conditional and all(f.sigma == 0 and f.rho == 0 for f in factors)
    unreached = product.strikes[moments.effective_count() < _FEWEST_CARRYING_PATHS]
    if not estimator.has_variance:
        cause = (
            "the payoff has infinite variance, as the futures price's second moment explodes before expiry"
        )
    elif unreached.size and is_random and not (is_exact and isinstance(product, European)):
        cause = f"too few paths reach the strikes {unreached[:5].tolist()}; raise paths"
    else:
        return
    warnings.warn(f"std_error understates the error: {cause}", AccuracyWarning, stacklevel=3)
