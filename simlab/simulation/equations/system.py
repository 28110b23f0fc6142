"""A user's equations in the coordinates that are stepped.

A state x that is a factor of all its own terms, dx = x (a dt + b . dW), never changes sign. Its coordinate is
y = log(x / x(0)), whose steps keep that sign and are exact if a and b are constant:

    dy = (a - |b|^2 / 2) dt + b . dW.

A spot is G(t) X, where G is the growth of its forwards. X has no drift, so the carry is exact on any grid.
"""

import functools
import math
from typing import NamedTuple

from analytic.equations.expression import Expression, Name, call, evaluate, names_in, substituted
from analytic.equations.model import MATURITY, PRICE, TIME, Equations
from analytic.equations.parser import Equation
from simlab.simulation.equations.calculus import divided_by, product, sum_of_squares

# No user's name can start so.
START, GROWTH = Name("@start"), Name("@growth")  # today's price, and G


class Coordinate(NamedTuple):
    name: str  # that of its state. In the expressions here it stands for the coordinate
    today: Expression
    state: Expression  # the user's state, as their equations read it
    drift: Expression
    diffusions: tuple[Expression, ...]  # one for each of the model's noises
    is_logarithm: bool
    is_absorbed: bool


class System(NamedTuple):
    """In the order of the equations."""

    coordinates: tuple[Coordinate, ...]
    price_row: int

    @property
    def price(self) -> Coordinate:
        return self.coordinates[self.price_row]

    @property
    def noises(self) -> int:
        return len(self.price.diffusions)

    @property
    def coefficients(self) -> list[Expression]:
        return [term for each in self.coordinates for term in (each.drift, *each.diffusions)]

    @property
    def names(self) -> set[str]:
        """All that the coefficients read."""
        return {name for term in self.coefficients for name in names_in(term)}

    def today(self, price: float, maturity: float) -> dict[str, float]:
        """The value of every name, for one contract."""
        values = {TIME: 0.0, MATURITY: maturity, START.text: price, GROWTH.text: 1.0}
        return values | {each.name: evaluate(each.today, values) for each in self.coordinates}


@functools.lru_cache(maxsize=1024)
def system_of(model: Equations, is_spot: bool) -> System:
    equations = model.terms
    rates = [_in_proportion(model, equation) for equation in equations]
    growth: Expression = GROWTH if is_spot else 1.0
    states = {
        equation.state: _state(model, equation.state, growth, is_logarithm=rate is not None)
        for equation, rate in zip(equations, rates, strict=True)
    }
    coordinates = []
    for equation, rate in zip(equations, rates, strict=True):
        name, stepped = equation.state, rate or equation
        drift = substituted(stepped.drift, states)
        diffusions = tuple(substituted(stepped.diffusions.get(n, 0.0), states) for n in model.noises)
        if rate is not None:
            drift = call("-", drift, product(0.5, sum_of_squares(diffusions)))
        elif name == PRICE:
            diffusions = tuple(call("/", term, growth) for term in diffusions)
        coordinates.append(
            Coordinate(
                name=name,
                today=0.0 if rate is not None else _today(model, name),
                state=states[name],
                drift=drift,
                diffusions=diffusions,
                is_logarithm=rate is not None,
                is_absorbed=rate is None and _is_absorbed(model, equation),
            )
        )
    return System(tuple(coordinates), model.states.index(PRICE))


def _today(model: Equations, name: str) -> Expression:
    return START if name == PRICE else model.parameters[name]


def _state(model: Equations, name: str, growth: Expression, is_logarithm: bool) -> Expression:
    state: Expression = Name(name)
    if is_logarithm:
        state = product(_today(model, name), call("exp", state))
    elif name in model.truncated and name != PRICE:
        state = call("max", state, 0.0)
    return product(growth, state) if name == PRICE else state


def _in_proportion(model: Equations, equation: Equation) -> Equation | None:
    """Its terms over its state, if that is a factor of them all and is not meant to reach 0."""
    drift, *diffusions = rates = [divided_by(term, equation.state) for term in equation.coefficients]
    if any(rate is None for rate in rates) or not any(rates):
        return None
    found = Equation(equation.state, drift, dict(zip(equation.diffusions, diffusions, strict=True)))  # type: ignore[arg-type]
    is_floored = equation.state in (*model.absorbed, *model.truncated)
    if is_floored and not all(map(math.isfinite, _at_zero(model, found))):
        return None
    return found


def _is_absorbed(model: Equations, equation: Equation) -> bool:
    """A price has no drift, so one that is truncated stays at 0 too, if its noise stops there."""
    if equation.state != PRICE or PRICE not in model.truncated:
        return equation.state in model.absorbed
    if any(_at_zero(model, equation)):
        raise model.fault_in(
            model.states.index(PRICE), "has noise at F = 0, so a truncated F would drift; list it as absorbed"
        )
    return True


def _at_zero(model: Equations, equation: Equation) -> list[float]:
    """Its coefficients where its own state is 0, and every other name has some ordinary value."""
    ordinary = dict.fromkeys(model.states, 0.5) | {TIME: 0.3, MATURITY: 0.7}
    return [evaluate(term, ordinary | {equation.state: 0.0}) for term in equation.coefficients]
