"""Policy: the half-width that each check should aim for, and when one is no longer worth the work."""

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.samplers.sampler import Mask
from simlab.estimators.work import Work
from simlab.validation.engine.claims import Claims
from simlab.validation.engine.reference import Evidence

_BENEFIT_OF_DOUBT = 0.5  # in standard errors. An estimate that noise has put beside an edge may well leave it
# An error on the edge of the tolerance can take any amount of work, and after a failure it changes nothing.
_EDGE_WIDTH = 0.5  # of an interval, in tolerances
EDGE_SHARE = 0.02  # of the budget


def first_margins(claims: Claims) -> Floats:
    """The first stage takes in even the checks that bounds decide, so that the report has their estimates."""
    return np.where(np.isfinite(claims.values), claims.tolerances(), np.inf)


def later_margins(claims: Claims, evidence: Evidence, floor: Floats, ceiling: Floats) -> Floats:
    """From each estimate to the nearest edge of what is accepted. Edges beyond the bounds are none."""
    least, greatest = claims.accepted
    least = np.where(least > floor, least, -np.inf)
    greatest = np.where(greatest < ceiling, greatest, np.inf)
    with np.errstate(invalid="ignore"):
        to_edge = np.minimum(np.abs(evidence.estimate - least), np.abs(evidence.estimate - greatest))
        margins = to_edge + _BENEFIT_OF_DOUBT * evidence.std_error
        is_inside = (least <= evidence.estimate) & (evidence.estimate <= greatest)
        return np.where(is_inside, np.minimum(margins, (greatest - least) / 2), margins)


def room_above(claims: Claims, evidence: Evidence) -> Floats:
    """From each estimate up to the next edge of what is accepted. Infinite if there is none."""
    least, greatest = claims.accepted
    next_edge = np.select(
        [evidence.estimate < least, evidence.estimate < greatest], [least, greatest], np.inf
    )
    return next_edge - np.nan_to_num(evidence.estimate)


def is_on_edge(claims: Claims, evidence: Evidence) -> Mask:
    """For a check that is still open."""
    return evidence.upper - evidence.lower < _EDGE_WIDTH * claims.tolerances()


def has_spent_on_edges(spent: Work, budget: float) -> bool:
    return spent.per_product > EDGE_SHARE * budget
