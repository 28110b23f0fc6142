"""Steps and jumps for the audit's models, drawn on log scales as every other parameter is."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import analytic as an

JUMP_RANGES = {
    "count": (1e-6, 300.0),  # up to the expiry, in the mean
    "size": (1e-3, 1.5),  # of the mean or the deviation
    "damping": (0.01, 30.0),
}
_WITH_STEPS, _WITH_JUMPS = 0.2, 0.2  # the chances, which are independent
_STEPPED, _PERIODIC, _ZERO = 0.6, 0.3, 0.15  # for a parameter, its steps, and a jump's mean or deviation
_NO_DAMPING, _NO_STOCHASTIC_FACTOR = 0.5, 0.3
_MOST_ENDS, _PERIODS = 4, (0.15, 1.0)  # a period is such a share of the expiry
_MOST_JUMP_VARIANCE = 4.0

Draw = Callable[[np.random.Generator], Any]


def log_uniform(
    random: np.random.Generator, limits: tuple[float, float], chance_of_zero: float = 0.0
) -> float:
    if random.random() < chance_of_zero:
        return 0.0
    return math.exp(random.uniform(*np.log(limits)))


def widened(
    random: np.random.Generator, model: an.Model, expiry: float, draws: Mapping[type, Draw]
) -> an.Model:
    """Most often the model itself. `draws` give a fresh factor of each kind."""
    factors: list[Any] = list(model.factors)
    has_steps, has_jumps = random.random(2) < (_WITH_STEPS, _WITH_JUMPS)
    if has_jumps and random.random() < _NO_STOCHASTIC_FACTOR:
        factors[0] = draws[an.DeterministicFactor](random)
    if has_steps:
        factors = [_stepped(random, factor, expiry, draws[type(factor)]) for factor in factors]
    if has_jumps:
        factors.append(_jump_factor(random, expiry))
    return an.Model(factors)


def _stepped(random: np.random.Generator, factor: Any, expiry: float, draw: Draw) -> Any:
    changes: dict[str, Any] = {}
    for name in factor.may_step:
        if random.random() < _STEPPED:
            is_periodic = random.random() < _PERIODIC
            last = expiry * random.uniform(*_PERIODS) if is_periodic else expiry
            ends = (*np.sort(random.uniform(0, last, random.integers(1, _MOST_ENDS))).tolist(), last)
            values = tuple(getattr(draw(random), name) for _ in ends)
            changes[name] = an.Steps(ends, values, last if is_periodic else None)
    return dataclasses.replace(factor, **changes)


def _jump_factor(random: np.random.Generator, expiry: float) -> an.JumpFactor:
    def drawn(name: str, chance_of_zero: float = 0.0) -> float:
        return log_uniform(random, JUMP_RANGES[name], chance_of_zero)

    mean, deviation = random.choice([-1, 1]) * drawn("size", _ZERO), drawn("size", _ZERO)
    count = drawn("count")
    if count * (mean**2 + deviation**2) > _MOST_JUMP_VARIANCE:
        count = _MOST_JUMP_VARIANCE / (mean**2 + deviation**2)
    return an.JumpFactor(count / expiry, mean, deviation, drawn("damping", _NO_DAMPING))
