"""Whether simulated prices have the moments that an error bar relies on."""

import math

from analytic.model import Model, StochasticFactor

_STEPS = 300


def has_moment(
    model: Model, order: float, horizon: float, maturity: float, conditional: bool = False
) -> bool:
    """Whether E F(horizon, maturity)^order is finite, erring towards no.

    With `conditional`, F is replaced by its mean given the variance paths, whose tail is lighter.
    """
    factors = (factor.as_stochastic() for factor in model.factors)
    return all(_stays_finite(factor, order, horizon, maturity, conditional) for factor in factors)


def _stays_finite(
    factor: StochasticFactor, order: float, horizon: float, maturity: float, conditional: bool
) -> bool:
    """Implicit Euler on the moment's Riccati equation: a step has no root just before the true blow-up."""
    if factor.sigma == 0 or factor.v0 + factor.kappa * factor.theta == 0:
        return True
    step, exponent = horizon / _STEPS, 0.0
    convexity = order * (order - 1) / 2 * (factor.rho**2 if conditional else 1.0)
    for n in range(_STEPS):
        x = math.exp(-factor.damping * (maturity - horizon + n * step))
        linear = 1 + step * (factor.kappa - order * factor.rho * factor.sigma * x)
        constant = exponent + step * convexity * x * x
        discriminant = linear * linear - 2 * step * factor.sigma**2 * constant
        if linear <= 0 or discriminant < 0:
            return False
        exponent = 2 * constant / (linear + math.sqrt(discriminant))
    return True
