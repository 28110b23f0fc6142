"""Time steps of the modified Craig-Sneyd scheme (in 't Hout and Welfert 2009).

Write the equation of `problem.py`, backwards in time, as u' = (M + A) u + m. M holds the mixed derivatives,
A = A_x + A_1 + A_2 those along one axis, and m >= 0 is what keeps u above the payoff g. With the
coefficients at their means over a step h, and P = (1 - THETA h A_x) (1 - THETA h A_1) (1 - THETA h A_2),

    e = h ((M + A) u + m),    d = P^-1 e,    new u = u + P^-1 (e + h (M / 2 + (1 / 2 - THETA) A) d).

The solve in x must come first: the other order is unstable where the variance's volatility is high.
Where exercise is open at any time, the splitting of Ikonen and Toivanen (2004) ends each step, as in
Haentjens and in 't Hout (2015):

    unaided = new u - h m,    new u = max(unaided, g),    new m = max(g - unaided, 0) / h.

That leaves a small error of first order in h. With no random variance P is one solve, which itself keeps u
above g (Brennan and Schwartz 1977), and m stays 0.

Arrays are by first variance, second variance and forward. An axis that the model lacks has one node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.jit import inline, kernel

THETA = 1 / 3


class Stencils(NamedTuple):
    """For one axis. Weights have a row for the node below and one for the node above."""

    nodes: Floats  # forwards or variances
    own: Floats  # (u_xx - u_x) / 2, or kappa (theta - v) u_v + sigma^2 v u_vv / 2
    mixed: Floats  # this axis's part of a mixed derivative: u_x, or rho sigma v u_v


class Schedule(NamedTuple):
    """By step, in the order of the calendar."""

    lengths: Floats
    known_variance: Floats
    weights: Floats  # the mean of w, by random variance and step
    squared_weights: Floats
    asset: Floats  # exercise at the step's start pays asset * forward - cash, so a put's are negative
    cash: Floats
    is_exercisable: bool  # after every step
    directions: NDArray[np.int64]  # in x, 1 or -1, from where the option is held to where it is exercised


@kernel
def roll_back(
    u: Floats,
    m: Floats,
    price: Stencils,
    first: Stencils,
    second: Stencils,
    schedule: Schedule,
    start: int,
    end: int,
) -> None:
    """Take u and m, in place, from the start of the step `end` to that of the step `start`."""
    e, d = np.empty(u.shape), np.empty(u.shape)
    rows, columns, size = u.shape
    variances = np.empty((rows, columns))
    is_split = schedule.is_exercisable and variances.size > 1
    for step in range(end - 1, start - 1, -1):
        h, w1, w2 = schedule.lengths[step], schedule.weights[0, step], schedule.weights[1, step]
        asset, cash = schedule.asset[step], schedule.cash[step]
        for j in range(rows):
            for k in range(columns):
                variances[j, k] = (
                    schedule.known_variance[step]
                    + schedule.squared_weights[0, step] * first.nodes[j]
                    + schedule.squared_weights[1, step] * second.nodes[k]
                )
                for i in range(size):
                    e[j, k, i] = h * m[j, k, i]

        for source, along, across in ((u, h, h), (d, (0.5 - THETA) * h, 0.5 * h)):
            _add_derivatives(e, source, price, first, second, variances, along, across * w1, across * w2)
            d.fill(-np.inf)
            if schedule.is_exercisable and not is_split:
                for i in range(size):
                    d[0, 0, i] = asset * price.nodes[i] - cash - u[0, 0, i]
            for direction in schedule.directions:
                _solve_in_price(d, e, price.own, variances, THETA * h, direction)
            _solve_in_variance(d.reshape(1, rows, columns * size), first.own, THETA * h)
            _solve_in_variance(d, second.own, THETA * h)
        for n in range(u.size):
            u.flat[n] += d.flat[n]

        if is_split:
            _exercise(u, m, price.nodes, asset, cash, h)


@inline
def _add_derivatives(
    total: Floats,
    u: Floats,
    price: Stencils,
    first: Stencils,
    second: Stencils,
    variances: Floats,
    along: float,
    across_first: float,
    across_second: float,
) -> None:
    """Add A u times `along`, and each part of M u times its `across`."""
    rows, columns, size = u.shape
    inner = np.empty(size)  # the variances' part of the mixed derivatives
    for j in range(rows):
        for k in range(columns):
            # Beyond an edge the weight is 0, so any node will do.
            below1, above1 = max(j - 1, 0), min(j + 1, rows - 1)
            below2, above2 = max(k - 1, 0), min(k + 1, columns - 1)
            a1, b1 = along * first.own[0, j], along * first.own[1, j]
            a2, b2 = along * second.own[0, k], along * second.own[1, k]
            c1, d1 = across_first * first.mixed[0, j], across_first * first.mixed[1, j]
            c2, d2 = across_second * second.mixed[0, k], across_second * second.mixed[1, k]
            for i in range(size):
                down1, up1 = u[below1, k, i] - u[j, k, i], u[above1, k, i] - u[j, k, i]
                down2, up2 = u[j, below2, i] - u[j, k, i], u[j, above2, i] - u[j, k, i]
                total[j, k, i] += a1 * down1 + b1 * up1 + a2 * down2 + b2 * up2
                inner[i] = c1 * down1 + d1 * up1 + c2 * down2 + d2 * up2
            variance = along * variances[j, k]
            for left in range(size - 2):
                i, right = left + 1, left + 2
                down, up = u[j, k, left] - u[j, k, i], u[j, k, right] - u[j, k, i]
                total[j, k, i] += (
                    variance * (price.own[0, i] * down + price.own[1, i] * up)
                    + price.mixed[0, i] * (inner[left] - inner[i])
                    + price.mixed[1, i] * (inner[right] - inner[i])
                )


@inline
def _solve_in_price(
    d: Floats, given: Floats, own: Floats, variances: Floats, h: float, direction: int
) -> None:
    """Solve (1 - h A_x) d = given by Thomas's algorithm, but let d nowhere fall below what it holds now.

    That is exact on the side of the exercise region at which the elimination starts, and too low on the
    other, if there is one. A second call in the other direction mends that (Le Floc'h 2022).
    """
    rows, columns, size = d.shape
    edge, behind, ahead = (0, own[0], own[1]) if direction > 0 else (size - 1, own[1], own[0])
    # After elimination, d at the n-th node is rests[n] + shares[n] d at the next. Lines of nodes take turns,
    # so that none waits for a division.
    rests, shares = np.empty((size, columns)), np.empty((size, columns))
    for j in range(rows):
        for k in range(columns):
            rests[0, k], shares[0, k] = given[j, k, edge], 0.0
        for n in range(size - 1):
            i = edge + direction * (n + 1)
            weight_behind, weight_ahead = h * behind[i], h * ahead[i]
            for k in range(columns):
                back, forth = weight_behind * variances[j, k], weight_ahead * variances[j, k]
                pivot = 1 / (1 + back + forth - back * shares[n, k])
                rests[n + 1, k] = (given[j, k, i] + back * rests[n, k]) * pivot
                shares[n + 1, k] = forth * pivot
        for n in range(size - 1, -1, -1):
            i, following = edge + direction * n, edge + direction * min(n + 1, size - 1)
            for k in range(columns):
                rest = rests[n, k] if n == size - 1 else rests[n, k] + shares[n, k] * d[j, k, following]
                d[j, k, i] = max(rest, d[j, k, i])


@inline
def _exercise(u: Floats, m: Floats, forwards: Floats, asset: float, cash: float, h: float) -> None:
    for j in range(u.shape[0]):
        for k in range(u.shape[1]):
            for i in range(forwards.size):
                payoff, unaided = asset * forwards[i] - cash, u[j, k, i] - h * m[j, k, i]
                u[j, k, i] = max(unaided, payoff)
                m[j, k, i] = max(payoff - unaided, 0.0) / h


@inline
def _solve_in_variance(u: Floats, own: Floats, h: float) -> None:
    """Apply the inverse of 1 - h A along the middle axis, in place. All lines share the matrix."""
    blocks, size, lines = u.shape
    if size == 1:
        return
    pivots = np.empty(size)
    pivots[0] = 1 / (1 + h * own[1, 0])
    for k in range(1, size):
        pivots[k] = 1 / (1 + h * (own[0, k] + own[1, k] - h * own[0, k] * own[1, k - 1] * pivots[k - 1]))
    for j in range(blocks):
        for i in range(lines):
            u[j, 0, i] *= pivots[0]
        for k in range(size - 1):
            below, pivot = h * own[0, k + 1], pivots[k + 1]
            for i in range(lines):
                u[j, k + 1, i] = (u[j, k + 1, i] + below * u[j, k, i]) * pivot
        for k in range(size - 2, -1, -1):
            above = h * own[1, k] * pivots[k]
            for i in range(lines):
                u[j, k, i] += above * u[j, k + 1, i]
