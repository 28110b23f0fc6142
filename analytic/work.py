"""A limit on the work of one formula, so that it answers or refuses within seconds.

Work is counted and never timed, so a request has the same outcome on a busy machine as on an idle one. The
unit is one step of `transform/series.py`, which takes a few microseconds. What an ordinary model needs for
each strike, point or fixing is not charged, so that a large request is not mistaken for a hard one.
"""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

from analytic.errors import AccuracyError

FOR_A_PRICE = 2_000_000
FOR_MANY_PRICES = 4_000_000  # as in the differences that make Greeks
_UNLIMITED = 10**15


@dataclass
class Budget:
    left: int
    stiff_steps: int = 0  # of the series, beyond those of an ordinary model


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current() -> Budget | None:
    return _current.get()


def left() -> int:
    budget = current()
    return budget.left if budget else _UNLIMITED


@contextlib.contextmanager
def limited(most: int = FOR_A_PRICE) -> Iterator[None]:
    """A block, or a decorator, with a budget. One within another draws on the outer one's."""
    token = _current.set(current() or Budget(most))
    try:
        yield
    finally:
        _current.reset(token)


def charge(amount: float) -> None:
    """Outside `limited`, work is free."""
    if budget := current():
        budget.left -= max(math.ceil(amount), 0)
        require(0)


def require(amount: float) -> None:
    """Refuse unless that much is left."""
    if left() < amount:
        raise AccuracyError(
            "the formula needs too much work: the characteristic function decays too slowly, as when the "
            "variance can die out (kappa theta is far below sigma^2), or it is dear, as with many Steps or "
            "a JumpFactor on many dates; use simulation"
        )
