"""From a model's description to its dynamics. A new kind of model registers here."""

import functools
from typing import Any

from analytic import checks
from analytic.equations.model import Equations
from analytic.errors import InvalidArgument
from analytic.model import Model
from simlab.simulation.dynamics import Dynamics
from simlab.simulation.factors.dynamics import FactorDynamics
from simlab.simulation.settings import MAX_STEPS, MonteCarlo


@functools.singledispatch
def dynamics_of(model: Any) -> Dynamics:
    checks.instance("model", model, Model, Equations)  # the second is registered below
    return FactorDynamics(model)


@dynamics_of.register
def _of_equations(model: Equations) -> Dynamics:
    from simlab.simulation.equations.dynamics import EquationDynamics  # late: it has kernels of its own

    return EquationDynamics(model)


def checked_dynamics(model: Any, monte_carlo: MonteCarlo, horizon: float) -> Dynamics:
    """Refuse, or warn of, a run that cannot give a useful answer, before any work starts."""
    dynamics = dynamics_of(model)
    checks.instance("monte_carlo", monte_carlo, MonteCarlo)
    if horizon * monte_carlo.steps_per_year > MAX_STEPS:
        raise InvalidArgument(f"steps_per_year gives more than {MAX_STEPS:.0e} steps over {horizon} years")
    dynamics.check_grid(monte_carlo, horizon)
    return dynamics
