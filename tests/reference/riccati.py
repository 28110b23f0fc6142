"""The characteristic function by a general ODE solver, as an independent check."""

import numpy as np
from scipy.integrate import solve_ivp


def solve_riccati(model, u, horizon, maturities, rtol=1e-13):
    """log phi at one frequency vector."""
    total = 0j
    for factor in model.factors:
        f = factor.as_stochastic()
        weights = np.exp(-f.damping * (np.asarray(maturities) - horizon))
        a, b = complex(np.dot(u, weights)), complex(np.dot(u, weights**2))

        def slope(tau, y, f=f, a=a, b=b):
            x, d = np.exp(-f.damping * tau), y[0]
            linear = 1j * f.rho * f.sigma * a * x - f.kappa
            return [linear * d + f.sigma**2 * d * d / 2 - (a * a + 1j * b) * x * x / 2, f.kappa * f.theta * d]

        d, c = solve_ivp(slope, (0, horizon), [0j, 0j], method="DOP853", rtol=rtol, atol=rtol / 10).y[:, -1]
        total += d * f.v0 + c
    return total
