"""The characteristic function by a general ODE solver and quadrature, as an independent check."""

import itertools

import numpy as np
from scipy.integrate import quad, solve_ivp

import analytic as an


def solve_riccati(model, u, horizon, maturities, rtol=1e-13):
    """log phi at one frequency vector. `horizon` is one date, or one for each maturity."""
    total, dates = 0j, np.broadcast_to(horizon, len(maturities))
    for factor in model.factors:
        state, times = [0j, 0j], np.union1d(dates, [0, *factor.changes_before(dates.max())])
        for end, start in itertools.pairwise(times[::-1]):
            weights = np.exp(-factor.damping * (np.asarray(maturities) - end).clip(0)) * (dates >= end)
            if isinstance(factor, an.JumpFactor):
                total += _of_jumps(factor, np.asarray(u), weights, end - start)
                continue
            f = factor.during(start, end).as_stochastic()
            state = _advanced(f, state, np.dot(u, weights), np.dot(u, weights**2), end - start, rtol)
            if start == 0 or isinstance(factor, an.DeterministicFactor):  # the variance is known there
                total, state = total + state[0] * f.v0 + state[1], [0j, 0j]
    return total


def _advanced(f, state, a, b, length, rtol):
    def slope(tau, y):
        x, d = np.exp(-f.damping * tau), y[0]
        linear = 1j * f.rho * f.sigma * a * x - f.kappa
        return [linear * d + f.sigma**2 * d * d / 2 - (a * a + 1j * b) * x * x / 2, f.kappa * f.theta * d]

    return solve_ivp(slope, (0, length), state, method="DOP853", rtol=rtol, atol=rtol / 10).y[:, -1]


def _of_jumps(f, u, weights, length):
    def rate(tau):
        w = weights * np.exp(-f.damping * tau)
        drift = u @ np.expm1(f.mean * w + (f.deviation * w) ** 2 / 2)
        return np.exp(1j * f.mean * (u @ w) - (f.deviation * (u @ w)) ** 2 / 2) - 1 - 1j * drift

    ends = itertools.pairwise(np.linspace(0, length, 33))
    return f.intensity * sum(
        quad(rate, *each, complex_func=True, epsabs=1e-12, limit=500)[0] for each in ends
    )
