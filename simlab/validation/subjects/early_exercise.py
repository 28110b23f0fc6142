"""The bracket for each option whose early exercise can gain. Finite differences guide it if they can."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.american import one_state
from analytic.american.grid.guide import Tabulation
from analytic.american.grid.problem import Problem
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from simlab.estimators.american.ceilings import fixed_date_values
from simlab.estimators.american.guided.by_price import PriceGuidedGroup, Reach
from simlab.estimators.american.guided.guide import Guide
from simlab.estimators.american.guided.samples import GuidedGroup, scouted_deviation
from simlab.estimators.american.terms import Terms
from simlab.estimators.samplers.sampler import Indices
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.bracket import Bracket
from simlab.validation.engine.guided_bounds import GuidedBounds
from simlab.validation.engine.guided_bracket import GuidedBracket
from simlab.validation.engine.reference import Reference, References
from simlab.validation.guide import Case, mesh_problem

_WORK_PER_NODE, _WORK_PER_PRICE_NODE = 3.0, 10.0  # and step, as measured in steps of one factor on one path
_ROUGH_RESOLUTION = 0.1


@dataclass
class FiniteDifferenceGuides:
    """For a lognormal model, under which one guide serves every strike."""

    terms: Terms
    problem: Problem
    seed: int
    keeping_last: Callable[..., Any]  # calls a function, unless the last call was the same

    @property
    def deviations(self) -> Floats:
        return self.terms.product.strikes * min(self._log_deviation, 1)

    def work(self, checks: Indices, resolution: float) -> float:
        return _WORK_PER_NODE * Tabulation(self.problem, resolution).work

    def guide(self, resolution: float) -> Guide:
        return self.keeping_last(solve, self.problem, resolution)

    def group(self, dates: Floats, checks: Indices, least_noise: Floats, seed: int) -> GuidedGroup:
        return GuidedGroup(self.terms, dates, checks, self._log_deviation, least_noise, seed)

    @functools.cached_property
    def _log_deviation(self) -> float:
        return scouted_deviation(self.terms, self.seed)


@dataclass
class PriceGuides:
    """For equations whose only state is the price. Each strike has a guide of its own."""

    terms: Terms
    problem: one_state.Problem
    seed: int

    @property
    def deviations(self) -> Floats:
        return np.full(self.terms.product.strikes.size, self._reach.deviation)

    def work(self, checks: Indices, resolution: float) -> float:
        return _WORK_PER_PRICE_NODE * checks.size * self.problem.work(resolution)

    def guide(self, resolution: float) -> Callable[[float], Guide]:
        return functools.partial(solve_at_strike, self.problem, resolution)

    def group(self, dates: Floats, checks: Indices, least_noise: Floats, seed: int) -> PriceGuidedGroup:
        return PriceGuidedGroup(self.terms, dates, checks, self._reach, least_noise, seed)

    def rough_prices(self) -> Floats:
        return self.problem.prices(_ROUGH_RESOLUTION)

    @functools.cached_property
    def _reach(self) -> Reach:
        return Reach.scouted(self.terms, self.seed)


def brackets(
    options: Sequence[tuple[Indices, Terms]], monte_carlo: MonteCarlo, keeping_last: Callable[..., Any]
) -> References:
    def bracket(terms: Terms) -> Reference:
        if terms.has_price_walk and not terms.is_certain:
            in_price = one_state.Problem(terms.dynamics.model, terms.product, terms.rates)
            guides = PriceGuides(terms, in_price, monte_carlo.seed)
            return GuidedBounds(terms, monte_carlo, guides, fixed_date_values(terms), guides.rough_prices)
        if (problem := _problem_of(terms)) is None:
            return Bracket(terms, monte_carlo)
        return GuidedBracket(
            terms, monte_carlo, FiniteDifferenceGuides(terms, problem, monte_carlo.seed, keeping_last)
        )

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


def solve_at_strike(problem: one_state.Problem, resolution: float, strike: float) -> Guide:
    with np.errstate(all="ignore"):
        dates, forwards, values = problem.solve(strike, resolution)
        return Guide(dates, forwards, (), values.astype(np.float32))
