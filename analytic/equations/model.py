"""A model given by its equations: dx = drift dt + the sum over n of diffusion_n dWn, for each state x."""

import difflib
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

from analytic import checks
from analytic.domains import Domain, NonNegative, Real
from analytic.equations import parser
from analytic.equations.expression import FUNCTIONS, Expression, Name, call, names_in, parts_of, substituted
from analytic.equations.parser import Equation, Fault
from analytic.errors import InvalidArgument

PRICE, TIME, MATURITY = "F", "t", "T"
MAX_EQUATIONS, MAX_CHARACTERS, MAX_PARAMETERS, MAX_NAME = 12, 4000, 200, 100

_CONSTANTS = {"pi": math.pi}
_RESERVED = {TIME: "the time", MATURITY: "the contract's maturity", parser.TIME_STEP: "the time step"}
_QUOTED = 80  # characters of a line, in a message


class Parameters(dict[str, float]):
    """Values by name, which cannot be changed, so that a model can be a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Parameters, (dict(self),)

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("a model's parameters cannot be changed; with_parameters gives a changed copy")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


@dataclass(frozen=True)
class Equations:
    """A model written as stochastic differential equations, one for each state. It is only simulated.

    F starts at the underlying's price, and has no dt term: on a spot the carry is added. dW1, dW2, ... are
    independent, t is the time, and T the contract's maturity. `parameters` also gives each other state's
    value today. A state in `absorbed` stays at 0 once there, and one in `truncated` is read as max(x, 0).
    """

    needs_positive_prices: ClassVar[bool] = False

    equations: tuple[str, ...]
    parameters: dict[str, float] = Parameters()  # noqa: RUF009 (it cannot be changed)
    absorbed: tuple[str, ...] = ()
    truncated: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "equations", _checked_lines(self.equations))
        object.__setattr__(self, "parameters", _checked_parameters(self.parameters))
        self._check_states()
        object.__setattr__(self, "absorbed", self._checked_listing("absorbed", self.absorbed))
        object.__setattr__(self, "truncated", self._checked_listing("truncated", self.truncated))
        if both := set(self.absorbed) & set(self.truncated):
            raise InvalidArgument(f"truncated lists {min(both)}, as absorbed does; choose one")
        for name, domain in self.domains.items():
            domain.checked(f"parameters.{name}", self.parameters[name])
        for number, equation in enumerate(self.written):
            self._check_names(number, equation)
            self._check_numbers(number, equation)

    @property
    def states(self) -> tuple[str, ...]:
        """In the order of the equations."""
        return tuple(equation.state for equation in self.written)

    @property
    def noises(self) -> tuple[int, ...]:
        """The numbers of the dW that are written."""
        return tuple(sorted({number for equation in self.written for number in equation.diffusions}))

    @property
    def written(self) -> tuple[Equation, ...]:
        return _parsed(self.equations)

    @property
    def terms(self) -> tuple[Equation, ...]:
        """The equations with their parameters' values, so that only states, t and T are left as names."""
        return tuple(
            Equation(
                equation.state,
                self._with_values(equation.drift),
                {number: self._with_values(term) for number, term in equation.diffusions.items()},
            )
            for equation in self.written
        )

    @property
    def domains(self) -> dict[str, Domain]:
        """The legal values of each of `parameters`, as far as the equations say."""
        floored = {*self.absorbed, *self.truncated}
        return {name: NonNegative() if name in floored else Real() for name in self.parameters}

    def with_parameters(self, changes: Mapping[str, float]) -> "Equations":
        """A copy with some of `parameters` changed."""
        for name in changes:
            if name not in self.parameters:
                known = ", ".join(self.parameters) or "none at all"
                raise InvalidArgument(f"the model has no parameter {name!r}, only {known}")
        return replace(self, parameters={**self.parameters, **changes})

    def after(self, elapsed: float) -> "Equations":
        """As it reads once so much time has passed, and t and T count from then. Theta moves along this."""
        if not self._reads(TIME, MATURITY):
            return self
        return _Later(self.equations, self.parameters, self.absorbed, self.truncated, elapsed)

    @property
    def factor_count(self) -> int:
        """The work of a simulation is about in proportion to it."""
        return len(self.noises)

    @property
    def is_damped(self) -> bool:
        """Whether contracts of different maturities move differently."""
        return self._reads(MATURITY)

    @property
    def stops_at_zero(self) -> bool:
        return PRICE in (*self.absorbed, *self.truncated)

    def fault_in(self, number: int, problem: str) -> InvalidArgument:
        """An error that points at the equation in this place."""
        return _fault_in(self.equations, number, problem)

    def _reads(self, *names: str) -> bool:
        terms = (term for equation in self.terms for term in equation.coefficients)
        return any(name in names for term in terms for name in names_in(term))

    def _with_values(self, term: Expression) -> Expression:
        values = _CONSTANTS | self.parameters
        return substituted(term, {name: value for name, value in values.items() if name not in self.states})

    def _check_states(self) -> None:
        for number, equation in enumerate(self.written):
            state = equation.state
            if role := _role_of(state):
                raise self.fault_in(number, f"is for {state}, which is {role}; give the state another name")
            if state in self.states[:number]:
                raise self.fault_in(number, f"is a second equation for {state}")
            if state == PRICE and equation.drift != 0:
                raise self.fault_in(
                    number,
                    "has a dt term, but a futures price has no drift, and on a spot the carry is added",
                )
            if state == PRICE and not equation.diffusions:
                raise self.fault_in(number, "has no dW")
        if PRICE not in self.states:
            raise InvalidArgument("equations must hold one for the price, which starts dF =")
        for number, state in enumerate(self.states):
            if state != PRICE and state not in self.parameters:
                raise self.fault_in(number, f"needs today's value of {state} among the parameters")

    def _checked_listing(self, field: str, listed: Any) -> tuple[str, ...]:
        names = _texts(field, listed)
        for name in names:
            if name not in self.states:
                raise InvalidArgument(
                    f"{field} lists {name[:MAX_NAME]!r}, which is none of the states {', '.join(self.states)}"
                )
        return tuple(state for state in self.states if state in names)

    def _check_names(self, number: int, equation: Equation) -> None:
        known = [*self.parameters, PRICE, TIME, MATURITY, *_CONSTANTS]
        for name in (name for term in equation.coefficients for name in names_in(term)):
            if name in known:
                continue
            if name.startswith("d") and name[1:] in self.states:
                raise self.fault_in(number, f"has {name} on its right; write out its terms in dt and dW")
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else "give its value in parameters"
            raise self.fault_in(number, f"has the unknown name {name!r}; {hint}")

    def _check_numbers(self, number: int, equation: Equation) -> None:
        for part in (part for term in equation.coefficients for part in parts_of(term)):
            value = self._with_values(part)
            if isinstance(value, float) and not math.isfinite(value):
                given = ", ".join(f"{name} = {self.parameters[name]:g}" for name in self._read_by(part))
                where = f" at {given}" if given else ""
                raise self.fault_in(number, f"has a part that is {value}{where}")

    def _read_by(self, part: Expression) -> list[str]:
        return [name for name in names_in(part) if name in self.parameters]


