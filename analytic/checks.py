"""Argument checks. Each returns the cleaned value or raises `InvalidArgument` naming the argument."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument

T = TypeVar("T")


def finite(name: str, value: Any) -> float:
    if type(value) is not float:
        if getattr(value, "shape", None) == ():
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InvalidArgument(f"{name} must be a number, got {value!r}")
        try:
            value = float(value)
        except OverflowError:
            raise InvalidArgument(f"{name} is too large to hold") from None
    if not math.isfinite(value):
        raise InvalidArgument(f"{name} must be finite, got {value}")
    return value


def non_negative(name: str, value: Any) -> float:
    number = finite(name, value)
    if number < 0:
        raise InvalidArgument(f"{name} must be at least 0, got {number}")
    return number


def positive(name: str, value: Any) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InvalidArgument(f"{name} must be above 0, got {number}")
    return number


def whole(name: str, value: Any, minimum: int) -> int:
    """An integer of at least `minimum`. A float such as 1e6 counts."""
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_integer and not finite(name, value).is_integer():
        raise InvalidArgument(f"{name} must be a whole number, got {value}")
    if value < minimum:
        raise InvalidArgument(f"{name} must be at least {minimum}, got {value}")
    return int(value)


def real_array(name: str, value: Any) -> Floats:
    """A float copy of a number or an array of numbers, NaN and infinities included."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InvalidArgument(f"{name} must be a number or a rectangular array of numbers") from None
    if array.dtype.kind not in "iuf":
        raise InvalidArgument(f"{name} must be a number or an array of real numbers, got {value!r}")
    return array.astype(np.float64, order="C")


def finite_array(name: str, value: Any) -> Floats:
    array = real_array(name, value)
    if not np.isfinite(array).all():
        raise InvalidArgument(f"{name} must be finite, got {array[~np.isfinite(array)].flat[0]}")
    return array


def log_returns(name: str, value: Any) -> Floats:
    """Infinite values are allowed."""
    array = real_array(name, value)
    if np.isnan(array).any():
        raise InvalidArgument(f"{name} must not be NaN")
    return array


def probabilities(name: str, value: Any) -> Floats:
    array = finite_array(name, value)
    if (outside := (array < 0) | (array > 1)).any():
        raise InvalidArgument(f"{name} must lie between 0 and 1, got {array[outside].flat[0]}")
    return array


def common_shape(**arrays: Floats) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        raise InvalidArgument(f"{shapes} do not broadcast together") from None


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """One of `choices`, in any letter case and with `_` for `-`."""
    spelled = value.strip().lower().replace("_", "-") if isinstance(value, str) else ""
    if spelled in choices:
        return spelled
    close = difflib.get_close_matches(spelled, list(choices), n=1)
    hint = f"; did you mean {close[0]!r}?" if close else ""
    raise InvalidArgument(f"{name} must be one of {', '.join(choices)}, got {value!r}{hint}")


def instance(name: str, value: Any, *kinds: type[T]) -> T:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InvalidArgument(f"{name} must be of type {wanted}, got {type(value).__name__}")
    return value


def horizon_and_maturities(horizon: Any, maturities: Any) -> tuple[float, Floats]:
    """A date, and the maturities of contracts that still trade on it."""
    horizon = non_negative("horizon", horizon)
    maturities = np.atleast_1d(finite_array("maturities", maturities))
    if maturities.ndim != 1 or maturities.size == 0:
        raise InvalidArgument("maturities must be a flat, non-empty sequence")
    if is_after(horizon, maturities.min()):
        raise InvalidArgument(f"horizon {horizon} is after the earliest of maturities, {maturities.min()}")
    return horizon, np.maximum(maturities, horizon)


def is_after(date: float, limit: float) -> bool:
    """Whether `date` is later than `limit` by more than rounding, as 0.1 + 0.2 is not later than 0.3."""
    return bool(date > limit + 1e-12)


def discount_factor(rate: Any, expiry: float) -> float:
    exponent = finite("rate", rate) * expiry
    if abs(exponent) > 700:
        raise InvalidArgument(f"rate {rate} over {expiry} years overflows the discount factor")
    return math.exp(-exponent)


def apart(start: float, times: Iterable[float]) -> list[float]:
    """Those after `start`, in order. Times that differ only by rounding count as one."""
    found = [start]
    for time in sorted(times):
        if is_after(time, found[-1]):
            found.append(time)
    return found[1:]
