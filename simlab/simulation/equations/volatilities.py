"""What a vega is the derivative in, under a user's equations.

First come the parameters that multiply the whole of F's equation, and then each other state's value today.
A truncated state is a variance, so its vega is in its root, as a factor's is.
"""

import math

from analytic.equations.model import PRICE, Equations
from simlab.simulation.equations.calculus import divided_by


def volatilities_of(model: Equations) -> dict[str, float]:
    terms = model.written[model.states.index(PRICE)].diffusions.values()
    constants = (name for name in model.parameters if name not in model.states)
    factors = [name for name in constants if all(divided_by(term, name) is not None for term in terms)]
    names = [*factors, *(state for state in model.states if state != PRICE)]
    values = model.parameters
    return {name: math.sqrt(values[name]) if name in model.truncated else values[name] for name in names}


def with_volatility(model: Equations, name: str, volatility: float) -> Equations:
    return model.with_parameters({name: volatility**2 if name in model.truncated else volatility})
