"""The parameters of a fit, as points of the unit cube. Every point is a valid model within the bounds."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, Factor, JumpFactor, Model, StochasticFactor
from analytic.steps import Steps

Box: TypeAlias = dict[str, tuple[float, float]]  # a fixed parameter has equal bounds

_STOCHASTIC: Box = {
    "kappa": (0.0, 15.0),
    "theta": (0.0, 2.0),
    "sigma": (0.0, 4.0),
    "rho": (-0.95, 0.95),
    "v0": (0.0, 2.0),
    "damping": (0.0, 6.0),
}
_DETERMINISTIC: Box = {"volatility": (0.0, 2.0), "damping": (0.0, 6.0)}
_JUMP: Box = {"intensity": (0.0, 20.0), "mean": (-1.0, 1.0), "deviation": (0.01, 1.0), "damping": (0.0, 12.0)}
_UNDAMPED: Box = {"damping": (0.0, 0.0)}
_NAMED_FACTORS = {
    "stochastic": [_STOCHASTIC],
    "deterministic": [_DETERMINISTIC],
    "jump": [_JUMP],
    "heston": [_STOCHASTIC | _UNDAMPED],
    "merton": [_DETERMINISTIC | _UNDAMPED, _JUMP | _UNDAMPED],
    "bates": [_STOCHASTIC | _UNDAMPED, _JUMP | _UNDAMPED],
}
_PRESET = re.compile(r"(sv|cs)([1-9])f")
# Prices are closer to linear in the roots of these, whose usual values lie far below their upper bounds.
_SQUARED = ("kappa", "theta", "v0", "intensity")


@dataclass(frozen=True)
class FactorSpace:
    box: Box
    feller: bool

    @property
    def free(self) -> list[str]:
        return [name for name, (low, high) in self.box.items() if low < high]

    def factor(self, point: Floats) -> Factor:
        shares = dict(zip(self.free, point.tolist(), strict=True))
        values: dict[str, float] = {}
        for name in self.box:
            low, high = self._interval(name, values)
            share = shares.get(name, 0.0) ** (2 if name in _SQUARED else 1)
            values[name] = min(low + share * (high - low), high)
        return _factor(values)

    def point(self, wanted: Mapping[str, float]) -> Floats:
        """The point whose parameters are `wanted`, or as near to them as the bounds allow."""
        values: dict[str, float] = {}
        shares = {}
        for name in self.box:
            low, high = self._interval(name, values)
            values[name] = min(max(wanted[name], low), high)
            share = (values[name] - low) / (high - low) if high > low else 0.0
            shares[name] = math.sqrt(share) if name in _SQUARED else share
        return np.array([shares[name] for name in self.free])

    def _interval(self, name: str, earlier: Mapping[str, float]) -> tuple[float, float]:
        """A parameter's bounds, narrowed so that 2 kappa theta >= sigma^2 can still be met."""
        low, high = self.box[name]
        if not self.feller:
            return low, high
        if name == "sigma":
            return low, max(low, min(high, math.sqrt(2 * earlier["kappa"] * earlier["theta"]) * (1 - 1e-15)))
        if name in ("kappa", "theta") and (least_square := self.box["sigma"][0] ** 2) > 0:
            partner = self.box["theta"][1] if name == "kappa" else earlier["kappa"]
            return min(high, max(low, least_square / max(2 * partner, 1e-300) * (1 + 1e-15))), high
        return low, high


