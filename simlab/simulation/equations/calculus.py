"""Derivatives and factors of the trees in `analytic.equations.expression`."""

from collections.abc import Iterable

from analytic.equations.expression import Call, Expression, Name, call, parts_of


def total(terms: Iterable[Expression]) -> Expression:
    found: Expression = 0.0
    for term in terms:
        found = call("+", found, term)
    return found


def product(*factors: Expression) -> Expression:
    found: Expression = 1.0
    for factor in factors:
        found = call("*", found, factor)
    return found


def sum_of_squares(terms: Iterable[Expression]) -> Expression:
    return total(product(term, term) for term in terms)


def derivative(expression: Expression, name: str) -> Expression:
    """By the chain rule. At a kink it is that of one side, and where there is none it may be NaN."""
    found: dict[Expression, Expression] = {Name(name): 1.0}
    for part in parts_of(expression):
        if isinstance(part, Call):
            inner = (found.get(argument, 0.0) for argument in part.arguments)
            found[part] = total(map(product, _partial_derivatives(part), inner))
    return found.get(expression, 0.0)


def _partial_derivatives(whole: Call) -> tuple[Expression, ...]:
    """In each of its arguments."""
    x, y = whole.arguments[0], whole.arguments[-1]
    match whole.function:
        case "+":
            return 1.0, 1.0
        case "-":
            return 1.0, -1.0
        case "*":
            return y, x
        case "/":
            return call("/", 1.0, y), call("/", product(-1.0, whole), y)
        case "**":
            return call("/", product(y, whole), x), product(whole, call("log", x))
        case "sqrt":
            return (call("/", 0.5, whole),)
        case "exp":
            return (whole,)
        case "log":
            return (call("/", 1.0, x),)
        case "abs":
            return (call("-", product(2.0, call("step", x)), 1.0),)
        case "tanh":
            return (call("-", 1.0, product(whole, whole)),)
        case "sin":
            return (call("cos", x),)
        case "cos":
            return (product(-1.0, call("sin", x)),)
    is_x = call("step", call("-", x, y) if whole.function == "max" else call("-", y, x))
    return is_x, call("-", 1.0, is_x)


def divided_by(expression: Expression, name: str) -> Expression | None:
    """What is left once the name is taken out as a factor. None if it is not plainly one."""
    match expression:
        case 0.0:
            return 0.0
        case Name(text) if text == name:
            return 1.0
        case Call("**", (Name(text), float(power))) if text == name and power > 1:
            return call("**", Name(name), power - 1)
        case Call("*" | "/" as operator, (left, right)):
            if (rest := divided_by(left, name)) is not None:
                return call(operator, rest, right)
            if operator == "*" and (rest := divided_by(right, name)) is not None:
                return call(operator, left, rest)
        case Call("+" | "-" as operator, (left, right)):
            of_left, of_right = divided_by(left, name), divided_by(right, name)
            if of_left is not None and of_right is not None:
                return call(operator, of_left, of_right)
    return None
