"""The price itself: F1 Q1(exercise) - F2 Q2(exercise) - K Q(exercise), with Qk the measure of leg k.

Probabilities need no moments beyond the first, so an explosion does not matter. One inversion serves all
strikes, each of which then costs an integral along its exercise boundary. Good to 1e-7 on futures of 100;
checked against published lognormal prices, an independent implementation and simulation.
"""

import numpy as np

from analytic.arrays import Floats
from analytic.inversion.bivariate import Bivariate
from analytic.spread.caldana_fusai import exchange_call
from analytic.spread.spreads import Spreads


def exact_calls(spreads: Spreads) -> Floats:
    calls = np.empty(len(spreads.strikes))
    at_zero = spreads.strikes == 0
    if at_zero.any():
        calls[at_zero] = exchange_call(spreads.laws.combinations, spreads.near, spreads.far)
    if not at_zero.all():
        law = spreads.laws.joint
        calls[~at_zero] = [_call(law, spreads.near, spreads.far, k) for k in spreads.strikes[~at_zero]]
    return np.maximum(calls, spreads.forwards)


def _call(law: Bivariate, near: float, far: float, strike: float) -> float:
    payoff = np.array([-strike, near, -far])
    if strike > 0:
        return law.mass_above(1, np.log(far / near), np.log(strike) - np.log(near), payoff)
    put = law.mass_above(0, np.log(near / far), np.log(-strike) - np.log(far), -payoff)
    return put + near - far - strike