class Space:
    """The factors side by side. `slices[j]` is the part of a point that belongs to factor j."""

    def __init__(self, factors: Any, bounds: Any, fixed: Any, feller: bool) -> None:
        boxes = [dict(box) for box in _boxes(factors)]
        if all("intensity" in box for box in boxes):
            raise InvalidArgument(
                "factors holds only jumps, whose law has an atom, which the formulas cannot invert: add a "
                "factor with some volatility, as in 'cs1f+jump'"
            )
        pinned = {key: (value, value) for key, value in _mapping("fixed", fixed).items()}
        for argument, limits in (("bounds", _mapping("bounds", bounds)), ("fixed", pinned)):
            for key in sorted(limits, key=lambda key: "." in str(key)):  # one factor's entry wins
                _narrow(boxes, argument, key, limits[key])
        self.factors = [FactorSpace(box, feller and "kappa" in box) for box in boxes]
        for index, box in enumerate(boxes):
            if self.factors[index].feller and 2 * box["kappa"][1] * box["theta"][1] < box["sigma"][0] ** 2:
                raise InvalidArgument(f"feller cannot hold for factor {index} within its bounds")
        ends = np.cumsum([0, *(len(factor.free) for factor in self.factors)])
        self.slices = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.size = int(ends[-1])

    def model(self, point: Floats) -> Model:
        return Model(space.factor(point[part]) for space, part in zip(self.factors, self.slices, strict=True))

    def point(self, factors: Sequence[Mapping[str, float]]) -> Floats:
        return np.concatenate(
            [space.point(values) for space, values in zip(self.factors, factors, strict=True)]
        )

    def in_order(self, point: Floats) -> Floats:
        """The same model, with interchangeable factors in order of damping."""
        factors, ordered = self.model(point).factors, point.copy()
        for index, space in enumerate(self.factors):
            alike = [other for other, twin in enumerate(self.factors) if twin == space]
            source = sorted(alike, key=lambda other: factors[other].damping)[alike.index(index)]
            ordered[self.slices[index]] = point[self.slices[source]]
        return ordered


def _factor(values: Mapping[str, float]) -> Factor:
    if "intensity" in values:
        return JumpFactor(**values)
    return StochasticFactor(**values) if "kappa" in values else DeterministicFactor(**values)


def _boxes(factors: Any) -> list[Box]:
    if isinstance(factors, Model):
        for index, factor in enumerate(factors.factors):
            for name in factor.steps:
                raise _no_steps(f"factors.{index}.{name}")
        factors = [factor.kind_name for factor in factors.factors]
    words = re.split("[+,]", factors) if isinstance(factors, str) else factors
    if not isinstance(words, list | tuple) or not words:
        raise InvalidArgument(
            f"factors must be a preset such as 'sv2f', a list of them, or a Model, got {factors!r}"
        )
    boxes = []
    for word in words:
        if preset := _PRESET.fullmatch(str(word).strip().lower()):
            boxes += [_STOCHASTIC if preset[1] == "sv" else _DETERMINISTIC] * int(preset[2])
        else:
            boxes += _NAMED_FACTORS[checks.one_of("factors", word, ["sv2f", "cs2f", "sv1f", *_NAMED_FACTORS])]
    return boxes


def _no_steps(name: str) -> InvalidArgument:
    return InvalidArgument(f"{name} is Steps, and calibrate fits only constant parameters: give a number")


def _mapping(name: str, value: Any) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InvalidArgument(f"{name} must be a mapping from names such as 'rho' or '0.rho', got {value!r}")
    return value or {}


def _narrow(boxes: list[Box], argument: str, key: str, limits: Any) -> None:
    """Set the bounds of `rho` in every factor that has one, or of `0.rho` in the first."""
    places = [(f"{index}.{name}", name, box) for index, box in enumerate(boxes) for name in box]
    known = dict.fromkeys([name for _, name, _ in places] + [label for label, _, _ in places])
    key = checks.one_of(f"a key of {argument}", str(key).removeprefix("factors."), known)
    if not isinstance(limits, list | tuple | np.ndarray) or len(limits) != 2:
        raise InvalidArgument(f"{argument}[{key!r}] must be a pair (lower, upper), got {limits!r}")
    if any(isinstance(limit, Steps) for limit in limits):
        raise _no_steps(f"{argument}[{key!r}]")
    low, high = (checks.finite(f"{argument}[{key!r}]", limit) for limit in limits)
    if low > high:
        raise InvalidArgument(f"{argument}[{key!r}] has its lower bound {low} above its upper bound {high}")
    for label, name, box in places:
        if key in (label, name):
            box[name] = (low, high)
            try:
                for end in (0, 1):
                    _factor({name: pair[end] for name, pair in box.items()})
            except InvalidArgument as error:
                raise InvalidArgument(f"{argument}[{key!r}]: {error}") from None
