"""Greeks on a given number of paths. Each takes the largest bump whose bias is lost in its noise."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import Model
from analytic.products import Product, check_product
from simlab.estimators.greeks.bumps import GREEKS, Greek, Scenario, axes_of, check_has_greeks, parts_of
from simlab.estimators.greeks.differences import MOST_HALVINGS, UNSETTLED, BumpedBook
from simlab.estimators.greeks.likelihood import sampler_of
from simlab.estimators.multilevel.levels import BY_PATH, Draws, Levels
from simlab.estimators.power_sums import Shape
from simlab.estimators.results import price_dataset
from simlab.simulation.settings import MonteCarlo, check_run
from simlab.simulation.tile import LANES

_PILOT = 2048  # paths
_BIAS_SHARE, _PLAIN = 0.5, 4.0  # in standard errors: a bias that is lost in noise, and one plain to see
_FEWEST_STEPS = 32  # to expiry. A Greek shows the shape of the law, which a step or two would not have
_FEWEST_EFFECTIVE = 4  # samples, for a standard error that is itself known to about a quarter
_COLUMNS = ("{}", "{}_std_error", "{}_bump_bias")


def greeks(
    model: Model,
    product: Product,
    monte_carlo: MonteCarlo,
    rate: float = 0.0,
    *,
    names: Iterable[str] = GREEKS,
) -> xr.Dataset:
    """A Dataset of `delta`, `gamma`, `vega`, `theta` and `rho`, or those in `names`, as in `analytic.greeks`.

    Each has a `*_std_error`, and a `*_bump_bias` that bounds the bias of its finite difference. Neither
    covers the bias of the time steps, which `validate_greeks` does. Early exercise is refused.
    """
    check_run(model, monte_carlo, check_product(product).expiry)
    today = Scenario(model, product, checks.finite("rate", rate))
    check_has_greeks(model, product)
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not (chosen := dict.fromkeys(checks.one_of("names", name, GREEKS) for name in listed)):
        raise InvalidArgument(f"names must hold at least one of {', '.join(GREEKS)}")
    pace = max(monte_carlo.steps_per_year, _FEWEST_STEPS / product.expiry)
    monte_carlo = dataclasses.replace(monte_carlo, steps_per_year=pace)
    result = price_dataset(model, product, monte_carlo, today.rate, {})
    doubts: dict[str, str] = {}  # with the first Greek that each is of
    dimensions = result.strike.dims if "strike" in result.coords else ()
    for name in chosen:
        parts, axes = parts_of(name, model, product), axes_of(name, model, product)
        found: dict[Greek, Floats] = {}
        distinct = list(dict.fromkeys(parts))
        for together in [[part] for part in distinct] if parts[0].moves_paths else [distinct]:
            columns, doubt = _estimates(together, today, monte_carlo)
            found |= dict(zip(together, columns, strict=True))
            if doubt:
                doubts.setdefault(doubt, name)
        for label, values in zip(_COLUMNS, np.stack([found[part] for part in parts], axis=-1), strict=True):
            result[label.format(name)] = (
                (*dimensions, *axes),
                values.reshape((*product.shape, *axes.values())),
            )
    for doubt, name in doubts.items():
        warnings.warn(f"{name}_std_error may understate the error: {doubt}", AccuracyWarning, stacklevel=2)
    return result


def _estimates(parts: Sequence[Greek], today: Scenario, monte_carlo: MonteCarlo) -> tuple[Floats, str]:
    """By part, column and strike; and any cause for doubt. Pilot paths settle most bumps at little cost."""
    halvings = np.zeros(len(parts), int)
    while True:
        pairs = zip(parts, halvings.tolist(), strict=True)
        book = BumpedBook([sampler_of(part, today, monte_carlo, times) for part, times in pairs])
        is_constant = book.samplers[0].is_constant
        paths, few = (LANES, LANES) if is_constant else (LANES * math.ceil(monte_carlo.paths / LANES), _PILOT)
        pilot = Draws.from_pilot(book, monte_carlo, few)
        centres, slack = pilot.centres + book.by_check("offsets"), book.slack(pilot.centres, 0)
        doubts, errors = _PLAIN * np.sqrt(pilot.variances / few), np.sqrt(pilot.variances / paths)
        more = book.halvings_needed(centres, doubts + slack / 20, _BIAS_SHARE * errors[book.d])
        if is_settled := not (more * (halvings < MOST_HALVINGS)).any():
            levels = Levels(pilot)
            levels.add(np.full((1, book.size), float(paths)))
            samples = Shape.of(levels.sums[BY_PATH, :, 0])
            means, errors = centres + samples.mean, np.sqrt(samples.variance / samples.size)
            more = book.halvings_needed(means, _PLAIN * errors + slack / 20, _BIAS_SHARE * errors[book.d])
        if is_settled and not (more * (halvings < MOST_HALVINGS)).any():
            break
        halvings = np.minimum(halvings + more, MOST_HALVINGS)
    is_open = book.by_check("ceiling") - book.by_check("floor") > 4 * slack
    is_thin = (samples.effective_count < _FEWEST_EFFECTIVE) & is_open & (not is_constant)
    columns = np.array([means[book.d], errors[book.d], np.abs(means[book.b])]).reshape(3, len(parts), -1)
    doubt = UNSETTLED if more.any() else _doubt(book, today.product, is_thin[book.d].reshape(len(parts), -1))
    return columns.swapaxes(0, 1), doubt


def _doubt(book: BumpedBook, product: Product, is_thin: Floats) -> str:
    if any(term.sampler.has_infinite_variance for term in book.samplers[0].terms):
        return "the payoff has infinite variance, as the futures price's second moment explodes before expiry"
    if (strikes := product.strikes[is_thin.any(axis=0)]).size:
        where = "" if np.isnan(strikes).any() else f" at the strikes {strikes[:5].tolist()}"
        return f"too few paths carry it{where}; raise paths"
    return ""
