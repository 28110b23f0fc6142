"""The option on a geometric average G, exactly.

log G is a weighted sum of log-returns on several dates, whose characteristic function `exponent.py` gives.
The option is then a vanilla on E G. Checked against QuantLib and independent values for damped models.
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
