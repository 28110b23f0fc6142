"""The regression for the continuation value, in coordinates that are bounded and free of units.

With g the gain from exercise and P the proxy, that value is (g + P) f. Here f is a polynomial in the
*position* x = 2 sqrt(P / (g + P)) - 1, which runs from -1 deep in the money to 1 at the money. Its
coefficients are quadratic in each variance's *level* (v - mean) / (v + mean), also between -1 and 1.
"""

import math

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.polynomial import legendre

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.estimators.american.problem import FAR, NEAR, VARIANCES
from simlab.simulation.elementary import larger
from simlab.simulation.intrinsics import add_in_any_order, polynomial
from simlab.simulation.tile import LANES

TERMS = 6
_PATHS_PER_COEFFICIENT, _RIDGE = 5, 1e-6
_TINY = 1e-300
# Row n holds the powers' coefficients in Legendre's polynomial n.
_POWERS = np.array(
    [np.pad(legendre.leg2poly(row), (0, TERMS - 1 - n)) for n, row in enumerate(np.eye(TERMS))]
)


@kernel
def gains_and_positions(
    state: Floats, proxies: Floats, strike: float, sign: float, a: float, b: float
) -> tuple[Floats, Floats]:
    """The gain is 0 wherever exercise is sure to be wrong: where it pays nothing, or gains nothing."""
    near, far = state[NEAR], state[FAR]
    gains, positions = np.empty(proxies.size), np.empty(proxies.size)
    for path in range(proxies.size):
        underlying = near[path] - far[path]
        gain = larger(sign * ((a - 1) * underlying - (b - 1) * strike), 0.0)
        gains[path] = gain if sign * (a * underlying - b * strike) > 0 else 0.0
        positions[path] = 2 * math.sqrt(proxies[path] / (gains[path] + proxies[path] + _TINY)) - 1
    return gains, positions


@kernel
def variance_features(state: Floats, chosen: Floats, typical: Floats) -> Floats:
    """Rows: 1, then the level and its square for each of the `chosen` variances."""
    features = np.empty((1 + 2 * chosen.size, state.shape[1]))
    ones = features[0]
    for path in range(ones.size):
        ones[path] = 1.0
    for n in range(chosen.size):
        variance, mean = state[VARIANCES + chosen[n]], typical[chosen[n]] + _TINY
        level, square = features[1 + 2 * n], features[2 + 2 * n]
        for path in range(ones.size):
            level[path] = (variance[path] - mean) / (variance[path] + mean)
            square[path] = level[path] * level[path]
    return features


@kernel
def holding_values(
    gains: Floats, proxies: Floats, positions: Floats, features: Floats, coefficients: Floats
) -> tuple[Floats, Floats]:
    """The fitted value of holding on, and the gain as a share of it, which is 1 where exercise wins."""
    values, closeness = np.zeros(gains.size), np.empty(gains.size)
    for n in range(len(features)):
        feature, powers = features[n], to_fixed_tuple(coefficients[n], TERMS)
        for path in range(gains.size):
            values[path] += feature[path] * polynomial(positions[path], powers)
    for path in range(gains.size):
        values[path] *= gains[path] + proxies[path]
        closeness[path] = gains[path] / larger(larger(values[path], gains[path]), _TINY)
    return values, closeness


def never_exercise(features: int) -> Floats:
    """f = 1, so that holding is worth the gain and more."""
    coefficients = np.zeros((features, TERMS))
    coefficients[0, 0] = 1
    return coefficients


def regress(targets: Floats, positions: Floats, features: Floats) -> Floats:
    """Least squares for f, by feature and power."""
    size = len(features) * TERMS
    if targets.size < _PATHS_PER_COEFFICIENT * size:
        return never_exercise(len(features))
    products = _inner_products(targets, positions, np.ascontiguousarray(features))
    solution = np.linalg.solve(products[:-1, :-1] + _RIDGE * targets.size * np.eye(size), products[-1, :-1])
    return np.einsum("fn,nk->fk", solution.reshape(-1, TERMS), _POWERS)


@kernel
def _inner_products(targets: Floats, positions: Floats, features: Floats) -> Floats:
    """Of each feature times each Legendre polynomial, and last the targets. BLAS's bits vary by cores."""
    size = len(features) * TERMS + 1
    products, rows = np.zeros((size, size)), np.empty((size, LANES))
    for start in range(0, targets.size, LANES):
        count, x = min(LANES, targets.size - start), positions[start:]
        for n in range(size - 1):
            row, feature = rows[n], features[n // TERMS, start:]
            powers = to_fixed_tuple(_POWERS[n % TERMS], TERMS)
            for lane in range(count):
                row[lane] = feature[lane] * polynomial(x[lane], powers)
        for lane in range(count):
            rows[-1, lane] = targets[start + lane]
        for n in range(size):
            for k in range(n + 1):
                first, second, total = rows[n], rows[k], 0.0
                for lane in range(count):
                    total = add_in_any_order(total, first[lane] * second[lane])
                products[n, k] = products[k, n] = products[n, k] + total
    return products
