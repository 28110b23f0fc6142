"""Baselines of formats 1 and 2, whose bounds on the bias took for granted that the grids converge.

The grids themselves are gone, but their numbers of steps are kept. Where a grid left some paths unresolved,
the interval is widened by what they may hide, as it would be today.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyWarning
from analytic.model import Model
from analytic.products import Product
from analytic.rates import RateCurve
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.products import sampler_on_dates
from simlab.simulation.dynamics import Move
from simlab.simulation.models import dynamics_of
from simlab.simulation.settings import MonteCarlo

# On unresolved paths a vanilla's changes fall by a half, and not a quarter, which triples today's bound.
_MORE_BIAS = 2.0
_MOSTLY_CALM = 0.1  # the share of unresolved paths from which all of that is added
_WORTH_A_WARNING = 0.1  # of an interval's width


def with_bias_checked(
    columns: dict[str, Any], model: Model, products: Sequence[tuple[Product, RateCurve]]
) -> dict[str, Any]:
    allowances, start = [], 0
    for product, rates in products:
        own = {name: column[start : start + product.strikes.size] for name, column in columns.items()}
        held = product.as_european() if product.early_exercise else product  # type: ignore[attr-defined]
        allowances.append(_allowance(sampler_on_dates(dynamics_of(model), held, rates, MonteCarlo()), own))
        start += product.strikes.size
    more = np.concatenate(allowances)
    if count := (more > _WORTH_A_WARNING * (columns["upper"] - columns["lower"])).sum():
        warnings.warn(
            f"{count} of the baseline's intervals were recorded on steps too long for this model's variance, "
            "and have been widened; record it again",
            AccuracyWarning,
            stacklevel=4,
        )
    widened = {
        "bias": columns["bias"] + more,
        "lower": columns["lower"] - more,
        "upper": columns["upper"] + more,
    }
    return columns | widened


def _allowance(sampler: PayoffSampler, recorded: dict[str, Any]) -> Floats:
    dynamics, expiry = sampler.dynamics, sampler.product.expiry
    whole = Move(0.0, expiry, (sampler.product.futures[-1].maturity_on(expiry),))
    found = np.zeros(sampler.floor.size)
    for check in np.flatnonzero(recorded["steps"] > 0).tolist():
        step, checks = expiry / recorded["steps"][check], np.array([check])
        calm = dynamics.unresolved_share(whole, step, np.zeros(1)).item()
        found[check] = _MORE_BIAS * min(calm / _MOSTLY_CALM, 1) * recorded["bias"][check]
        shares = [
            dynamics.unresolved_share(move, step, distances[checks]) for move, distances in sampler.jumps()
        ]
        if np.any(shares):
            found[check] += sampler.tails(checks, recorded["estimate"][checks], np.max(shares, axis=0)).sum()
    return found
