"""The characteristic function by a general ODE solver, as an independent check."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp


def solve_riccati(model, u, horizon, maturities, rtol=1e-13):
    """log phi at one frequency vector. `horizon` is one date, or one for each maturity."""
    total, dates = 0j, np.broadcast_to(horizon, len(maturities))
    for factor in model.factors:
        f, state = factor.as_stochastic(), [0j, 0j]
        for end, start in itertools.pairwise(np.union1d(dates, 0)[::-1]):
            weights = np.exp(-f.damping * (np.asarray(maturities) - end).clip(0)) * (dates >= end)
            a, b = complex(np.dot(u, weights)), complex(np.dot(u, weights**2))

            def slope(tau, y, f=f, a=a, b=b):
                x, d = np.exp(-f.damping * tau), y[0]
                linear = 1j * f.rho * f.sigma * a * x - f.kappa
                return [
                    linear * d + f.sigma**2 * d * d / 2 - (a * a + 1j * b) * x * x / 2,
                    f.kappa * f.theta * d,
                ]

            state = solve_ivp(slope, (0, end - start), state, method="DOP853", rtol=rtol, atol=rtol / 10).y[
                :, -1
            ]
        total += state[0] * f.v0 + state[1]
    return total
