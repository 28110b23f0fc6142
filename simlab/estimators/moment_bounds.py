"""Bounds that need no paths, from the moments of prices. They cover the tails that no path has reached.

For legs with the damping weights x_j(t), the moment E prod (F_j / F_j(0))^p_j is exp(D v0 + kappa theta
int D) for each factor, where D starts from 0 at the horizon and solves, backwards in time,

    D' = (f^2 - sum of p_j x_j^2) / 2 - (kappa - rho sigma f) D + sigma^2 D^2 / 2,      f = sum of p_j x_j.

Implicit Euler steps blow up no later than D does, and with a margin they bound it from above. Prices are
bounded by (A - B)+ <= (p - 1)^(p - 1) p^-p A^p B^(1 - p) for any p > 1 (Lee 2004, theorem 2.1).
"""

import functools
import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import Model, StochasticFactor
from analytic.products import Product

_ORDERS = 1 + np.geomspace(0.02, 5000, 48)
_LOG_CONSTANTS = (_ORDERS - 1) * np.log(_ORDERS - 1) - _ORDERS * np.log(_ORDERS)
_STEPS, _MARGIN = 200, 1.03  # the margin exceeds what steps of this number can fall short by
_SHARES = np.linspace(0, 1, 9)[:, None]
_ON_SOLD, _ON_STRIKE = (axis.ravel() for axis in np.meshgrid(*[np.geomspace(0.05, 500, 32)] * 2))


@functools.lru_cache(maxsize=4096)
def has_moment(
    model: Model, order: float, horizon: float, maturity: float, conditional: bool = False
) -> bool:
    """Whether E F(horizon, maturity)^order is finite, erring towards no.

    With `conditional`, F is replaced by its mean given the variance paths, whose tail is lighter.
    """
    powers = np.array([[[order]], [[0.0]]])
    return bool(np.isfinite(_bound_moments(model, powers, horizon, maturity, maturity, conditional)).all())


def has_tilted_moment(factor: StochasticFactor, order: float, tilt: float, horizon: float) -> bool:
    """The same for the mean of exp(tilt Y - tilt^2 Z / 2) given one factor's variance path."""
    loading = np.array([tilt * factor.rho])
    terms = factor.kappa, factor.sigma, factor.damping, horizon / _STEPS
    exponent, _ = _riccati((order**2 - order) / 2 * loading**2, order * factor.sigma * loading, *terms)
    return bool(np.isfinite(exponent).all())


def chance_beyond(model: Model, horizon: float, maturity: float, returns: Floats) -> Floats:
    """At least the chance that a log-return gets that far from 0 by the horizon (Chernoff, Doob)."""
    upward, downward, _ = _log_moments(model, horizon, maturity, maturity)
    x = returns[..., None]
    exponents = np.where(x > 0, upward - _ORDERS * x, downward + (_ORDERS - 1) * x)
    return np.exp(np.minimum(exponents.min(axis=-1), -np.maximum(returns, 0)))


def price_ceiling(model: Model, product: Product, strikes: Floats, sign: float) -> Floats:
    """At least the mean payoff of a call (`sign` 1) or a put (-1) on the product's future or its spread."""
    if len(product.futures) == 1:
        (future,) = product.futures
        moments = _log_moments(model, product.expiry, future.maturity, future.maturity)
        return _one_leg(sign * future.price, sign * strikes, moments)
    bought, sold = product.futures if sign > 0 else product.futures[::-1]
    moments = _log_moments(model, product.expiry, bought.maturity, sold.maturity)
    # (A - B - K)+ <= (A - cB)+ + ((c - 1) B - K)+, for any c. `moved` is (c - 1) B today.
    strikes = sign * strikes
    forward = bought.price - sold.price
    moved = np.maximum(forward + _SHARES * (strikes - forward), -0.999 * sold.price)
    exchange = _exchange(np.full_like(moved, bought.price), sold.price + moved, moments[2])
    best = (exchange + _one_leg(moved, strikes, moments)).min(axis=0)
    joint = _joint_log_moments(model, product.expiry, bought.maturity, sold.maturity)
    best[strikes > 0] = np.minimum(
        best[strikes > 0], _two_legs(bought.price, sold.price, strikes[strikes > 0], joint)
    )
    return np.minimum(best, bought.price + np.maximum(-strikes, 0))


