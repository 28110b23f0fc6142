"""A given model as a hunt sees it: by its parameters, each of which stays as it is unless it has a range."""

from collections import Counter
from typing import Any

from analytic.errors import InvalidArgument
from analytic.products import product_types
from analytic.products.fields import fields_of
from simlab.hunting.axes import OF_MODEL, OWN_NAMES, ModelAxes, ParameterAxis, Span
from simlab.simulation.models import dynamics_of

_OF_STEPS = ".values."


def model_axes(model: Any) -> ModelAxes:
    dynamics_of(model)  # refuses what is no model
    if not hasattr(model, "with_parameters"):
        raise InvalidArgument(f"model: a hunt needs parameters and with_parameters of {type(model).__name__}")
    given = model.parameters
    namesakes = Counter(map(_without_part, given))
    taken = {*OWN_NAMES, *(field.name for kind in product_types().values() for field in fields_of(kind))}
    axes = []
    for parameter, value in given.items():
        short_name = _without_part(parameter)
        spellings = [parameter, short_name, _whole(parameter), _whole(short_name)]
        spellings = [f"{OF_MODEL}{each}" if each in taken else each for each in spellings]
        name = spellings[1] if namesakes[short_name] == 1 else spellings[0]
        axes.append(ParameterAxis(name, parameter, tuple(dict.fromkeys(spellings)), Span.fixed_at(value)))
    return ModelAxes(model, axes, {})


def _whole(name: str) -> str:
    """Of a parameter in steps, whose values are each drawn from the range that it is given."""
    return name.partition(_OF_STEPS)[0]


def _without_part(name: str) -> str:
    """`factors.0.rho.values.1` gives `rho.values.1`."""
    part = _whole(name).rpartition(".")[0]
    return name.removeprefix(f"{part}.")
