"""Our models as the textbook ones that other libraries know, or the reason why one is none of them.

Under deterministic factors two futures are jointly lognormal at the expiry t, and their logarithms have

    covariance(T1, T2) = sum over factors of the integral to t of volatility(s)^2 exp(-damping (T1 + T2 - 2s))

A European spread reads no other date, so two stocks with that covariance give the same price.
"""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from scipy.special import exprel

from analytic.equations.expression import Call, Expression
from analytic.equations.model import Equations
from analytic.errors import InvalidArgument
from analytic.factors.base import Piece
from analytic.model import DeterministicFactor, JumpFactor, Model, StochasticFactor
from analytic.products import CalendarSpread
from simlab.io import shipped
from simlab.io.models import read_model


class Inexpressible(Exception):
    """Its message completes "the engine cannot express"."""


@dataclass(frozen=True)
class Black:
    words: ClassVar[str] = "a DeterministicFactor"
    volatility: float


@dataclass(frozen=True)
class Heston:
    words: ClassVar[str] = "a StochasticFactor"
    factor: StochasticFactor


@dataclass(frozen=True)
class PiecewiseHeston:
    words: ClassVar[str] = "Steps in a factor"
    pieces: list[Piece[StochasticFactor]]


@dataclass(frozen=True)
class Merton:
    words: ClassVar[str] = "a JumpFactor with a DeterministicFactor"
    volatility: float
    jumps: JumpFactor


@dataclass(frozen=True)
class Bates:
    words: ClassVar[str] = "a JumpFactor with a StochasticFactor"
    factor: StochasticFactor
    jumps: JumpFactor


@dataclass(frozen=True)
class LognormalPair:
    words: ClassVar[str] = "a product of type calendar-spread"
    volatilities: tuple[float, float]
    correlation: float


@dataclass(frozen=True)
class ShippedEquations:
    name: str  # of the model file
    parameters: Mapping[str, float]

    @property
    def words(self) -> str:
        return f"the model {self.name}"


WithJumps: TypeAlias = Merton | Bates
Form: TypeAlias = Black | Heston | PiecewiseHeston | WithJumps | LognormalPair | ShippedEquations

# With the parameters that other libraries take to be above 0. At a beta of 0 they let a price go below 0.
_SHIPPED = {"bachelier": ("volatility",), "cev": ("volatility", "beta"), "sabr": ("a", "beta", "nu")}
_DIGITS = 14  # those of a number that the order of its arithmetic leaves alone


def form_of(model: Any, product: Any) -> Form:
    if isinstance(model, Equations):
        return _shipped_equations(model, product)
    if not isinstance(model, Model):
        raise Inexpressible(f"a model of type {type(model).__name__}")
    if isinstance(product, CalendarSpread):
        return _lognormal_pair(model, product)
    return _one_stock(model, product.expiry)


def _shipped_equations(model: Equations, product: Any) -> ShippedEquations:
    name = next((name for name in _SHIPPED if _is_the_same(model, shipped_model(name))), None)
    if name is None:
        raise Inexpressible(f"Equations other than those of the shipped models {', '.join(_SHIPPED)}")
    if product.has_spot or len(product.futures) > 1:  # they move the forward, where ours move the spot
        raise Inexpressible(f"the model {name} on any but one future")
    for parameter in _SHIPPED[name]:
        if model.parameters[parameter] <= 0:
            raise Inexpressible(f"the model {name} with {parameter} at or below 0")
    return ShippedEquations(name, model.parameters)


@functools.cache
def shipped_model(name: str) -> Equations:
    return read_model(shipped.named_files(shipped.MODELS)[name]).build()


def _is_the_same(model: Equations, known: Equations) -> bool:
    """But for the parameters' values, the spacing of the text, and the order of equations and of products."""
    if model.parameters.keys() != known.parameters.keys():
        return False
    try:
        known = known.with_parameters(model.parameters)
    except InvalidArgument:
        return False
    floors_match = (model.absorbed, model.truncated) == (known.absorbed, known.truncated)
    return floors_match and _unordered_terms(model) == _unordered_terms(known)


