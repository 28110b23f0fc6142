"""The longest step from which grids of a user's equations can be expected to converge. It has two limits.

A drift that pulls a state back at the rate k makes steps beyond 1 / k unstable.

A coefficient may change in time between the moments at which all the first grids read it. They would then
agree, and all be wrong. So each part that depends on time alone is scanned, and the third grid must be fine
enough to integrate it, and its square, to `_TIME_ERROR`.
"""

import math
from collections.abc import Iterator

import numpy as np

from analytic.arrays import Floats
from analytic.equations.expression import Call, Expression, evaluate, names_in, parts_of
from analytic.equations.model import MATURITY, TIME
from simlab.simulation.equations.calculus import derivative
from simlab.simulation.equations.system import System
from simlab.simulation.settings import REFINEMENT

_SHARE_OF_MEMORY = 0.5
_SCANNED, _TIME_ERROR = 2**15, 2e-5  # times up to the horizon; relative
_THIRD_GRID = REFINEMENT**2  # its steps to one of the first


def longest_step(system: System, today: dict[str, float], horizon: float) -> float:
    times = (np.arange(_SCANNED) + 0.5) * horizon / _SCANNED
    scans = (evaluate(part, today | {TIME: times}) for part in _parts_of_time(system))
    shares = [_resolving_share(values) for scan in scans for values in (scan, scan**2)]
    return min([_stable_step(system, today), *(_THIRD_GRID * horizon * share for share in shares)])


def _stable_step(system: System, today: dict[str, float]) -> float:
    """From the drift's fastest rate at today's state."""
    names = [each.name for each in system.coordinates]
    slopes = [
        [evaluate(derivative(each.drift, name), today) for name in names] for each in system.coordinates
    ]
    fastest = np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0.0, neginf=0.0))).max()
    return _SHARE_OF_MEMORY / fastest if fastest else math.inf


def _parts_of_time(system: System) -> Iterator[Expression]:
    """The largest parts of the coefficients that read the time and no state."""

    def is_of_time(part: Expression) -> bool:
        return TIME in (names := set(names_in(part))) and names <= {TIME, MATURITY}

    for coefficient in system.coefficients:
        if is_of_time(coefficient):
            yield coefficient
            continue
        for part in parts_of(coefficient):
            if isinstance(part, Call) and not is_of_time(part):
                yield from filter(is_of_time, part.arguments)


def _resolving_share(values: Floats) -> float:
    """Of the horizon: the longest step on which, and on all shorter, the middle value stands for the mean."""
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
    sums, allowed = np.append(0.0, values.cumsum()), _TIME_ERROR * np.abs(values).mean()
    reach = 1  # on each side of a middle
    while reach < _SCANNED // 4:
        width = 2 * reach + 1
        means = (sums[width:] - sums[:-width]) / width
        if np.abs(means - values[reach:-reach]).mean() > allowed:
            break
        reach *= 2
    return reach / _SCANNED
