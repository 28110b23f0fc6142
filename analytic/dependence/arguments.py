"""Checks on the points at which a law is evaluated."""

from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument


def log_returns(name: str, value: Any) -> Floats:
    """Infinite values are allowed."""
    array = checks.real_array(name, value)
    if np.isnan(array).any():
        raise InvalidArgument(f"{name} must not be NaN")
    return array


def probabilities(name: str, value: Any) -> Floats:
    array = checks.finite_array(name, value)
    if (outside := (array < 0) | (array > 1)).any():
        raise InvalidArgument(f"{name} must lie between 0 and 1, got {array[outside].flat[0]}")
    return array


def common_shape(**arrays: Floats) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        raise InvalidArgument(f"{shapes} do not broadcast together") from None
