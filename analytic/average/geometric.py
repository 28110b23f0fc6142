"""The option on a geometric average G, exactly.

    G = (product of the past fixings and the forwards F_i)^(1/N) exp(sum_i X_i / N),

with N fixings in all, and X_i the log-return up to fixing i. `transform/exponent.py` gives the sum's
characteristic function, and the option is a vanilla on the forward E G.
Checked against QuantLib and independent values for damped models.
"""

import numpy as np

from analytic.arrays import Floats
from analytic.average.fixings import Fixings
from analytic.model import Model
from analytic.vanilla import contour
from analytic.vanilla.methods import mean_payoffs


def geometric_payoffs(model: Model, fixings: Fixings, strikes: Floats, sign: float) -> Floats:
    forward, law = fixings.geometric_mean(model)
    return mean_payoffs(contour.time_values(law, np.log(strikes / forward)), forward, strikes, sign)
