"""Where a Fourier integral can stop."""

import numpy as np

from analytic.errors import AccuracyError
from analytic.model import Model
from analytic.transform.characteristic import log_characteristic
from analytic.transform.decay import require_no_comb


def cutoff(model: Model, power: float, expiry: float, maturity: float, size: float) -> float:
    """A frequency u beyond which |E exp((power + i u) X)| is below `size`."""
    require_no_comb(model, np.array([[expiry], [maturity], [1.0]]), [power])
    for start in 4.0 ** np.arange(-1, 12):
        u = start * np.geomspace(1, 4, 8)
        small = log_characteristic(model, [u - 1j * power], expiry, [maturity]).real < np.log(size)
        if small.any():
            return float(u[small.argmax()])
    raise AccuracyError("the characteristic function decays too slowly for this method; use the default")