@dataclass(frozen=True)
class _Later(Equations):
    """The same text, whose t and T are `elapsed` more than those of the product that it is used with."""

    elapsed: float = 0.0

    def _with_values(self, term: Expression) -> Expression:
        later = {name: call("+", Name(name), self.elapsed) for name in (TIME, MATURITY)}
        return substituted(super()._with_values(term), later)


@functools.lru_cache(maxsize=256)
def _parsed(lines: tuple[str, ...]) -> tuple[Equation, ...]:
    found = []
    for number, line in enumerate(lines):
        try:
            found.append(parser.parse(line))
        except Fault as fault:
            raise _fault_in(lines, number, str(fault)) from None
    return tuple(found)


def _fault_in(lines: tuple[str, ...], number: int, problem: str) -> InvalidArgument:
    line = lines[number]
    quoted = line if len(line) <= _QUOTED else line[:_QUOTED] + "..."
    return InvalidArgument(f"equations[{number}] {quoted!r} (line {number + 1}) {problem}")


def _texts(field: str, given: Any) -> list[str]:
    """A list of texts, or one."""
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise InvalidArgument(f"{field} must be a list of texts, got {type(given).__name__}")
    return [checks.instance(f"{field}[{number}]", each, str) for number, each in enumerate(given)]


def _checked_lines(given: Any) -> tuple[str, ...]:
    texts = _texts("equations", given)
    if (size := sum(map(len, texts))) > MAX_CHARACTERS:
        raise InvalidArgument(f"equations have {size:,} characters in all; the limit is {MAX_CHARACTERS:,}")
    if len(texts) == 1:
        texts = [line for line in texts[0].splitlines() if line.strip()]
    if len(texts) > MAX_EQUATIONS:
        raise InvalidArgument(f"equations has {len(texts):,} lines; the limit is {MAX_EQUATIONS}")
    return tuple(text.strip() for text in texts)


def _checked_parameters(given: Any) -> Parameters:
    if not isinstance(given, Mapping):
        raise InvalidArgument(f"parameters must be a mapping of names to numbers, got {type(given).__name__}")
    if len(given) > MAX_PARAMETERS:
        raise InvalidArgument(f"parameters has {len(given):,} names; the limit is {MAX_PARAMETERS}")
    for name in given:
        if not isinstance(name, str) or len(name) > MAX_NAME or not parser.NAME.fullmatch(name):
            raise InvalidArgument(f"parameters has {repr(name)[:MAX_NAME]}, which is not a name")
        if role := "the underlying's price" if name == PRICE else _role_of(name):
            raise InvalidArgument(f"parameters.{name} cannot be given, as {name} is {role}")
    return Parameters({name: checks.finite(f"parameters.{name}", value) for name, value in given.items()})


def _role_of(name: str) -> str:
    """What a name that is taken stands for."""
    if parser.NOISE.fullmatch(name) or parser.NOISE.fullmatch(f"d{name}"):
        return "a Brownian motion"
    return "a function" if name in FUNCTIONS else _RESERVED.get(name, "")
