"""A validation's arguments as JSON text and back, so that a stored report can be run again."""

import json
from typing import Any

from analytic.model import Model
from analytic.products import Product, product_types
from analytic.steps import Steps
from simlab.io.codec import decode, encode
from simlab.io.models import decode_model
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine.tolerance import Tolerance

_KINDS = {
    "model": Model,
    "products": Product,
    "monte_carlo": MonteCarlo,
    "tolerance": Tolerance,
    "rate": Steps,
}
_FORMAT_1_PARTS = ("Future", "Model", "StochasticFactor", "DeterministicFactor", "MonteCarlo", "Tolerance")


def describe(arguments: Any) -> str:
    return json.dumps(encode(arguments))


def rebuild(text: str) -> dict[str, Any]:
    """Reading imports nothing, and runs no code of the writer's choosing."""
    arguments = json.loads(text, object_hook=_from_format_1)
    return {
        name: _rebuilt(_KINDS[name], item) if name in _KINDS else item for name, item in arguments.items()
    }


def _rebuilt(kind: type, data: Any) -> Any:
    if isinstance(data, list):
        return [_rebuilt(kind, item) for item in data]
    if kind is Tolerance and isinstance(data, dict) and "absolute" not in data:  # one for each Greek
        return {name: _rebuilt(kind, item) for name, item in data.items()}
    if kind is Model:
        return decode_model(data)
    return decode(kind, data) if isinstance(data, dict) else data


def _from_format_1(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 1 gave every object's class as its `type`."""
    if not isinstance(fields.get("type"), str):  # a parameter may have that name
        return fields
    if fields["type"] in _FORMAT_1_PARTS:
        del fields["type"]
    else:
        names = {kind.__name__: name for name, kind in product_types().items()}
        fields["type"] = names.get(fields["type"], fields["type"])
    return fields
