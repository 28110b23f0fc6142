"""Sums of powers of samples, from which a mean follows with what it takes to trust its standard error.

For n samples with the central sums S2, S3 and S4, the mean has the variance S2 / (n (n - 1)) and the third
cumulant S3 / n^3. The *effective sample size* S2^2 / S4 is n over the kurtosis: roughly how many samples
carry the variance. Samples are summed about a centre that is fixed beforehand, so sums simply add.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.jit import kernel
from simlab.simulation.intrinsics import add_in_any_order
from simlab.simulation.tile import LANES

# The rows of an array of sums: the count, the first to fourth powers, and absolute values.
COUNT, ABSOLUTE, ROWS = 0, 5, 6


class Shape(NamedTuple):
    """Of samples, with the shape of one row of their sums. All are 0 where there are no samples."""

    size: Floats
    mean: Floats
    variance: Floats
    third: Floats  # S3 / n
    fourth: Floats  # S4 / n
    absolute: Floats  # the mean distance from the centre

    @classmethod
    def of(cls, sums: Floats) -> "Shape":
        if not np.isfinite(sums).all():
            raise AccuracyError("some simulated values are NaN or overflow")
        count = sums[COUNT].copy()
        mean, square, cube, fourth, absolute = sums[1:] / np.maximum(count, 1)
        variance = np.maximum(square - mean**2, 0)
        variance *= (variance > 1e-13 * square) * count / np.maximum(count - 1, 1)  # else it is rounding
        third = cube - 3 * mean * square + 2 * mean**3
        fourth = fourth - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4
        return cls(count, mean, variance, third * (variance > 0), np.maximum(fourth, variance**2), absolute)

    @property
    def effective_count(self) -> Floats:
        return self.size * self.variance**2 / (self.fourth + 1e-300)


@kernel
def power_sums(
    values: Floats, controls: Floats, slopes: Floats, centres: Floats, is_coupled: bool
) -> tuple[Floats, Floats]:
    """The sums by check, and the plain sum of each tile of samples.

    A sample is a value less its centre and its controls. If coupled: the second half's less the first's.
    """
    count = values.shape[1] // 2 if is_coupled else values.shape[1]
    sums, tiles = np.zeros((ROWS, len(values))), np.empty((len(values), (count + LANES - 1) // LANES))
    gaps, changes = np.empty(LANES), np.empty((len(controls), LANES))
    for start in range(0, count, LANES):
        size, last = min(LANES, count - start), start + count * is_coupled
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
    none = np.empty((0, samples.shape[1]))
    return power_sums(samples, none, np.empty((len(samples), 0)), np.zeros(len(samples)), False)[0]
