"""A Brownian bridge beside a barrier. Over one step, of variance V, its gap to the barrier goes from a to b.

If both are above 0, it touches the barrier with the chance exp(-2 a b / V) (Glasserman 2004, section 6.4).
Where the variance moves with the price, V is taken halfway from the path to the barrier, which is the first
order of Lamperti's change of scale.

Given a touch, at the share s of the step, s / (1 - s) has the inverse Gaussian law of mean a / |b| and shape
a^2 / V. A squared normal y leaves two such shares (Michael, Schucany and Haas 1976), and both are weighed:

    a^2 / (a^2 + q)  with the chance q / (q + p),  or else  q / (q + b^2),
    p = a |b|,    q = p + V y / 2 + sqrt(V y (p + V y / 4)).
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.simulation.dynamics import Bridges
from simlab.simulation.elementary import exp, larger

_TINY = 1e-150
_MOST_CHANGE = 4.0  # of V, as a multiple. A quarter is left halfway to a barrier at which it would be 0


@kernel
def first_hits(bridges: Bridges, barriers: Floats, side: float, untouched: Floats) -> Floats:
    """By step and path, the chance that the barrier is first hit then. It is taken from `untouched`.

    `barriers` are its positions by time, and `side` is 1 if it is above.
    """
    hits = np.empty_like(bridges.variances)
    for step in range(len(hits)):
        start, end, hit = bridges.positions[step], bridges.positions[step + 1], hits[step]
        variances, slopes = bridges.variances[step], bridges.slopes[step]
        first, last = barriers[step], barriers[step + 1]
        for path in range(untouched.size):
            a, b = larger(side * (first - start[path]), 0.0), larger(side * (last - end[path]), 0.0)
            halfway = variances[path] + slopes[path] * side * (a + b) / 4
            variance = (
                min(larger(halfway, variances[path] / _MOST_CHANGE), variances[path] * _MOST_CHANGE) + _TINY
            )
            hit[path] = untouched[path] * exp(-2 * a * b / variance)
            untouched[path] -= hit[path]
    return hits


@kernel
def add_discounted(
    totals: Floats, hits: Floats, bridges: Bridges, barriers: Floats, normals: Floats, interest: Floats
) -> None:
    """Add each of `hits`, discounted from its moment. `interest` is the rate's integral up to each time."""
    for step in range(len(hits)):
        start, end, hit = bridges.positions[step], bridges.positions[step + 1], hits[step]
        variances, normal = bridges.variances[step], normals[step]
        first, last = barriers[step], barriers[step + 1]
        before, within = interest[step], interest[step + 1] - interest[step]
        for path in range(totals.size):
            a, b = abs(first - start[path]), abs(last - end[path])
            p, spread = a * b, variances[path] * normal[path] ** 2
            q = p + spread / 2 + math.sqrt(spread * (p + spread / 4)) + _TINY
            early, late = a * a / (a * a + q), q / (q + b * b)
            discount = (q * exp(-before - within * early) + p * exp(-before - within * late)) / (q + p)
            totals[path] += hit[path] * discount
