"""Why a check was left open, and the budget that may decide it."""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.multilevel.convergence import SLOWEST_RATIO
from simlab.estimators.samplers.sampler import Mask
from simlab.validation.engine.margins import EDGE_SHARE
from simlab.validation.engine.reference import Evidence, Reference

_FORECAST_MARGIN = 1.5  # forecasts fall short, since a margin shrinks as often as it grows
_LEAST_INCREASE = 2  # of a budget that is advised
_LARGE_PART = 0.5  # of a half-width, for a term to be named as what is lacking


class Reason(NamedTuple):
    text: str
    budget: float = math.nan  # where none is known to help


def changes_as_text(changes: Floats) -> str:
    return ", ".join(f"{change:.2g}" for change in changes[~np.isnan(changes)])


def explain(
    reference: Reference,
    evidence: Evidence,
    margins: Floats,
    is_open: Mask,
    *,
    is_on_edge: Mask,
    budget: float,
    was_cut_short: bool,
) -> list[Reason]:
    """For each check of `reference` that `is_open`, once it has stopped."""
    spent, is_beyond_any_grid = reference.spent.per_product, reference.is_beyond_any_grid(margins)
    forecast = reference.forecast(np.where(is_beyond_any_grid, np.inf, margins)).per_product
    needed = max(spent + _FORECAST_MARGIN * forecast, _LEAST_INCREASE * spent)
    found = []
    for check in np.flatnonzero(is_open).tolist():
        own, caveat = evidence.of(check), reference.caveats[check]
        if is_on_edge[check]:
            found.append(_advising(needed / EDGE_SHARE, "its error is on the edge of the tolerance", caveat))
        elif was_cut_short:
            found.append(_advising(needed, "left open, as another check had failed", caveat))
        elif own.paths == 0:
            found.append(_advising(needed, "the first stage is beyond the budget", caveat))
        elif is_beyond_any_grid[check]:
            found.append(Reason(f"{_lack_of_steps(own)}; no grid that simlab can step is fine enough"))
        elif math.isinf(own.tails):
            found.append(Reason(caveat))
        else:
            found.append(_advising(max(needed, _LEAST_INCREASE * budget), _lack(own), caveat))
    return found


def _advising(budget: float, *causes: str) -> Reason:
    return Reason("; ".join([*filter(None, causes), f"a budget near {budget:.0e} may decide"]), budget)


def _lack(own: Evidence) -> str:
    if own.bias >= _LARGE_PART * own.half_width and own.bias > own.tails:
        return _lack_of_steps(own)
    if own.tails >= _LARGE_PART * own.half_width:
        return "needs more paths, as rare ones may carry much of its value"
    return "needs more paths"


def _lack_of_steps(own: Evidence) -> str:
    if own.unresolved > _LARGE_PART * min(own.half_width, own.bias):
        return "needs finer steps, as on many paths the variance dies faster than a step"
    if math.isinf(own.bias):
        sizes = changes_as_text(own.changes)
        if own.change_ratio > SLOWEST_RATIO:
            return f"needs finer steps, as the changes between grids ({sizes}) are not seen to converge"
        return f"needs more work, as the changes between grids ({sizes}) are too noisy to show convergence"
    return "needs finer steps"
