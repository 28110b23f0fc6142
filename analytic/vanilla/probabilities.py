"""The paper's formula (section 2.2, after Bakshi and Madan 2000): call = F Pi1 - K Pi2.

    Pi1, Pi2 = 1/2 + integral over u > 0 of Im(exp(-i u k) phi(u - i p)) / (pi u),    with p = 1, 0,

where k = log(K / F).

The paper prints the log-return's phi where the log-price's is needed; here log(K / F) makes up for it.
Checked against the default pricer to 1e-8 on a future of 100.
"""

import numpy as np

from analytic import work
from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.model import Model
from analytic.transform.characteristic import log_characteristic
from analytic.vanilla.cutoff import cutoff

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_MAX_PANELS = 2**14


@work.limited()
def time_values(model: Model, log_moneyness: Floats, expiry: float, maturity: float) -> Floats:
    """Undiscounted out-of-the-money prices on a future of 1."""
    strikes = np.exp(log_moneyness)
    first, second = (_probability(model, log_moneyness, expiry, maturity, power) for power in (1.0, 0.0))
    return first - strikes * second - np.maximum(1 - strikes, 0)


def _probability(model: Model, log_moneyness: Floats, expiry: float, maturity: float, power: float) -> Floats:
    """The chance of ending above the strike, with the future (power 1) or the bond (0) as numeraire."""
    end = cutoff(model, power, expiry, maturity, 1e-13)
    previous, panels = np.full(log_moneyness.size, np.inf), 8
    while panels <= _MAX_PANELS:
        # Panels crowd towards 0, where a moment that explodes just above 1 puts a singularity.
        edges = end / panels * np.concatenate([[0], 2.0 ** np.arange(-80, 0), np.arange(1, panels + 1)])
        half = np.diff(edges)[:, None] / 2
        u = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        exponent = log_characteristic(model, [u - 1j * power], expiry, [maturity])
        weights = (half * _WEIGHTS).ravel() * np.exp(exponent.real) / (np.pi * u)
        current = 0.5 + np.array([weights @ np.sin(exponent.imag - u * k) for k in log_moneyness])
        if abs(exponent[0]) > 1e-10:
            break
        if np.abs(current - previous).max() < 1e-11:
            return current
        previous, panels = current, 2 * panels
    raise AccuracyError("the integrals for Pi1 and Pi2 do not converge; use the default method")
