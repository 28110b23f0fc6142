"""Richardson's extrapolation over meshes that halve, with its error.

The scheme is of second order, so from the values p on one mesh and p' on the one before,

    extrapolated = p + (p - p') / 3.

Its error is taken as twice its change since the mesh before. That is twice the truth if a part of first
order is left, as an exercise boundary can leave, and more than that at any higher order.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.american.grid.mesh import Mesh
from analytic.american.grid.problem import Problem
from analytic.american.grid.reading import Reading
from analytic.arrays import Floats
from analytic.errors import AccuracyError

MOST_WORK = 170_000_000  # nodes times steps of one mesh, which take some seconds
_MOST_FOR_AN_ANSWER = 400_000_000  # the same for the first extrapolation, as many dates may need
_SAFETY = 2.0
_RESOLUTIONS = (1.0, 1.5)  # to start from. A halving alone would raise the work up to sixteenfold


class Extrapolation(NamedTuple):
    values: Floats
    errors: Floats
    is_exercised: NDArray[np.bool_]  # today, by strike, on both meshes


class _Measured(NamedTuple):
    values: Floats
    is_exercised: NDArray[np.bool_]


def extrapolations(
    problem: Problem, measure: Callable[[Reading], Floats], most_work: int
) -> Iterator[Extrapolation]:
    """Of `measure`, on ever finer meshes, for as long as the work allows."""

    @functools.cache
    def read(mesh: Mesh) -> _Measured:
        reading = Reading(problem, mesh)
        values = measure(reading)
        if not np.isfinite(values).all():
            raise AccuracyError("method 'finite-difference' overflowed under this model: use simulation")
        return _Measured(values, reading.is_exercised())

    for mesh in _coarse_meshes(problem, most_work):
        coarse, middle, fine = read(mesh), read(mesh.halved()), read(mesh.halved().halved())
        before = middle.values + (middle.values - coarse.values) / 3
        now = fine.values + (fine.values - middle.values) / 3
        yield Extrapolation(now, _SAFETY * abs(now - before), middle.is_exercised & fine.is_exercised)


def _coarse_meshes(problem: Problem, most_work: int) -> list[Mesh]:
    """Those that can be halved twice, in the order of their work. The first is always among them."""

    def work(mesh: Mesh) -> int:
        return mesh.halved().halved().work

    meshes = {Mesh.of(problem, problem.dates)}
    if min(map(work, meshes)) > _MOST_FOR_AN_ANSWER:
        raise AccuracyError(
            f"method 'finite-difference' needs too much work to step to {problem.dates.size - 1} exercise "
            "dates or changes of the rate under this model: list fewer, or use simulation"
        )
    for resolution in _RESOLUTIONS:
        mesh = Mesh.of(problem, problem.dates, resolution)
        while work(mesh) <= most_work:
            meshes.add(mesh)
            mesh = mesh.halved()
    return sorted(meshes, key=work)
