"""The two models that one volatility fixes."""

from typing import Any

from analytic.equations.model import Equations
from analytic.model import DeterministicFactor, Model

_BACHELIER = ("dF = volatility * dW1",)


def black(volatility: float) -> Model:
    """The volatility is a share of the price."""
    return Model([DeterministicFactor(volatility=volatility)])


def bachelier(volatility: float) -> Equations:
    """The volatility is in the unit of the price."""
    return Equations(_BACHELIER, {"volatility": volatility})


def normal_volatility(model: Any) -> float | None:
    """None unless the model is `bachelier`."""
    if isinstance(model, Equations) and model.equations == _BACHELIER and not model.absorbed:
        return abs(model.parameters["volatility"])
    return None
