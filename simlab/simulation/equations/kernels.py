"""The kernel that takes paths from one date to the next. It is compiled once for each source of a step.

The whole change in each Brownian motion is drawn first. With R left of it and n steps to go, a step takes

    dW = R / n + sqrt(h (1 - 1 / n)) Z,      Z standard normal.

A coarse step takes the sum of the fine ones that it spans. The fine grid may have a *twin*, which takes those
in reverse order. The twin's Levy areas are the fine grid's with the other sign, so the error of leaving them
out cancels in the mean of the two (Giles and Szpruch 2014).
"""

import functools
import hashlib
import math
import threading
import types
from typing import Any, NamedTuple

from analytic.arrays import Floats
from analytic.jit import uncounted, uncounted_kernel
from simlab.simulation.equations.functions import NAMESPACE
from simlab.simulation.noise import Source, draw_digits
from simlab.simulation.quantiles import Digits, invert
from simlab.simulation.streams import Words, draw_digit_pairs
from simlab.simulation.tile import LANES

COARSE, FINE, TWIN = range(3)  # the grids of a level above 0
_COMPILING = threading.Lock()


class Clock(NamedTuple):
    start: float
    step: float  # of the fine grid
    steps: int
    ratio: int  # fine steps to a coarse one
    growths: Floats  # of a spot's forwards, at every half step


class Draws(NamedTuple):
    remaining: Floats  # by noise and path. It is used up
    normals: Source
    normal_table: Floats
    exponentials: Words  # generators, by tile
    exponential_table: Floats
    digits: Digits
    shocks: Floats  # by fine step and then the coarse one: the rows of `step.shock`


def advancer(source: str) -> Any:
    """`_advance`, with this source as its `step`."""
    return with_step(_advance, source)


def with_step(template: Any, source: str) -> Any:
    """A kernel from a function that calls its module's `step`."""
    with _COMPILING:
        return _with_step(template, source)


@functools.cache
def _with_step(template: Any, source: str) -> Any:
    defined: dict[str, Any] = {"__name__": __name__, **NAMESPACE}
    exec(source, defined)  # `source.py` wrote it, from its own templates
    step = defined["step"]
    function = types.FunctionType(template.__code__, template.__globals__ | {"step": uncounted(step)})
    # numba names cached code, and the symbols in it, after the function.
    digest = hashlib.sha256(source.encode()).hexdigest()[:24]
    step.__qualname__ += digest
    function.__qualname__ += digest
    return uncounted_kernel(function)


step: Any = None  # each kernel has its own


def _advance(states: Floats, constants: Floats, clock: Clock, draws: Draws, trail: Floats) -> None:
    """`states` are by contract, grid and tile, and `constants` by contract.

    A `trail` that is not empty keeps the states after each fine step. A coarse step fills the last it spans.
    """
    start, length, steps, ratio, growths = clock
    contracts, grids, tiles, _ = states.shape
    for tile in range(tiles):
        for first in range(0, steps, ratio):
            _draw(draws, clock, tile, first, grids > 1)
            for contract in range(contracts):
                for grid in range(grids):
                    span = ratio if grid == COARSE else 1
                    for taken in range(0, ratio, span):
                        row = _row_of_shocks(grid, grids, taken, ratio)
                        middle = 2 * (first + taken) + span  # in half steps
                        time = start + middle * length / 2
                        state = states[contract, grid, tile]
                        step(
                            state,
                            draws.shocks[row],
                            constants[contract],
                            time,
                            span * length,
                            growths[middle],
                        )
                        if trail.size:
                            _keep(trail[first + taken + span - 1, contract, grid, tile], state)


@uncounted
def _keep(kept: Floats, state: Floats) -> None:
    for place in range(state.size):
        kept[place] = state[place]


@uncounted
def _row_of_shocks(grid: int, grids: int, taken: int, ratio: int) -> int:
    if grids == 1 or grid == FINE:
        return taken
    return ratio if grid == COARSE else ratio - 1 - taken


@uncounted_kernel
def _draw(draws: Draws, clock: Clock, tile: int, first: int, is_coupled: bool) -> None:
    """The shocks of one coarse step."""
    noises, digits = len(draws.remaining), draws.digits
    for taken in range(clock.ratio):
        shocks, to_go = draws.shocks[taken], clock.steps - first - taken
        share = 1 / to_go
        deviation = math.sqrt(clock.step * (1 - share))
        if to_go > 1:
            draw_digits(draws.normals, tile, first + taken, noises, digits)
        for noise in range(noises):
            change, remaining = shocks[noise * LANES :], draws.remaining[noise, tile * LANES :]
            if to_go > 1:
                invert(draws.normal_table, digits[noise * LANES :], change)
            for lane in range(LANES):
                change[lane] = share * remaining[lane] + deviation * change[lane]
                remaining[lane] -= change[lane]
        for place in range(noises * LANES, shocks.size, LANES):
            draw_digit_pairs(draws.exponentials[tile], digits)
            invert(draws.exponential_table, digits, shocks[place:])
    if is_coupled:
        _sum_shocks(draws.shocks, noises * LANES)


@uncounted
def _sum_shocks(shocks: Floats, size: int) -> None:
    """A coarse step keeps the exponentials of its first fine one."""
    coarse, first = shocks[-1], shocks[0]
    for place in range(coarse.size):
        coarse[place] = first[place]
    for taken in range(1, len(shocks) - 1):
        fine = shocks[taken]
        for place in range(size):
            coarse[place] += fine[place]
