"""The paper's closed form in Kummer's functions (Proposition 2.2), in arbitrary precision.

A factor's exponent is A v0 + B and a term linear in u. A solves a Riccati equation in the time t, and

    A = 2 w' / (sigma^2 w),    B = 2 kappa theta log(w(T) / w(0)) / sigma^2,
    w(t) = exp(kappa t - y / 2) (x0 M(a + 1/2, b, y) - x1 U(a + 1/2, b, y)),

where y is proportional to exp(damping t), b = 1 + kappa / damping, and x0 and x1 meet the condition at the
horizon T. `_riccati_solution` has the constants, in the paper's letters.
"""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from analytic import checks
from analytic.arrays import Complexes, Shaped
from analytic.errors import AccuracyError, InvalidArgument
from analytic.model import Model, StochasticFactor, factor_model
from analytic.transform.characteristic import characteristic_function, checked_legs


def kummer_characteristic_function(
    model: Model, u: Any, horizon: float, maturities: ArrayLike, *, digits: int = 40
) -> Shaped:
    """`characteristic_function` by the closed form: a slow, independent cross-check.

    The form divides by sigma and damping, so stochastic factors need both above 0.
    """
    horizon = checks.finite("horizon", horizon)
    if factor_model(model).has_steps or model.has_jumps:
        raise InvalidArgument(
            "the Kummer form is for constant parameters, and takes neither Steps nor a JumpFactor: use "
            "characteristic_function"
        )
    characteristic_function(model, u, horizon, maturities)  # for its checks, the strip among them
    legs = checked_legs(u, maturities)
    mp = mpmath.mp.clone()
    mp.dps = checks.whole("digits", digits, minimum=20)
    dates = [mp.mpf(float(maturity)) for maturity in np.ravel(maturities)]
    exponents = np.zeros(legs.shape[1:], np.complex128)
    for number, factor in enumerate(model.factors):
        if not isinstance(factor, StochasticFactor):
            legs_of = u if np.ndim(maturities) == 0 else legs
            exponents += np.log(characteristic_function(Model([factor]), legs_of, horizon, maturities))
            continue
        if factor.sigma == 0 or factor.damping == 0:
            raise InvalidArgument(
                f"the Kummer form needs sigma and damping above 0 in model.factors[{number}]"
            )
        for index in np.ndindex(exponents.shape):
            exponents[index] += _exponent(mp, factor, legs[(slice(None), *index)], mp.mpf(horizon), dates)
    return np.exp(exponents)[()]


def _exponent(
    mp: Any, factor: StochasticFactor, u: Complexes, horizon: Any, maturities: list[Any]
) -> complex:
    """One factor of Proposition 2.1."""
    if not u.any():
        return 0j
    kappa, theta, sigma, rho, v0, lam = (
        mp.mpf(getattr(factor, name)) for name in ("kappa", "theta", "sigma", "rho", "v0", "damping")
    )
    f1, f2 = (
        sum(mp.mpc(uk) * mp.exp(-power * lam * tk) for uk, tk in zip(u, maturities, strict=True))
        for power in (1, 2)
    )
    solution = _riccati_solution(mp, kappa, sigma, rho, lam, f1, f2, horizon)
    a_start, log_w_start = solution(0)
    log_ratio = solution(horizon)[1] - log_w_start
    turns = _turns(mp, lambda t: sigma**2 / 2 * solution(t)[0], horizon, log_ratio)
    b = 2 * kappa * theta / sigma**2 * (log_ratio + 2j * mp.pi * turns)
    shift = 1j * rho / sigma * f1 * (kappa * theta / lam * (1 - mp.exp(lam * horizon)) - v0)
    return complex(shift + a_start * v0 + b)


def _riccati_solution(
    mp: Any, kappa: Any, sigma: Any, rho: Any, lam: Any, f1: Any, f2: Any, horizon: Any
) -> Callable[[Any], tuple[Any, Any]]:
    """t -> (A(t, T), log w(t)), in the paper's letters. A = 2 w' / (sigma^2 w), which integrates to B."""
    root2, growth = mp.sqrt(2), mp.exp(lam * horizon)
    c1, c2, c3 = rho * (kappa - lam) / sigma * f1, -(1 - rho**2) / 2 * f1**2, -f2 / 2
    z = mp.sqrt(c2 + 1j * c3)
    if z == 0:
        raise AccuracyError("the Kummer form divides by z, which is 0 at this u")
    a, b = (kappa * z - sigma * root2 / 2 * c1) / (2 * z * lam), (kappa + lam) / lam

    def kummer(t: Any) -> tuple[Any, ...]:
        argument = sigma * root2 / lam * 1j * z * mp.exp(lam * t)
        return argument, *(f(a + half, b, argument) for f in (mp.hyp1f1, mp.hyperu) for half in (0.5, -0.5))

    _, m_plus, m_minus, u_plus, u_minus = kummer(horizon)
    y = sigma * root2 * (c1 / 2 + growth * (c3 - 1j * c2)) - z * (
        kappa - lam - 1j * rho * f1 * growth * sigma
    )
    x0 = 2 * y * u_plus + 4 * z * lam * u_minus
    x1 = 2 * y * m_plus - 2 * (z * (lam + kappa) + sigma * root2 * c1 / 2) * m_minus

    def solution(t: Any) -> tuple[Any, Any]:
        argument, m_plus, m_minus, u_plus, u_minus = kummer(t)
        w = m_plus * x0 - x1 * u_plus
        first = ((m_minus - m_plus) * x0 + x1 * u_plus) * c1 - 2 * w * (c3 - 1j * c2) * mp.exp(lam * t)
        second = ((kappa - lam) * m_plus + (kappa + lam) * m_minus) * x0
        second -= ((kappa - lam) * u_plus - 2 * lam * u_minus) * x1
        return (first / (root2 * z * sigma) + second / sigma**2) / w, kappa * t - argument / 2 + mp.log(w)

    return solution


def _turns(mp: Any, derivative: Callable[[Any], Any], horizon: Any, log_ratio: Any) -> int:
    """The branch of `log_ratio`, from a rough quadrature of the logarithm's derivative."""
    for order in (3, 8, 24, 72):
        nodes, weights = np.polynomial.legendre.leggauss(order)
        rough = sum(
            w * derivative(horizon * (x + 1) / 2)
            for x, w in zip(nodes.tolist(), weights.tolist(), strict=True)
        )
        turns = complex((rough * horizon / 2 - log_ratio) / (2j * mp.pi))
        if abs(turns - round(turns.real)) < 0.01:
            return round(turns.real)
    raise AccuracyError("the Kummer form loses too many digits here; raise digits")
