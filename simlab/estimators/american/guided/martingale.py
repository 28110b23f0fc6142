"""A lower and an upper bound on each path (Rogers 2002; Haugh and Kogan 2004).

With g what exercise pays, any rule tau and any martingale M that starts at 0,

    E (g - M)(tau)  <=  the price  <=  E max over the dates of (g - M).

The rule stops where the guide u meets the payoff. M holds the first two terms of Taylor's series of u:

    dM = u_f df + sum of u_v s_v + (1/2) sum over i and j of u_ij (s_i s_j - E s_i s_j).

Each s is a surprise: the log-return or a variance, less its mean given the date before. The derivatives are
read on that date, so M is a martingale whatever the guide. A good one leaves both samples nearly constant.

The best rule never stops where the payoff is below 0, or below what the expiry pays at the same forward
(Jensen's inequality). So neither the rule nor the maximum takes those dates in.

An option's value is convex in f and lies between its payoff and its ceiling, which limits f u_f. The hedge
keeps to those limits, so that a call's samples have no heavier tails than a put's.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.jit import inline, kernel, uncounted
from simlab.estimators.american.guided.guide import (
    MOST_VARIANCES,
    Table,
    Values,
    cubic_at,
    fill_date,
    read_line,
    read_plane,
    read_space,
)
from simlab.estimators.american.guided.schedule import Schedule
from simlab.simulation.elementary import exp, larger

_ROWS = 1 + MOST_VARIANCES  # of the largest state


class Accounts(NamedTuple):
    """By strike and path, for a strike of 1."""

    gains: Floats  # M
    lower: Floats  # g - M where the rule stopped, or NaN until then
    upper: Floats  # the greatest g - M so far
    promised: Floats  # u, today
    shocks: Floats  # by path alone: the sum of the log-return's surprises

    @classmethod
    def opened(cls, strikes: int, paths: int) -> "Accounts":
        return cls(
            gains=np.zeros((strikes, paths)),
            lower=np.full((strikes, paths), np.nan),
            upper=np.full((strikes, paths), -np.inf),
            promised=np.zeros((strikes, paths)),
            shocks=np.zeros(paths),
        )

    def of_strike(self, row: int) -> "Accounts":
        return Accounts(self.gains[row], self.lower[row], self.upper[row], self.promised[row], self.shocks)

    def closed(self, schedule: Schedule, forwards: Floats) -> tuple[Floats, Floats]:
        """Each bound's samples, from the forwards at the expiry."""
        paid, paid_at_most = (
            np.maximum(level + slope * forwards, 0)
            for level, slope in (schedule.pays[-1], schedule.pays_at_most[-1])
        )
        lower = np.where(np.isnan(self.lower), paid - self.gains, self.lower)
        return lower, np.maximum(self.upper, paid_at_most - self.gains)


class Moves(NamedTuple):
    """By path, over one step. All but `growth` have a mean of 0."""

    growth: Floats  # of the forward, from today to the step's start
    relative: Floats  # df / f
    surprises: Floats  # s, by row of the state
    products: Floats  # s_i s_j less its mean, by row and row


class Hedges(NamedTuple):
    """By path, what the guide says of one strike on one date."""

    values: Floats  # u
    held: Floats  # f u_f
    other_gains: Floats  # the rest of dM


@kernel
def follow(
    accounts: Accounts,
    states: Floats,
    first_date: int,
    means: Floats,
    covariances: Floats,
    moneyness: Floats,
    schedule: Schedule,
    table: Table,
) -> None:
    """Exercise and hedge on each date of a `Walk`'s block but the last. `moneyness` is f today, by strike."""
    paths = states.shape[2]
    moves = Moves(np.empty(paths), np.empty(paths), np.zeros((_ROWS, paths)), np.zeros((_ROWS, _ROWS, paths)))
    hedges = Hedges(np.empty(paths), np.empty(paths), np.empty(paths))
    values = np.empty(table.values.shape[1], np.float32)
    for path in range(paths):
        moves.growth[path] = exp(states[0, 0, path])
    for step in range(len(states) - 1):
        date = first_date + step
        _measure(moves, states[step], states[step + 1], means[date], covariances[date])
        fill_date(values, table, date)
        for strike in range(moneyness.size):
            _consult(hedges, values, table, moneyness[strike], states[step], moves)
            if date == 0:
                for path in range(paths):
                    accounts.promised[strike, path] = hedges.values[path]
            if schedule.is_open[date]:
                exercise(accounts, strike, moneyness[strike], moves.growth, hedges.values, schedule, date)
            _hedge(accounts.gains[strike], moneyness[strike], moves, hedges, schedule, date)
        for path in range(paths):
            accounts.shocks[path] += moves.surprises[0, path]
            moves.growth[path] *= 1 + moves.relative[path]


