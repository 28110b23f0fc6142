"""The regression for the value of holding on, in coordinates that are bounded and free of units.

With g the gain from exercise and P the proxy, that value is (g + P) f. Here f is a polynomial in the
*position* x = 2 sqrt(P / (g + P)) - 1, which runs from -1 deep in the money to 1 at the money. Its
coefficients are quadratic in each variance's *level* (v - mean) / (v + mean), also between -1 and 1.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from analytic.arrays import Floats
from analytic.jit import inline, kernel
from simlab.estimators.american.problem import FAR, NEAR, VARIANCES
from simlab.simulation.elementary import larger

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
    """The gain is 0 wherever exercise is sure to be wrong: where it pays nothing, or earns no interest."""
    near, far = state[NEAR], state[FAR]
    gains, positions = np.empty(proxies.size), np.empty(proxies.size)
    for path in range(proxies.size):
        underlying = near[path] - far[path]
        gain = larger(sign * ((a - 1) * underlying - (b - 1) * strike), 0.0)
        gains[path] = gain if sign * (a * underlying - b * strike) > 0 else 0.0
        positions[path] = 2 * math.sqrt(proxies[path] / (gains[path] + proxies[path] + _TINY)) - 1
    return gains, positions


@kernel
def variance_features(state: Floats, factors: Floats, typical: Floats) -> Floats:
    """Rows: 1, then the level and its square for each of the `factors`."""
    features = np.empty((1 + 2 * factors.size, state.shape[1]))
    ones = features[0]
    for path in range(ones.size):
        ones[path] = 1.0
    for n in range(factors.size):
        variance, mean = state[VARIANCES + factors[n]], typical[factors[n]] + _TINY
        level, square = features[1 + 2 * n], features[2 + 2 * n]
        for path in range(ones.size):
            level[path] = (variance[path] - mean) / (variance[path] + mean)
            square[path] = level[path] * level[path]
    return features


@inline
def _share(value: float) -> float:
    return 1.0 if value > 1 else larger(value, 0.0)


@kernel
def holding_values(
    gains: Floats, proxies: Floats, positions: Floats, features: Floats, coefficients: Floats
) -> Floats:
    """Rows: the fitted value of holding on, and its slopes in the proxy and in the gain."""
    fitted = np.zeros((3, gains.size))
    value, on_proxy, on_gain = fitted[0], fitted[1], fitted[2]
    for n in range(len(features)):
        feature, powers = features[n], coefficients[n].copy()
        for path in range(gains.size):
            f, slope = 0.0, 0.0
            for power in range(TERMS - 1, -1, -1):
                f, slope = f * positions[path] + powers[power], slope * positions[path] + f
            value[path] += feature[path] * f
            on_proxy[path] += feature[path] * slope
    for path in range(gains.size):
        f, slope, root = value[path], on_proxy[path], (positions[path] + 1) / 2
        value[path] = f * (gains[path] + proxies[path])
        # The true slopes lie between 0 and about 1. Where there is no gain, the option is nearly European.
        in_proxy = _share(f + (1 - root * root) * slope / (root + _TINY))
        on_proxy[path] = in_proxy if gains[path] > 0 else 1.0
        on_gain[path] = _share(f - root * slope) if gains[path] > 0 else 0.0
    return fitted


def never_exercise(features: int) -> Floats:
    """f = 1, so that holding is worth the gain and more."""
    coefficients = np.zeros((features, TERMS))
    coefficients[0, 0] = 1
    return coefficients


def regress(targets: Floats, positions: Floats, features: Floats) -> Floats:
    """Least squares for f, by feature and power. einsum, unlike BLAS, gives the same bits on any cores."""
    size = len(features) * TERMS
    if targets.size < _PATHS_PER_COEFFICIENT * size:
        return never_exercise(len(features))
    polynomials = np.ascontiguousarray(legendre.legvander(positions, TERMS - 1).T)
    design = (features[:, None] * polynomials).reshape(size, -1)
    gram = np.einsum("ip,jp->ij", design, design) + _RIDGE * targets.size * np.eye(size)
    solution = np.linalg.solve(gram, np.einsum("ip,p->i", design, targets))
    return np.einsum("fn,nk->fk", solution.reshape(-1, TERMS), _POWERS)
