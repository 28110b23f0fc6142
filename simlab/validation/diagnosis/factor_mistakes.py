"""The ways in which the factor model's parameters are typically misread, by their names.

This is the one file of the diagnosis that knows that model.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple


class Misreading(NamedTuple):
    groups: tuple[tuple[str, ...], ...]  # each is tried in turn, with all its parameters misread together
    phrase: str
    rule: Callable[[float], float]
    suits_any: bool = True  # parameter of a user's own model, whatever its name


def _each(*names: str) -> tuple[tuple[str, ...], ...]:
    return tuple((name,) for name in names)


def _as_logarithm(change: float) -> float:
    return math.log1p(change) if change > -1 else change


def _root(value: float) -> float:
    """A user's own parameter may be below 0, and is then left as it is."""
    return math.sqrt(value) if value > 0 else value


_VARIANCES = (*_each("v0", "theta", "sigma", "volatility", "deviation"), ("v0", "theta"))

MISREADINGS = (
    Misreading(_each("rho", "mean"), "of the wrong sign", lambda x: -x),
    Misreading(_each("damping", "rho", "sigma", "kappa", "mean", "deviation"), "ignored", lambda x: 0.0),
    Misreading(_VARIANCES, "squared, as if variance and volatility were confused", lambda x: x * x),
    Misreading(_VARIANCES, "under a root, as if variance and volatility were confused", _root),
    Misreading(_VARIANCES, "read as a percentage", lambda x: x / 100),
    Misreading(_each("mean"), "read as a relative change, not its logarithm", _as_logarithm, suits_any=False),
    Misreading(_each("damping"), "halved", lambda x: x / 2),
    Misreading(_each("damping"), "doubled", lambda x: 2 * x),
)
SWAPS = tuple(itertools.combinations(("v0", "theta", "kappa", "sigma", "damping", "volatility"), 2))
SILENCED_BY = ("v0", "theta", "volatility", "intensity")  # with these at 0 a factor adds nothing
