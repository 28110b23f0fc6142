"""How fast a user's equations change, as limits on a step and on the bump for theta.

A drift that pulls a state back at the rate k makes steps beyond 1 / k unstable.

A coefficient may change in time between the moments at which all the first grids read it. They would then
agree, and all be wrong. So the third grid must be fine enough to integrate each *scan*, and its square, to
`_TIME_ERROR`. A scan follows, through time, a part that reads the time alone, or a whole coefficient at
today's state or one typical move from it.

Two bumps for theta would agree in the same way if both spanned a season. So they stay within the time around
today on which every scan is close to a cubic, for which their difference is exact.
"""

import math
from collections.abc import Iterator

import numpy as np

from analytic.arrays import Floats
from analytic.equations.expression import Call, Expression, evaluate, names_in, parts_of
from analytic.equations.model import MATURITY, TIME
from simlab.simulation.equations.calculus import derivative, sum_of_squares
from simlab.simulation.equations.system import System
from simlab.simulation.settings import REFINEMENT

_SHARE_OF_MEMORY = 0.5
_SCANNED, _TIME_ERROR = 2**15, 2e-5  # times up to the horizon; relative
_CUBIC_ERROR, _LEAST_REACH = 1e-4, 1e-6  # both relative
_FITTED = 4096  # times, to which a cubic is fitted
_THIRD_GRID = REFINEMENT**2  # its steps to one of the first


def longest_step(system: System, today: dict[str, float], horizon: float) -> float:
    times = (np.arange(_SCANNED) + 0.5) * horizon / _SCANNED
    scans = _scans(system, today, horizon, times)
    shares = [_resolving_share(values) for scan in scans for values in (scan, scan**2)]
    return min([_stable_step(system, today), *(_THIRD_GRID * horizon * share for share in shares)])


def smooth_reach(system: System, today: dict[str, float], horizon: float) -> float:
    """On each side of today. It is 0 where a coefficient has a kink today, or no value just before."""
    # Not evenly spaced, so that no period hides between them.
    points = np.sin(np.linspace(-np.pi / 2, np.pi / 2, _FITTED))
    reach = horizon
    while reach > _LEAST_REACH * horizon:
        if all(_is_cubic(points, scan) for scan in _scans(system, today, horizon, reach * points)):
            return reach
        reach /= 2
    return 0.0


def _scans(system: System, today: dict[str, float], horizon: float, times: Floats) -> Iterator[Floats]:
    for part in _parts_of_time(system):
        yield evaluate(part, today | {TIME: times})
    timed = [coefficient for coefficient in system.coefficients if TIME in names_in(coefficient)]
    for state in _typical_states(system, today, horizon) if timed else ():
        for coefficient in timed:
            if np.isfinite(scan := evaluate(coefficient, state | {TIME: times})).any():
                yield scan


def _typical_states(system: System, today: dict[str, float], horizon: float) -> list[dict[str, float]]:
    moves = {
        each.name: np.sqrt(horizon * evaluate(sum_of_squares(each.diffusions), today))
        for each in system.coordinates
    }
    return [today | {name: today[name] + way * move for name, move in moves.items()} for way in (0, 1, -1)]


def _is_cubic(points: Floats, values: Floats) -> bool:
    if not np.isfinite(values).all():
        return False
    fitted = np.polynomial.Polynomial.fit(points, values, 3)(points)
    return bool(np.abs(fitted - values).max() <= _CUBIC_ERROR * np.abs(values).max())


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
