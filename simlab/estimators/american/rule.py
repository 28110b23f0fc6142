"""The exercise rule of Longstaff and Schwartz (2001), fitted backwards on hedged cash flows.

From expiry back, each date regresses the later cash flows on its state, which gives the continuation value,
and exercises where the gain is greater. Training paths start spread from just out of the money to deep in
it, so that every date has paths on both sides of the boundary. With one contract the rule then depends on
neither the price nor the strike.
"""

from dataclasses import dataclass, replace

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american import basis, proxy
from simlab.estimators.american.appraisal import Appraisal
from simlab.estimators.american.problem import FAR, NEAR, TRAINING, VARIANCES, Problem

_FEWEST_PATHS, _MOST_PATHS, _MOST_STORED = 2048, 65536, 2**24
_LEAST_DEVIATION, _GREATEST_DEVIATION = 1e-4, 3  # so that starts neither coincide nor overflow
_TRAINING_DEPTHS = (-0.5, 3.5)  # in standard deviations beyond the edge
_BOUNDARY_DEPTHS = np.linspace(0, 8, 401)


@dataclass(frozen=True)
class Rule:
    problem: Problem
    strike: float
    coefficients: Floats  # by date, feature and power

    def appraise(self, date: int, state: Floats) -> Appraisal:
        return Appraisal(self.problem, self.strike, date, state, self.coefficients[date])

    def never_exercising(self) -> "Rule":
        """The rule that holds to expiry, whose premium is exactly 0."""
        never = basis.never_exercise(self.coefficients.shape[1])
        return replace(self, coefficients=np.tile(never, (len(self.coefficients), 1, 1)))

    def boundary(self) -> Floats:
        """By date, the price or spread nearest the money that is exercised with variances at their means."""
        problem = self.problem
        critical = [*(self._critical(date) for date in range(problem.last)), self.strike]
        return problem.weights.price / problem.weights.strike * critical  # a spot's, from its forward's

    def _critical(self, date: int) -> float:
        edge = self.problem.edge(date)
        state = _states_in_the_money(self.problem, self.strike, date, edge, _BOUNDARY_DEPTHS)
        appraisal, underlying = self.appraise(date, state), state[NEAR] - state[FAR]
        if not appraisal.exercises.any():
            return np.nan
        first = int(appraisal.exercises.argmax())
        around = slice(max(first - 1, 0), first + 1)
        return float(np.interp(0, (appraisal.gains - appraisal.holding)[around], underlying[around]))


def fit_rules(problem: Problem, strikes: Floats, paths: int) -> list[Rule]:
    """On about so many paths."""
    growth = _training_paths(problem, paths)
    if len(problem.futures) == 1:
        rule = _fit(problem, 1.0, growth)
        return [replace(rule, strike=strike) for strike in strikes.tolist()]
    return [_fit(problem, strike, growth) for strike in strikes.tolist()]


def _training_paths(problem: Problem, wanted: int) -> Floats:
    """States by date, with prices as multiples of today's."""
    affordable = _MOST_STORED // (problem.dates.size * problem.state_size)
    count = max(_FEWEST_PATHS, min(wanted, _MOST_PATHS, affordable))
    paths = problem.start(range(count), TRAINING)
    states = np.array([problem.state_on(date, paths) for date in range(problem.dates.size)])
    states[:, : len(problem.futures)] /= paths.initial_prices[:, None]
    return states


def _training_starts(problem: Problem, strike: float, count: int) -> Floats:
    """What the training states are multiplied by.

    A spot's carry moves the edge from date to date, and on a curve back and forth. Each date that can gain
    has an equal share of the starts, so that one with a remote edge does not draw them all away.
    """
    dates = np.flatnonzero(problem.gaining_dates).tolist() or [0]
    outward = sorted(map(problem.edge, dates), reverse=problem.terms.sign < 0)
    edges = np.exp(np.interp(np.linspace(0, len(dates) - 1, count), range(len(dates)), np.log(outward)))
    starts = _states_in_the_money(problem, strike, 0, edges, np.linspace(*_TRAINING_DEPTHS, count))
    starts[VARIANCES:] = 1
    return starts


def _fit(problem: Problem, strike: float, growth: Floats) -> Rule:
    starts = _training_starts(problem, strike, growth.shape[2])
    following = growth[-1] * starts
    cash = problem.opposite_payoff(following, strike)
    fitted = [basis.never_exercise(1 + 2 * problem.random_variances.size)]
    for date in reversed(range(problem.last)):
        state = growth[date] * starts
        appraisal = Appraisal(problem, strike, date, state, fitted[-1])  # the next date's fit sizes the hedge
        cash -= appraisal.hedge_gains(following).american
        open_ = appraisal.gains > 0
        targets = cash[open_] / (appraisal.gains + appraisal.proxies)[open_]
        fitted.append(basis.regress(targets, appraisal.positions[open_], appraisal.features[:, open_]))
        appraisal.revise(fitted[-1])
        cash, following = np.where(appraisal.exercises, appraisal.gains, cash), state
    return Rule(problem, strike, np.array(fitted[:0:-1]))


def _states_in_the_money(
    problem: Problem, strike: float, date: int, edges: Floats | float, depths: Floats
) -> Floats:
    """States beyond `edges` times the strike, by `depths` standard deviations of what is left to expiry."""
    state = problem.central_state(date, depths.size)
    moved, fixed, direction = (NEAR, FAR, 1) if strike >= 0 else (FAR, NEAR, -1)  # so both stay positive
    state[moved] = state[fixed] + abs(strike) * edges
    variances, _ = proxy.ratio_variances(state, strike, problem.loadings, problem.outlooks[date].remaining)
    deviations = np.clip(np.sqrt(variances), _LEAST_DEVIATION, _GREATEST_DEVIATION)
    state[moved] *= np.exp(direction * problem.terms.sign * depths * deviations)
    return state
