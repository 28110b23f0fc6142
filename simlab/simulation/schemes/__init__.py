"""Time-stepping schemes, one file each."""

from simlab.simulation.schemes import euler, exact, qe, qe_martingale
from simlab.simulation.schemes.scheme import Scheme

SCHEMES: dict[str, Scheme] = {
    "euler": Scheme(euler.advance, preserves_means=False, longest_step=2),
    "qe": Scheme(qe.advance),
    "qe-m": Scheme(qe_martingale.advance, corrects_contracts=True),
    "exact": Scheme(exact.advance, is_exact=True),
}