def _unordered_terms(model: Equations) -> dict[tuple[str, int | None], Any]:
    """By state and by the number of the noise, which is None for the drift."""
    found: dict[tuple[str, int | None], Any] = {}
    for equation in model.terms:
        found[equation.state, None] = _unordered(equation.drift)
        for noise, term in equation.diffusions.items():
            found[equation.state, noise] = _unordered(term)
    return found


def _unordered(term: Expression) -> tuple[str, Counter[Expression]]:
    """A product as its number, and a count of its other factors."""
    factors = _factors_of(term)
    number = math.prod(each for each in factors if isinstance(each, float))
    return f"{number:.{_DIGITS}g}", Counter(each for each in factors if not isinstance(each, float))


def _factors_of(term: Expression) -> list[Expression]:
    if isinstance(term, Call) and term.function == "*":
        return [factor for argument in term.arguments for factor in _factors_of(argument)]
    return [term]


def _one_stock(model: Model, expiry: float) -> Form:
    jumps = [factor for factor in model.factors if isinstance(factor, JumpFactor)]
    diffusions = [factor for factor in model.factors if not isinstance(factor, JumpFactor)]
    if len(diffusions) > 1 or len(jumps) > 1:
        raise Inexpressible(f"a model of {len(model.factors)} factors")
    if not diffusions:
        raise Inexpressible("a JumpFactor alone")
    if model.is_damped:
        raise Inexpressible("damping")
    (factor,) = diffusions
    if isinstance(factor, StochasticFactor):
        _require_positive(factor, "kappa", "sigma")
    if factor.steps:
        if jumps or isinstance(factor, DeterministicFactor):
            raise Inexpressible("Steps in any but a lone StochasticFactor")
        return PiecewiseHeston(factor.pieces(expiry))
    if not jumps:
        return Heston(factor) if isinstance(factor, StochasticFactor) else Black(factor.volatility)
    _require_positive(jumps[0], "intensity", "deviation")
    if isinstance(factor, StochasticFactor):
        return Bates(factor, jumps[0])
    return Merton(factor.volatility, jumps[0])


def _require_positive(factor: StochasticFactor | JumpFactor, *names: str) -> None:
    for name in names:
        if 0 in factor.values_of(name):
            raise Inexpressible(f"{'an' if name == 'intensity' else 'a'} {name} of 0")


def _lognormal_pair(model: Model, spread: CalendarSpread) -> LognormalPair:
    for factor in model.factors:
        if not isinstance(factor, DeterministicFactor):
            raise Inexpressible(f"a spread under a {type(factor).__name__}")
    expiry, near, far = spread.expiry, spread.near.maturity, spread.far.maturity
    near_deviation = math.sqrt(_covariance(model, expiry, near, near))
    far_deviation = math.sqrt(_covariance(model, expiry, far, far))
    if near_deviation * far_deviation == 0:
        raise Inexpressible("a spread on a contract that cannot move before the expiry")
    correlation = _covariance(model, expiry, near, far) / (near_deviation * far_deviation)
    volatilities = near_deviation / math.sqrt(expiry), far_deviation / math.sqrt(expiry)
    # One factor gives 1 but for rounding. Just below 1, Choi's quadrature runs out of memory.
    return LognormalPair(volatilities, 1.0 if correlation > 1 - 10.0**-_DIGITS else correlation)


def _covariance(model: Model, expiry: float, first: float, second: float) -> float:
    """Of the logarithms of the futures with these two maturities."""
    total = 0.0
    factor: Any
    for factor in model.factors:
        for start, end, piece in factor.pieces(expiry):
            at_the_end = piece.volatility**2 * math.exp(-piece.damping * (first + second - 2 * end))
            total += at_the_end * (end - start) * float(exprel(-2 * piece.damping * (end - start)))
    return total
