"""Upper bounds on undiscounted prices that need no paths. They cover the tails that no path has reached.

All follow from (A - B)+ <= (p - 1)^(p - 1) p^-p A^p B^(1 - p) for any p > 1 (Lee 2004, theorem 2.1),
which is the inequality of the arithmetic and geometric means.
"""

import functools

import numpy as np

from analytic.arrays import Floats
from analytic.model import Model, StochasticFactor
from analytic.products import CalendarSpread, European

_ORDERS = 1 + np.geomspace(0.02, 5000, 48)
_LOG_CONSTANTS = (_ORDERS - 1) * np.log(_ORDERS - 1) - _ORDERS * np.log(_ORDERS)
_STEPS, _MARGIN = 200, 1.03  # the margin exceeds what steps of this number can fall short by
_SHARES = np.linspace(0, 1, 9)[:, None]
_ON_SOLD, _ON_STRIKE = (axis.ravel() for axis in np.meshgrid(*[np.geomspace(0.05, 500, 32)] * 2))


def price_ceiling(model: Model, product: European | CalendarSpread, strikes: Floats, sign: float) -> Floats:
    """At least the mean payoff of a call (`sign` 1) or a put (-1) on the product's futures, by strike."""
    if isinstance(product, European):
        moments = _log_moments(model, product.expiry, product.future.maturity, product.future.maturity)
        return _one_leg(sign * product.future.price, sign * strikes, moments)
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


def _bound_moments(model: Model, powers: Floats, horizon: float, bought: float, sold: float) -> Floats:
    waits = np.array([bought, sold]) - horizon
    terms = [_factor_term(factor.as_stochastic(), powers, horizon, waits) for factor in model.factors]
    return _MARGIN * np.sum(terms, axis=0)


def _factor_term(factor: StochasticFactor, powers: Floats, horizon: float, waits: Floats) -> Floats:
    """Implicit Euler on the Riccati equation, which blows up no later than the true solution."""
    exponent, integral = np.zeros(powers.shape[1:]), np.zeros(powers.shape[1:])
    if factor.v0 + factor.kappa * factor.theta == 0:
        return exponent
    step, weights = horizon / _STEPS, np.exp(-factor.damping * waits)[:, None, None]
    loading = (powers * weights).sum(axis=0)
    convexity = step * np.maximum(loading**2 - (powers * weights**2).sum(axis=0), 0) / 2
    pull = step * factor.rho * factor.sigma * loading
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):  # NaN marks an exploded moment
        for x in np.exp(-factor.damping * step * np.arange(_STEPS)):
            linear, constant = 1 + step * factor.kappa - x * pull, exponent + x * x * convexity
            root = np.sqrt(linear * linear - 2 * step * factor.sigma**2 * constant)
            exponent = np.where(linear > 0, 2 * constant / (linear + root), np.nan)
            integral += exponent
        term = factor.v0 * exponent + factor.kappa * factor.theta * step * integral
    return np.where(np.isnan(term), np.inf, term)
