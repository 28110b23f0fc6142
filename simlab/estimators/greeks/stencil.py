"""A derivative from bumped prices, with a bound on the bias of the bump.

With V(h) a price after a bump h, the central differences of second order are

    d(h) = (V(h) - V(-h)) / 2h,    or, for two inputs,    (V(h, k) - V(h, -k) - V(-h, k) + V(-h, -k)) / 4hk,

and D(h) = (4 d(h) - d(2h)) / 3 is of fourth order (Richardson). Once the bump is within the input's scale,
its bias falls sixteenfold as the bump halves. If it falls even threefold, then

    |D(h) - Greek|  <=  |B|,      B = (D(h) - D(2h)) / 2.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.greeks.bumps import Greek, Scenario, bumped, scales_of

_LARGEST_BUMP = 0.25  # of the scale, so that the widest difference spans one scale on each side
_WEIGHTS = {1: (4 / 3, 2 / 3), 2: (-1 / 3, -5 / 6), 4: (0.0, 1 / 6)}  # of d(n h), in D and in B
_NARROWEST = {1: (1.0, 0.0)}


class Point(NamedTuple):
    scenario: Scenario
    weights: Floats  # of its price, in D and in B


def stencil(greek: Greek, today: Scenario, halvings: int, is_smooth: bool = False) -> list[Point]:
    """For the largest bump, halved so many times."""
    return _points(_WEIGHTS, greek, today, halvings, is_smooth)


def narrowest_weights(greek: Greek, today: Scenario, halvings: int, is_smooth: bool) -> list[Floats]:
    """Of the first points of the `stencil`, with d(h) in place of D and 0 in place of B."""
    return [point.weights for point in _points(_NARROWEST, greek, today, halvings, is_smooth)]


def _points(
    by_span: dict[int, tuple[float, float]], greek: Greek, today: Scenario, halvings: int, is_smooth: bool
) -> list[Point]:
    bumps = np.array(scales_of(greek, today, is_smooth)) * _LARGEST_BUMP * 0.5**halvings / greek.order
    found: dict[Any, Point] = {}
    for span, of_difference in by_span.items():
        for signs in itertools.product((1, -1), repeat=greek.order):
            changes = span * bumps * signs
            scenario = bumped(greek, today, changes.tolist())
            weights = np.array(of_difference) / math.prod(2 * changes)
            # The two mixed bumps of one contract cancel. Keying by product would need a payoff that hashes.
            key = scenario.model, tuple(scenario.product.futures), scenario.rate, scenario.elapsed
            if key in found:
                weights += found[key].weights
            found[key] = Point(scenario, weights)
    return list(found.values())
