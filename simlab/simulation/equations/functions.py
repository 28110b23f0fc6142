"""What the source of a step may call. None has a branch, and each treats NaN and infinity as NumPy does."""

import math

from analytic.jit import inline
from simlab.simulation.elementary import exp, log_ratio

_LEAST_NORMAL = 2.3e-308


@inline
def log(x: float) -> float:
    value = log_ratio(x, 1.0)
    value = -math.inf if x < _LEAST_NORMAL else value
    value = math.nan if x < 0 else value
    return value if x < math.inf else x


@inline
def power(base: float, exponent: float) -> float:
    return 1.0 if exponent == 0 else exp(exponent * log(base))


@inline
def tanh(x: float) -> float:
    return 1 - 2 / (exp(2 * x) + 1)


@inline
def maximum(a: float, b: float) -> float:
    return a if (a > b) | math.isnan(a) else b


@inline
def minimum(a: float, b: float) -> float:
    return a if (a < b) | math.isnan(a) else b


@inline
def finite_or_zero(x: float) -> float:
    return x if abs(x) < math.inf else 0.0


@inline
def absorbed(before: float, after: float, reach: float) -> float:
    """0 if a step starts there, or its bridge gets there. A step that ends below 0 has a product below 0."""
    return 0.0 if (before <= 0) | (before * after <= reach) else after


NAMESPACE = {"math": math, "exp": exp} | {
    function.__name__: function for function in (log, power, tanh, maximum, minimum, finite_or_zero, absorbed)
}