def _two_legs(bought: float, sold: float, strikes: Floats, log_moments: Floats) -> Floats:
    """(A - B - K)+ <= q^q s^s p^-p A^p B^-q K^-s, with p = 1 + q + s. It is the sharper bound far out."""
    q, s, p = _ON_SOLD, _ON_STRIKE, 1 + _ON_SOLD + _ON_STRIKE
    exponents = q * np.log(q * bought / sold) + s * np.log(s * bought / strikes[:, None]) - p * np.log(p)
    return bought * np.exp(np.minimum((exponents + log_moments).min(axis=-1), 0))


def _one_leg(amount: Floats | float, strike: Floats, moments: Floats) -> Floats:
    """For (X - strike)+, where X is the multiple of the sold leg worth `amount` (of either sign) today."""
    amount, strike = np.broadcast_arrays(amount, strike)
    is_call, is_put = (amount > 0) & (strike > 0), (amount < 0) & (strike < 0)
    ceiling = np.maximum(amount - strike, 0)  # with opposite signs there is no choice to make
    ceiling[is_call] = _exchange(amount[is_call], strike[is_call], moments[0])
    ceiling[is_put] = _exchange(-strike[is_put], -amount[is_put], moments[1])
    return ceiling


def _exchange(bought: Floats, sold: Floats, log_moments: Floats) -> Floats:
    exponents = _LOG_CONSTANTS + log_moments + (_ORDERS - 1) * np.log(bought / sold)[..., None]
    return bought * np.exp(np.minimum(exponents.min(axis=-1), 0))


@functools.lru_cache(maxsize=256)
def _log_moments(model: Model, horizon: float, bought: float, sold: float) -> Floats:
    """Bounds on log E of B^p, B^(1 - p) and A^p B^(1 - p), for legs A and B that start at 1, by order."""
    none = np.zeros_like(_ORDERS)
    powers = np.array([[none, none, _ORDERS], [_ORDERS, 1 - _ORDERS, 1 - _ORDERS]])
    return _bound_moments(model, powers, horizon, bought, sold)


@functools.lru_cache(maxsize=256)
def _joint_log_moments(model: Model, horizon: float, bought: float, sold: float) -> Floats:
    powers = np.array([[1 + _ON_SOLD + _ON_STRIKE], [-_ON_SOLD]])
    return _bound_moments(model, powers, horizon, bought, sold)[0]


def _bound_moments(
    model: Model, powers: Floats, horizon: float, bought: float, sold: float, conditional: bool = False
) -> Floats:
    """`powers` are by leg, and then in the shape of the result."""
    total = np.zeros(powers[0].size)
    for factor in (each.as_stochastic() for each in model.factors):
        if factor.v0 + factor.kappa * factor.theta > 0:
            weights = np.exp(-factor.damping * (np.array([[bought], [sold]]) - horizon))
            loading, squares = ((powers.reshape(2, -1) * weights**n).sum(axis=0) for n in (1, 2))
            convexity = np.maximum(loading**2 - squares, 0) / 2 * (factor.rho**2 if conditional else 1)
            terms = factor.kappa, factor.sigma, factor.damping, horizon / _STEPS
            exponent, integral = _riccati(convexity, factor.rho * factor.sigma * loading, *terms)
            total += factor.v0 * exponent + factor.kappa * factor.theta * integral
    return _MARGIN * np.where(np.isnan(total), np.inf, total).reshape(powers.shape[1:])


@kernel
def _riccati(
    convexity: Floats, pull: Floats, kappa: float, sigma: float, damping: float, step: float
) -> tuple[Floats, Floats]:
    """D today and its integral. NaN marks a moment that has exploded."""
    exponent, integral = np.zeros(pull.size), np.zeros(pull.size)
    for n in range(_STEPS):
        x = math.exp(-damping * step * n)
        for k in range(pull.size):
            linear, constant = 1 + step * (kappa - x * pull[k]), exponent[k] + step * x * x * convexity[k]
            root = np.sqrt(linear * linear - 2 * step * sigma * sigma * constant)
            exponent[k] = 2 * constant / (linear + root) if linear > 0 else np.nan
            integral[k] += step * exponent[k]
    return exponent, integral
