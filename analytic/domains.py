"""The values that a model's parameter may take."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from analytic import checks
from analytic.errors import InvalidArgument


class Domain(Protocol):
    def checked(self, name: str, value: Any) -> float:
        """The value as a float, or else an `InvalidArgument` that names the parameter."""

    def moved(self, value: float, size: float) -> float:
        """`value` moved by any `size`, on a scale along which it stays legal. A size of 0 leaves it."""


@dataclass(frozen=True)
class NonNegative:
    def checked(self, name: str, value: Any) -> float:
        return checks.non_negative(name, value)

    def moved(self, value: float, size: float) -> float:
        return value * math.exp(size) if value else max(size, 0.0)


@dataclass(frozen=True)
class Real:
    def checked(self, name: str, value: Any) -> float:
        return checks.finite(name, value)

    def moved(self, value: float, size: float) -> float:
        return value + size


@dataclass(frozen=True)
class Correlation:
    def checked(self, name: str, value: Any) -> float:
        number = checks.finite(name, value)
        if not -1 < number < 1:
            raise InvalidArgument(f"{name} must lie strictly between -1 and 1, got {number}")
        return number

    def moved(self, value: float, size: float) -> float:
        return math.tanh(math.atanh(value) + size)
