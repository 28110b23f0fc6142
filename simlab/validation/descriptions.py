"""Models, products and settings as JSON text and back, so that a stored report can be run again."""

import dataclasses
import json
from typing import Any

import numpy as np

from analytic.model import DeterministicFactor, Model, StochasticFactor
from analytic.products import American, AmericanCalendarSpread, CalendarSpread, European, Future, Spot
from simlab.simulation.settings import MonteCarlo
from simlab.validation.tolerance import Tolerance

PRODUCT_NAMES: dict[type, str] = {
    European: "european",
    CalendarSpread: "calendar-spread",
    American: "american",
    AmericanCalendarSpread: "american-calendar-spread",
}
_TYPES = {
    kind.__name__: kind
    for kind in (
        *PRODUCT_NAMES,
        Future,
        Spot,
        Model,
        StochasticFactor,
        DeterministicFactor,
        MonteCarlo,
        Tolerance,
    )
}


def describe(arguments: Any) -> str:
    return json.dumps(arguments, default=_as_json)


def rebuild(text: str) -> Any:
    """Only the types above can come back, so reading runs no code of the writer's choosing."""
    return json.loads(text, object_hook=_from_json)


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    name, kind = next((name, kind) for name, kind in _TYPES.items() if isinstance(value, kind))
    return {"type": name} | {field.name: getattr(value, field.name) for field in dataclasses.fields(kind)}


def _from_json(fields: dict[str, Any]) -> Any:
    return _TYPES[fields.pop("type")](**fields) if "type" in fields else fields
