"""The size of the next look: more paths or finer steps, whichever is lacking.

Nothing here bears on the error rates: each look has fresh paths, so any choice from earlier ones is safe.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from analytic.arrays import Floats
from simlab.simulation.settings import MAX_PATHS, MAX_STEPS
from simlab.validation.evidence import Evidence, Plan, Reference

_POWER = 1.8  # spare standard errors, so that a look of the planned size usually decides
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 16.0  # in work, from look to look
_MOST_REFINEMENT = 4  # from look to look: the bias on a coarse grid is a poor guide to much finer ones
_REFINEMENTS = tuple(2**n for n in range(13))


class Need(NamedTuple):
    """A look that would probably decide."""

    refinement: int
    paths: float
    coupled_paths: float
    work: float


def work_of(reference: Reference, plan: Plan, checks: int) -> float:
    plain, coupled = reference.work(plan.steps, checks)
    return plain * plan.paths + coupled * plan.coupled_paths


def room(evidence: Evidence, values: Floats, accepted: Floats) -> Floats:
    """How far the truth probably lies from the nearest edge of the tolerance."""
    seen = np.abs(accepted - evidence.estimate).min(axis=0)
    if_right = np.abs(accepted - values).min(axis=0)
    may_be_right = np.abs(values - evidence.estimate) <= 2.5 * evidence.std_error + evidence.bias
    return np.where(may_be_right, if_right, np.maximum(seen, evidence.std_error))


def needs(reference: Reference, plan: Plan, evidence: Evidence, rooms: Floats, risk: float) -> list[Need]:
    """One for each refinement of the steps, with paths shared out as in Giles (2008)."""
    counts = np.array([[plan.paths], [plan.coupled_paths]], dtype=float)
    deviations, rooms = evidence.noise * np.sqrt(counts), np.maximum(rooms, 1e-30)
    found = []
    for refinement in _REFINEMENTS if evidence.firm_bias.any() else _REFINEMENTS[:1]:
        costs = np.array(reference.work(plan.steps * refinement, rooms.size))[:, None]
        left = np.maximum(rooms - evidence.firm_bias / refinement, 1e-6 * rooms)
        error = left / (_POWER - ndtri(risk))
        for_noise = deviations / np.sqrt(costs) * (deviations * np.sqrt(costs)).sum(axis=0) / error**2
        for_tails = counts * evidence.unseen / (0.6 * left)
        paths = np.maximum(np.maximum(for_noise, for_tails), counts).max(axis=1)
        found.append(Need(refinement, paths[0], paths[1], float(paths @ costs[:, 0])))
    return found


def next_plan(
    reference: Reference, plan: Plan, options: list[Need], checks: int, budget: float
) -> Plan | None:
    """A step towards the cheapest option, or None if `budget` buys nothing much better than the last look.

    Work grows by stages, since a wrong value often shows long before a right one could be confirmed.
    """
    last, best = work_of(reference, plan, checks), min(options, key=lambda option: option.work)
    if budget < _LEAST_GROWTH * last:
        return None
    work = min(max(best.work, 2 * last), budget)
    if work > _MOST_GROWTH * last:
        work = min(_MOST_GROWTH * last, work / 6)
    finest = min(best.refinement, _MOST_REFINEMENT)
    for option in reversed([option for option in options if option.refinement <= finest]):
        least = plan._replace(steps=plan.steps * option.refinement)
        if least.steps <= MAX_STEPS and (spare := work - work_of(reference, least, checks)) >= 0:
            return _with_more_paths(reference, least, best, spare, checks)
    return None


def _with_more_paths(reference: Reference, plan: Plan, need: Need, work: float, checks: int) -> Plan:
    counts = np.array([plan.paths, plan.coupled_paths], dtype=float)
    lacking = np.array([need.paths, need.coupled_paths]) - counts * (1 - 1e-6)
    counts += lacking * work / (lacking @ reference.work(plan.steps, checks))
    return Plan(plan.steps, *(min(math.floor(count), MAX_PATHS) for count in counts))
