"""From one line of text, such as `dv = kappa * (theta - v) * dt + sigma * sqrt(v) * dW1`, to its terms.

Python's `ast` gives the line's shape, and only what is listed here is taken from it.
"""

import ast
import math
import re
import warnings
from typing import NamedTuple

from analytic.equations.expression import FUNCTIONS, Call, Expression, Name, call

MAX_LENGTH, MAX_DEPTH, MAX_NOISES = 1000, 50, 12  # of one line
TIME_STEP = "dt"

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
NOISE = re.compile(r"dW[0-9]*")
_STRAY = re.compile(r"[^\w \t.,+\-*/()=]")
_HINTS = {"^": "write ** for a power", "\n": "give each equation a line of its own"}
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_FORM = "must have the form dX = ... * dt + ... * dW1"

# An expression that is linear in the differentials, by differential. The key "" has the part with none.
_Terms = dict[str, Expression]


class Fault(Exception):
    """What is wrong with a line. The message goes on from a mention of that line."""


class Equation(NamedTuple):
    """d state = drift dt + the sum over n of diffusions[n] dWn."""

    state: str
    drift: Expression
    diffusions: dict[int, Expression]

    @property
    def coefficients(self) -> list[Expression]:
        return [self.drift, *self.diffusions.values()]


def parse(line: str) -> Equation:
    if len(line) > MAX_LENGTH:
        raise Fault(f"has {len(line):,} characters; the limit is {MAX_LENGTH:,}")
    if stray := _STRAY.search(line):
        hint = _HINTS.get(stray[0], "an equation has only names, numbers, + - * / ** and brackets")
        raise Fault(f"has the character {stray[0]!r}; {hint}")
    left, _, right = (side.strip() for side in line.partition("="))
    if not (left.startswith("d") and NAME.fullmatch(left[1:]) and right):
        raise Fault(f"{_FORM}, with the change in one state alone on the left")
    terms = _Reader(right).terms
    if "" in terms:
        raise Fault("has a term with no dt or dW: each must be multiplied by dt, or by one of dW1, dW2, ...")
    drift = terms.pop(TIME_STEP, 0.0)
    return Equation(left[1:], drift, {_noise_number(name): term for name, term in terms.items()})


def _noise_number(name: str) -> int:
    if name not in (f"dW{number}" for number in range(1, MAX_NOISES + 1)):
        raise Fault(f"has {name}, but the Brownian motions are dW1, dW2 and so on, up to dW{MAX_NOISES}")
    return int(name.removeprefix("dW"))


class _Reader:
    """Names are numbered before Python sees them, so that `lambda` is a name like any other."""

    def __init__(self, text: str) -> None:
        self._names: list[str] = []
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Python's advice is about Python
                tree = ast.parse(NAME.sub(self._numbered, text), mode="eval")
        except (RecursionError, MemoryError):
            raise _too_deep() from None
        except (SyntaxError, ValueError) as error:
            if "too many nested" in str(error):
                raise _too_deep() from None
            raise Fault("cannot be read; check its brackets, and write * for every product") from None
        self.terms = self._read(tree.body, depth=1)

    def _numbered(self, name: re.Match[str]) -> str:
        self._names.append(name[0])
        return f"_{len(self._names) - 1}"

    def _name(self, node: ast.Name) -> str:
        return self._names[int(node.id.removeprefix("_"))]

    def _read(self, node: ast.expr, depth: int) -> _Terms:
        if depth > MAX_DEPTH:
            raise _too_deep()
        match node:
            case ast.Constant(value=int() | float() as value):
                return {"": _number(value)}
            case ast.Name():
                return _named(self._name(node))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._read(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                return _combined("*", {"": -1.0}, self._read(node.operand, depth + 1))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                left, right = self._read(node.left, depth + 1), self._read(node.right, depth + 1)
                return _combined(_OPERATORS[type(node.op)], left, right)
            case ast.Call(func=ast.Name() as function, keywords=[]):
                return _applied(self._name(function), [self._read(each, depth + 1) for each in node.args])
        raise Fault(
            "cannot be read: it may hold only names, real numbers, + - * / ** and calls such as exp(x)"
        )


def _too_deep() -> Fault:
    return Fault(f"nests more than {MAX_DEPTH} operations, which is the limit")


def _number(value: int | float) -> float:
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if math.isinf(number):
        raise Fault("has a number too large to hold")
    return number


def _named(name: str) -> _Terms:
    if name == TIME_STEP or NOISE.fullmatch(name):
        return {name: 1.0}
    return {"": Name(name)}


def _combined(operator: str, left: _Terms, right: _Terms) -> _Terms:
    """Nothing is simplified yet, so that `0 * x` is still checked for its names."""
    if operator in ("+", "-"):
        sums = {key: _joined(operator, left.get(key, 0.0), term) for key, term in right.items()}
        return left | sums
    if operator == "*" and _is_plain(left):
        return {key: _joined(operator, left[""], term) for key, term in right.items()}
    if _is_plain(right) and (operator != "**" or _is_plain(left)):
        return {key: _joined(operator, term, right[""]) for key, term in left.items()}
    raise Fault(
        "is not linear in dt and dW: they cannot be multiplied together, divided by or raised to a power"
    )


def _applied(function: str, arguments: list[_Terms]) -> _Terms:
    if function not in FUNCTIONS:
        raise Fault(f"calls {function!r}, which is none of {', '.join(FUNCTIONS)}; write * for a product")
    if len(arguments) != (wanted := FUNCTIONS[function].arguments):
        raise Fault(f"gives {function} {len(arguments)} arguments, where it takes {wanted}")
    if not all(map(_is_plain, arguments)):
        raise Fault(f"has dt or dW within {function}(...); dW is already the whole change over a step")
    return {"": _joined(function, *(argument[""] for argument in arguments))}


def _joined(function: str, *arguments: Expression) -> Expression:
    if all(isinstance(argument, float) for argument in arguments):
        return call(function, *arguments)
    return Call(function, arguments)


def _is_plain(terms: _Terms) -> bool:
    return terms.keys() == {""}
