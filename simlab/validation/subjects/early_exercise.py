"""The bracket for each option whose early exercise can gain. Finite differences guide it if they can."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.american.grid.guide import Tabulation
from analytic.american.grid.problem import Problem
from analytic.errors import InvalidArgument
from simlab.estimators.american.guided.guide import Guide
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.bracket import Bracket
from simlab.validation.engine.guided_bracket import GuidedBracket
from simlab.validation.engine.reference import Reference, References
from simlab.validation.guide import Case, mesh_problem

_WORK_PER_NODE = 3.0  # and step, as measured in steps of one factor on one path


class FiniteDifferenceGuides(NamedTuple):
    problem: Problem
    keeping_last: Callable[..., Any]  # calls a function, unless the last call was the same

    def work(self, resolution: float) -> float:
        return _WORK_PER_NODE * Tabulation(self.problem, resolution).work

    def guide(self, resolution: float) -> Guide:
        return self.keeping_last(solve, self.problem, resolution)


def brackets(
    options: Sequence[tuple[Indices, Terms]], monte_carlo: MonteCarlo, keeping_last: Callable[..., Any]
) -> References:
    def bracket(terms: Terms) -> Reference:
        if (problem := _problem_of(terms)) is None:
            return Bracket(terms, monte_carlo)
        return GuidedBracket(terms, monte_carlo, FiniteDifferenceGuides(problem, keeping_last))

    return [(places, bracket(terms)) for places, terms in options]


def _problem_of(terms: Terms) -> Problem | None:
    """None where no guide is needed, or none can be had or followed."""
    if not terms.needs_a_rule:
        return None
    if (problem := mesh_problem(Case(terms.dynamics.model, terms.product, terms.rates.given))) is None:
        return None
    (future,) = terms.european.futures
    if terms.dynamics.walk(future.maturity, np.array([0.0, terms.product.expiry])) is None:
        return None
    try:
        Tabulation(problem, resolution=1)  # refuses a strike too far out for a mesh
    except InvalidArgument:
        return None
    return problem


def solve(problem: Problem, resolution: float) -> Guide:
    with np.errstate(all="ignore"):  # a guide that overflows is only a poor one
        return Guide(*Tabulation(problem, resolution).solve())
