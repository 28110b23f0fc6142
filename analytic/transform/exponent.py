"""The logarithm of the joint characteristic function, as a kernel that other kernels can call.

Each factor adds the exponent D v0 + C. In the time tau before the horizon T, from D = C = 0,

    D' = (i rho sigma a x - kappa) D + sigma^2 D^2 / 2 - q x^2,   C' = kappa theta D,   x = exp(-damping tau),

where a = sum u_k w_k, q = (a^2 + i sum u_k w_k^2) / 2 and w_k = exp(-damping (T_k - T)). This is
the paper's Proposition 2.1 with D = A - i rho f1 / sigma, which removes the divisions by sigma and damping.
"""

import math

import numpy as np

from analytic import checks
from analytic.arrays import Complexes, Floats
from analytic.jit import inline, kernel
from analytic.model import Model
from analytic.transform.closed_forms import damped_mean_variance, heston_exponent
from analytic.transform.series import LANES, add_damped_exponents

TOO_STIFF = (
    "the characteristic function needs too many steps: kappa, or sigma times the frequency, is too large "
    "for the horizon"
)


def factor_table(model: Model) -> Floats:
    """A row (kappa, theta, sigma, rho, v0, damping) for each factor."""
    factors = (factor.as_stochastic() for factor in checks.instance("model", model, Model).factors)
    return np.array([(f.kappa, f.theta, f.sigma, f.rho, f.v0, f.damping) for f in factors])


@inline
def _load_legs(u: Complexes, start: int, count: int, weights: Floats, a: Complexes, q: Complexes) -> None:
    for lane in range(count):
        first, second = 0j, 0j
        for leg in range(weights.size):
            first += u[leg, start + lane] * weights[leg]
        for leg in range(weights.size):  # in this order q is exactly 0 at u = -i
            second += u[leg, start + lane] * weights[leg] * (first + 1j * weights[leg])
        a[lane], q[lane] = first, second * 0.5


@kernel
def fill_exponents(
    factors: Floats, u: Complexes, horizon: float, maturities: Floats, total: Complexes
) -> bool:
    """Write log phi(u[:, n]) to total[n]; +inf for an infinite real moment. False means `TOO_STIFF`."""
    a, q = np.empty(LANES, np.complex128), np.empty(LANES, np.complex128)
    weights = np.empty(maturities.size)
    for n in range(total.size):
        total[n] = 0
    for row in range(len(factors)):
        factor = factors[row]
        sigma, damping = factor[2], factor[5]
        variance = damped_mean_variance(factor, horizon)
        if variance == 0:
            continue
        for leg in range(weights.size):
            weights[leg] = math.exp(-damping * (maturities[leg] - horizon))
        for start in range(0, total.size, LANES):
            count = min(LANES, total.size - start)
            _load_legs(u, start, count, weights, a, q)
            if sigma < 1e-60:  # its square would underflow on the way to the same result
                for lane in range(count):
                    total[start + lane] -= q[lane] * variance
            elif damping == 0:
                for lane in range(count):
                    total[start + lane] += heston_exponent(factor, a[lane], q[lane], horizon)
            elif not add_damped_exponents(factor, a, q, horizon, total[start : start + count]):
                return False
    return True
