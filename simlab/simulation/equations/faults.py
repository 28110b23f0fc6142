"""Why a path got a value that is no number: its equation has no value there, or the path has exploded."""

import math
from collections.abc import Mapping

from analytic.equations.expression import Call, Expression, evaluate, names_in, parts_of
from analytic.equations.model import TIME, Equations
from analytic.errors import AccuracyError

HUGE = 1e60  # a price beyond it has exploded. Its fourth power is still a number


def explained(model: Equations, values: Mapping[str, float]) -> Exception:
    """`values` are those of the states, t and T, on the step where it happened."""
    for number, equation in enumerate(model.terms):
        for part in (part for term in equation.coefficients for part in parts_of(term)):
            if not math.isfinite(value := evaluate(part, values)):
                if _is_overflow(part, values):
                    return explosion(model, number, values)
                return model.fault_in(number, _undefined(model, part, value, values))
    largest = max(model.states, key=lambda state: abs(values[state]))
    return explosion(model, model.states.index(largest), values)


def explosion(model: Equations, number: int, values: Mapping[str, float]) -> AccuracyError:
    problem = (
        f"explodes on some paths, at {_place([*model.states, TIME], values)}. Either its solution does, "
        "or the steps are too long for it: raise steps_per_year"
    )
    return AccuracyError(str(model.fault_in(number, problem)))


def _is_overflow(part: Expression, values: Mapping[str, float]) -> bool:
    """`part` is the first that is no number. It is infinite, and not from a division by 0 or its log."""
    if not isinstance(part, Call):
        return True
    has_zero = any(evaluate(argument, values) == 0 for argument in part.arguments)
    return math.isinf(evaluate(part, values)) and not has_zero


def _undefined(model: Equations, part: Expression, value: float, values: Mapping[str, float]) -> str:
    names = names_in(part)
    problem = (
        f"gives {'NaN' if math.isnan(value) else 'infinity'} on a path, at {_place([*names, TIME], values)}"
    )
    if negative := [name for name in names if name in model.states and values[name] < 0]:
        return f"{problem}. If {negative[0]} is to stop at 0, list it in absorbed or in truncated"
    return problem


def _place(names: list[str], values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {values[name]:.3g}" for name in dict.fromkeys(names))
