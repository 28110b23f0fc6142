"""Sums of the powers of samples. They are about a centre that is fixed beforehand, so they simply add."""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from simlab.simulation.intrinsics import add_in_any_order
from simlab.simulation.tile import LANES

# The rows of an array of sums: the powers from 0, which is the count, to 4; and then absolute values.
COUNT, SQUARES, ABSOLUTE, ROWS = 0, 2, 5, 6


@kernel
def power_sums(
    values: Floats, controls: Floats, slopes: Floats, centres: Floats, is_coupled: bool
) -> tuple[Floats, Floats]:
    """The sums by check, and the plain sum of each tile of samples.

    A sample is a value less its centre and its controls. If coupled: the second half's less the first's.
    """
    count = values.shape[1] // 2 if is_coupled else values.shape[1]
    sums = np.zeros((ROWS, len(values)))
    tiles = np.empty((len(values), (count + LANES - 1) // LANES))
    gaps, changes = np.empty(LANES), np.empty((len(controls), LANES))
    for start in range(0, count, LANES):
        size = min(LANES, count - start)
        last = start + count if is_coupled else start
        for control in range(len(controls)):
            change, before, after = changes[control], controls[control, start:], controls[control, last:]
            for lane in range(size):
                change[lane] = after[lane] - before[lane] if is_coupled else after[lane]
        for check in range(len(values)):
            before, after, centre = values[check, start:], values[check, last:], centres[check]
            for lane in range(size):
                gaps[lane] = after[lane] - (before[lane] if is_coupled else centre)
            for control in range(len(controls)):
                change, slope = changes[control], slopes[check, control]
                for lane in range(size):
                    gaps[lane] -= slope * change[lane]
            first = second = third = fourth = absolute = 0.0
            for lane in range(size):
                gap = gaps[lane]
                square = gap * gap
                first, second = add_in_any_order(first, gap), add_in_any_order(second, square)
                third = add_in_any_order(third, square * gap)
                fourth = add_in_any_order(fourth, square * square)
                absolute = add_in_any_order(absolute, abs(gap))
            tiles[check, start // LANES] = first
            for row, total in enumerate((np.float64(size), first, second, third, fourth, absolute)):
                sums[row, check] += total
    return sums, tiles


def sums_of(samples: Floats) -> Floats:
    """By check, of samples along the last axis that are centred already."""
    no_controls, no_slopes = np.empty((0, samples.shape[1])), np.empty((len(samples), 0))
    centres = np.zeros(len(samples))
    sums, _ = power_sums(np.ascontiguousarray(samples), no_controls, no_slopes, centres, False)
    return sums


def shifted(sums: Floats, by: Floats) -> Floats:
    """Those of the samples plus `by`, from the binomial theorem. Absolute values keep their old centre."""
    found = sums.copy()
    for power in range(1, ABSOLUTE):
        for lower in range(power):
            found[power] += math.comb(power, lower) * by ** (power - lower) * sums[lower]
    return found
