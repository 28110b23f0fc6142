"""Bounds that need no paths, from a model's bounds on the moments of its prices.

They cover the tails that no path has reached. Prices are bounded by

    (A - B)+  <=  (p - 1)^(p - 1) p^-p A^p B^(1 - p)        for any p > 1 (Lee 2004, theorem 2.1).

A model that bounds no moments is left with the bounds that hold for any martingale.
"""

import functools
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.products import Product
from simlab.simulation.dynamics import Dynamics

# Any p, q, s or c below gives a bound, so these grids decide only how sharp it is.
_ORDERS = 1 + np.geomspace(0.02, 5000, 48)
_LOG_CONSTANTS = (_ORDERS - 1) * np.log(_ORDERS - 1) - _ORDERS * np.log(_ORDERS)
_ON_SOLD, _ON_STRIKE = (axis.ravel() for axis in np.meshgrid(*[np.geomspace(0.05, 500, 32)] * 2))
_SHARES = np.linspace(0, 1, 9)[:, None]
_LARGEST_EXPONENT = 700.0
_MOST_MOVED = 0.999  # of the sold leg, so that c stays above 0


class _LogMoments(NamedTuple):
    """By order p, for a bought leg A and a sold leg B that start at 1."""

    upward: Floats  # log E B^p
    downward: Floats  # log E B^(1 - p)
    exchange: Floats  # log E A^p B^(1 - p)


@functools.lru_cache(maxsize=4096)
def has_moment(
    dynamics: Dynamics, order: float, horizon: float, maturity: float, is_conditional: bool = False
) -> bool:
    """Whether E F(horizon, maturity)^order is finite, erring towards no.

    If `is_conditional`, F is replaced by its mean given the variance paths, whose tail is lighter.
    """
    bound = dynamics.log_moment_bounds(np.array([[float(order)]]), horizon, [maturity], is_conditional)
    return bool(np.isfinite(bound).all())


def chance_beyond(dynamics: Dynamics, horizon: float, maturity: float, returns: Floats) -> Floats:
    """At least the chance that a log-return gets that far from 0 by the horizon (Chernoff, Doob)."""
    moments, x = _log_moments(dynamics, horizon, maturity, maturity), returns[..., None]
    exponents = np.where(x > 0, moments.upward - _ORDERS * x, moments.downward + (_ORDERS - 1) * x)
    for_any_martingale = -np.maximum(returns, 0)
    return np.exp(np.minimum(exponents.min(axis=-1), for_any_martingale))


def growth_on(
    dynamics: Dynamics, horizon: float, maturity: float, chances: Floats, is_conditional: bool
) -> Floats:
    """At least the part of a price's mean of 1 that lies on paths of so much probability (Hölder)."""
    moments = _upward_moments(dynamics, horizon, maturity, is_conditional)
    bounds = np.exp(np.minimum(moments / _ORDERS, _LARGEST_EXPONENT)) * chances[:, None] ** (1 - 1 / _ORDERS)
    return np.minimum(bounds.min(axis=1), 1.0)


@functools.lru_cache(maxsize=4096)
def _upward_moments(dynamics: Dynamics, horizon: float, maturity: float, is_conditional: bool) -> Floats:
    return dynamics.log_moment_bounds(_ORDERS[None], horizon, [maturity], is_conditional)


def price_ceiling(dynamics: Dynamics, product: Product, strikes: Floats, sign: float) -> Floats:
    """At least the mean payoff of a call (`sign` 1) or a put (-1) on the product's future or its spread."""
    if len(product.futures) == 1:
        (future,) = product.futures
        moments = _log_moments(dynamics, product.expiry, future.maturity, future.maturity)
        return _one_leg(sign * future.price, sign * strikes, moments)
    bought, sold = product.futures if sign > 0 else product.futures[::-1]
    strikes, legs = sign * strikes, (product.expiry, bought.maturity, sold.maturity)
    best = _split_in_two(bought.price, sold.price, strikes, _log_moments(dynamics, *legs))
    is_positive = strikes > 0
    jointly = _two_legs(bought.price, sold.price, strikes[is_positive], _joint_log_moments(dynamics, *legs))
    best[is_positive] = np.minimum(best[is_positive], jointly)
    return np.minimum(best, bought.price + np.maximum(-strikes, 0))


def _split_in_two(bought: float, sold: float, strikes: Floats, moments: _LogMoments) -> Floats:
    """(A - B - K)+ <= (A - cB)+ + ((c - 1) B - K)+, for any c."""
    forward = bought - sold
    moved = np.maximum(forward + _SHARES * (strikes - forward), -_MOST_MOVED * sold)  # (c - 1) B today
    exchange = _exchange(np.full_like(moved, bought), sold + moved, moments.exchange)
    return (exchange + _one_leg(moved, strikes, moments)).min(axis=0)


def _two_legs(bought: float, sold: float, strikes: Floats, log_moments: Floats) -> Floats:
    """(A - B - K)+ <= q^q s^s p^-p A^p B^-q K^-s, with p = 1 + q + s. It is the sharper bound far out."""
    q, s, p = _ON_SOLD, _ON_STRIKE, 1 + _ON_SOLD + _ON_STRIKE
    exponents = q * np.log(q * bought / sold) + s * np.log(s * bought / strikes[:, None]) - p * np.log(p)
    return bought * np.exp(np.minimum((exponents + log_moments).min(axis=-1), 0))


def _one_leg(amount: Floats | float, strike: Floats, moments: _LogMoments) -> Floats:
    """For (X - strike)+, where X is the multiple of the sold leg worth `amount` (of either sign) today."""
    amount, strike = np.broadcast_arrays(amount, strike)
    is_call, is_put = (amount > 0) & (strike > 0), (amount < 0) & (strike < 0)
    ceiling = np.maximum(amount - strike, 0)  # with opposite signs there is no choice to make
    ceiling[is_call] = _exchange(amount[is_call], strike[is_call], moments.upward)
    ceiling[is_put] = _exchange(-strike[is_put], -amount[is_put], moments.downward)
    return ceiling


def _exchange(bought: Floats, sold: Floats, log_moments: Floats) -> Floats:
    exponents = _LOG_CONSTANTS + log_moments + (_ORDERS - 1) * np.log(bought / sold)[..., None]
    return bought * np.exp(np.minimum(exponents.min(axis=-1), 0))


@functools.lru_cache(maxsize=256)
def _log_moments(dynamics: Dynamics, horizon: float, bought: float, sold: float) -> _LogMoments:
    none = np.zeros_like(_ORDERS)
    powers = np.array([[none, none, _ORDERS], [_ORDERS, 1 - _ORDERS, 1 - _ORDERS]])
    return _LogMoments(*dynamics.log_moment_bounds(powers, horizon, [bought, sold]))


@functools.lru_cache(maxsize=256)
def _joint_log_moments(dynamics: Dynamics, horizon: float, bought: float, sold: float) -> Floats:
    powers = np.array([1 + _ON_SOLD + _ON_STRIKE, -_ON_SOLD])
    return dynamics.log_moment_bounds(powers, horizon, [bought, sold])
