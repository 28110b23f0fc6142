"""A step's expressions as the source of a function that moves one tile of paths.

The source is made of the templates here and of numbered variables alone. Nothing of a user's text enters it,
not even a number: those are passed in, so models that differ only in their values share one kernel.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from analytic.equations.expression import Call, Expression, Name, parts_of
from analytic.equations.model import MATURITY, TIME
from simlab.simulation.equations.step import LENGTH, SCALE, Rule, next_values, shock, shock_count
from simlab.simulation.equations.system import GROWTH, START, System
from simlab.simulation.tile import LANES

BY_CONTRACT = (Name(MATURITY), START, SCALE)
"""The first of the constants that a step is given. The model's numbers follow."""

_ARGUMENTS = {Name(TIME): "time", LENGTH: "length", GROWTH: "growth"}
_TEMPLATES = {
    "+": "{} + {}",
    "-": "{} - {}",
    "*": "{} * {}",
    "/": "{} / {}",
    "**": "power({}, {})",
    "sqrt": "math.sqrt({})",
    "sin": "math.sin({})",
    "cos": "math.cos({})",
    "abs": "abs({})",
    "exp": "exp({})",
    "log": "log({})",
    "tanh": "tanh({})",
    "min": "minimum({}, {})",
    "max": "maximum({}, {})",
    "step": "1.0 if {} > 0 else 0.0",
    "finite_or_zero": "finite_or_zero({})",
    "absorbed": "absorbed({}, {}, {})",
}
_LARGEST_WHOLE_POWER = 2**20
_MOST_OPERATIONS = 1500  # beyond which Milstein's terms would take long to compile, and Euler's rule serves


class Source(NamedTuple):
    text: str
    numbers: tuple[float, ...]
    operations: int  # on each path


@functools.lru_cache(maxsize=1024)
def source_of(system: System, rule: Rule) -> Source:
    found = _Writer(system).source(next_values(system, rule))
    if rule == "milstein" and found.operations > _MOST_OPERATIONS:
        return source_of(system, "euler")
    return found


class _Writer:
    """Each part is worked out once: before the loop over paths, if it is the same for all of them."""

    def __init__(self, system: System) -> None:
        self._rows = len(system.coordinates)
        self._variables: dict[Expression, str] = dict(_ARGUMENTS.items())
        self._by_path: set[Expression] = set()
        self._before: list[str] = []
        self._within: list[str] = []
        self._numbers: list[float] = []
        for place, name in enumerate(BY_CONTRACT):
            self._assign(name, f"constants[{place}]", is_by_path=False)
        for row, each in enumerate(system.coordinates):
            self._assign(Name(each.name), _cell("state", row), is_by_path=True)
        for row in range(shock_count(system)):
            self._assign(shock(row), _cell("shocks", row), is_by_path=True)

    def source(self, values: Sequence[Expression]) -> Source:
        """A path whose next value is no number stays where it is, and the last row gets the time."""
        results = [self._variable(value) for value in values]
        fault = _cell("state", self._rows)
        stores = [
            f"has_stopped = {fault} > 0",
            f"is_sound = (abs({' + '.join(results)}) < math.inf) & ~has_stopped",
            *(
                f"{_cell('state', n)} = {new} if is_sound else {_cell('state', n)}"
                for n, new in enumerate(results)
            ),
            f"{fault} = {fault} if is_sound | has_stopped else time",
        ]
        lines = [
            "def step(state, shocks, constants, time, length, growth):",
            *(f"    {line}" for line in self._before),
            f"    for lane in range({LANES}):",
            *(f"        {line}" for line in (*self._within, *stores)),
        ]
        return Source("\n".join(lines), tuple(self._numbers), len(self._within))

    def _variable(self, expression: Expression) -> str:
        if expression not in self._variables:
            for part in parts_of(expression):
                if part not in self._variables:
                    self._write(part)
        return self._variables[expression]

    def _write(self, part: Expression) -> None:
        if not isinstance(part, Call):
            assert isinstance(part, float), "every name has a variable from the start"
            self._assign(part, f"constants[{len(BY_CONTRACT) + len(self._numbers)}]", is_by_path=False)
            self._numbers.append(part)
        elif (cheaper := _without_logarithm(part)) is not None:
            self._variables[part] = self._variable(cheaper)
            if cheaper in self._by_path:
                self._by_path.add(part)
        else:
            formula = _TEMPLATES[part.function].format(*(self._variables[each] for each in part.arguments))
            self._assign(part, formula, is_by_path=not self._by_path.isdisjoint(part.arguments))

    def _assign(self, part: Expression, formula: str, is_by_path: bool) -> None:
        self._variables[part] = variable = f"x{len(self._before) + len(self._within)}"
        if is_by_path:
            self._by_path.add(part)
            self._within.append(f"{variable} = {formula}")
        else:
            self._before.append(f"{variable} = {formula}")


def _cell(array: str, row: int) -> str:
    return f"{array}[{row * LANES} + lane]"


def _without_logarithm(part: Call) -> Expression | None:
    """A whole or half power as products and a root. They are quicker, and a whole one takes either sign."""
    match part:
        case Call("**", (base, float(power))) if (2 * power).is_integer() and abs(
            power
        ) <= _LARGEST_WHOLE_POWER:
            return _raised(base, power)
    return None


def _raised(base: Expression, power: float) -> Expression:
    if power < 0:
        return Call("/", (1.0, _raised(base, -power)))
    if power == 0.5:
        return Call("sqrt", (base,))
    if power == 1:
        return base
    if power % 2 == 0:
        return Call("*", (_raised(base, power / 2),) * 2)
    remainder = power % 1 or 1.0
    return Call("*", (_raised(base, power - remainder), _raised(base, remainder)))
