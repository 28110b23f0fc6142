"""Time-stepping schemes, one file each. A scheme is a function that advances one factor over a `Stretch`."""

from collections.abc import Callable

from analytic.model import StochasticFactor
from simlab.simulation.schemes import euler, qe, qe_martingale
from simlab.simulation.schemes.stretch import FactorPaths, Stretch

SCHEMES: dict[str, Callable[[StochasticFactor, FactorPaths, Stretch], None]] = {
    "euler": euler.advance,
    "qe": qe.advance,
    "qe-m": qe_martingale.advance,
}
# These give the damped integral of the variance its exact mean, so that it can serve as a control.
MEAN_PRESERVING = frozenset({"qe", "qe-m"})
# These keep a correction for each contract.
CORRECTED = frozenset({"qe-m"})