@inline
def _measure(moves: Moves, state: Floats, following: Floats, means: Floats, covariances: Floats) -> None:
    rows, paths = state.shape
    for path in range(paths):
        moves.relative[path] = exp(following[0, path] - state[0, path]) - 1
    for i in range(rows):
        surprise = moves.surprises[i]
        for path in range(paths):
            surprise[path] = following[i, path]
        if i == 0:
            for path in range(paths):
                surprise[path] -= state[0, path]
        _subtract_line(surprise, means[i], state)
        for j in range(i + 1):
            product, other = moves.products[j, i], moves.surprises[j]
            for path in range(paths):
                product[path] = surprise[path] * other[path]
            _subtract_line(product, covariances[j, i], state)


@inline
def _subtract_line(values: Floats, line: Floats, state: Floats) -> None:
    level = line[0]
    for path in range(values.size):
        values[path] -= level
    for row in range(1, len(state)):
        slope, variances = line[row], state[row]
        for path in range(values.size):
            values[path] -= slope * variances[path]


@uncounted
def _consult(
    hedges: Hedges, values: Values, table: Table, moneyness: float, state: Floats, moves: Moves
) -> None:
    variances, line_size = len(state) - 1, table.forwards.nodes.size
    s, ss = moves.surprises, moves.products
    for path in range(state.shape[1]):
        f = moneyness * moves.growth[path]
        in_forward = cubic_at(table.forwards, f)
        if variances == 0:
            u = read_line(values, 0, in_forward)
        elif variances == 1:
            u = read_plane(values, 0, in_forward, cubic_at(table.first, state[1, path]), line_size)
        else:
            in_first = cubic_at(table.first, state[1, path])
            in_second = cubic_at(table.second, state[2, path])
            plane_size = table.second.nodes.size * line_size
            u = read_space(values, in_forward, in_first, in_second, plane_size, line_size)
        gains = u.ff * f * f * ss[0, 0, path] / 2
        if variances > 0:
            gains += u.v1 * s[1, path] + u.f_v1 * f * ss[0, 1, path] + u.v1_v1 * ss[1, 1, path] / 2
        if variances > 1:
            gains += u.v2 * s[2, path] + u.f_v2 * f * ss[0, 2, path] + u.v2_v2 * ss[2, 2, path] / 2
            gains += u.v1_v2 * ss[1, 2, path]
        hedges.values[path], hedges.held[path], hedges.other_gains[path] = u.u, u.f * f, gains


@inline
def exercise(
    accounts: Accounts,
    strike: int,
    moneyness: float,
    growth: Floats,
    values: Floats,
    schedule: Schedule,
    date: int,
) -> None:
    gains, lower, upper = accounts.gains[strike], accounts.lower[strike], accounts.upper[strike]
    pays, at_expiry = _line(schedule.pays, date), _line(schedule.pays, -1)
    tempts = _line(schedule.tempts, date)
    for path in range(gains.size):
        f = moneyness * growth[path]
        may_gain = _at(pays, f) > max(_at(at_expiry, f), 0.0)
        stops = may_gain & (values[path] < _at(tempts, f)) & np.isnan(lower[path])
        lower[path] = _at(pays, f) - gains[path] if stops else lower[path]
    pays, at_expiry = _line(schedule.pays_at_most, date), _line(schedule.pays_at_most, -1)
    for path in range(gains.size):
        f = moneyness * growth[path]
        may_gain = _at(pays, f) > max(_at(at_expiry, f), 0.0)
        upper[path] = larger(_at(pays, f) - gains[path] if may_gain else -np.inf, upper[path])


@inline
def _hedge(
    gains: Floats, moneyness: float, moves: Moves, hedges: Hedges, schedule: Schedule, date: int
) -> None:
    is_call = schedule.pays[date, 1] > 0
    per_growth, cash = moneyness * schedule.most_asset[date + 1], schedule.most_cash[date + 1]
    for path in range(gains.size):
        asset = per_growth * moves.growth[path]
        least = max(asset - cash, 0.0) if is_call else -min(asset, cash)
        most = asset if is_call else 0.0
        held = min(max(hedges.held[path], least), most)
        gains[path] += held * moves.relative[path] + hedges.other_gains[path]


@inline
def _line(lines: Floats, date: int) -> tuple[float, float]:
    return lines[date, 0], lines[date, 1]


@inline
def _at(line: tuple[float, float], f: float) -> float:
    return line[0] + line[1] * f
