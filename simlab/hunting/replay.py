"""Python source that repeats a finding, as a test to paste."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from analytic.steps import Steps
from simlab.hunting.results import Finding
from simlab.reporting.tables import WIDTH
from simlab.validation.engine.settings import Settings
from simlab.validation.engine.tolerance import Tolerance
from simlab.validation.pricers.names import name_of, source_of
from simlab.validation.subjects.prices import Pricer

_INDENT = "    "


def tests_for(findings: Sequence[Finding], pricer: Pricer, settings: Settings) -> str:
    """A module with a test for each finding, which fails until the pricer is mended."""
    header, expression = _reach(pricer, "import analytic as an", "import simlab")
    tolerance = settings.tolerance
    is_plain = tolerance == Tolerance(absolute=tolerance.absolute or 1)
    options = {"tolerance": tolerance.absolute if is_plain else tolerance, "bound": settings.bound}
    options["seed"] = settings.monte_carlo.seed
    tests = []
    for number, finding in enumerate(findings, 1):
        model, product, rate = finding.trial.case
        given = [f"{name}={source(x)}" for name, x in ({"rate": rate} | options).items() if x is not None]
        body = [
            f"model = {source(model, 1)}",
            f"product = {source(product, 1)}",
            _call("simlab.testing.assert_valid(", [expression, "model", "product", *given], ")", 1),
        ]
        name = f"test_{product.type_name.replace('-', '_')}_{number}"
        tests.append(f"\n{_INDENT}".join([f"def {name}():", *body]))
    return "\n\n\n".join([header, *tests]) + "\n" if tests else ""


def call_for(pricer: Pricer, arguments: Mapping[str, Any]) -> str:
    """A script that repeats the hunt."""
    has_descriptions = "model" in arguments or isinstance(arguments["ranges"].get("rate"), Steps)
    imports = ["import analytic as an", "import simlab"] if has_descriptions else ["import simlab"]
    header, expression = _reach(pricer, *imports)
    words = [f"{name}={source(value, 1)}" for name, value in arguments.items() if value is not None]
    return f"{header}\n\n{_call('simlab.hunt(', [expression, *words], ')', 0)}"


def _reach(pricer: Pricer, *imports: str) -> tuple[str, str]:
    """The head of a module, and an expression for the pricer."""
    lines, expression = source_of(pricer) or ([], _bare_name(pricer))
    return "\n".join(dict.fromkeys([*lines, *imports])), expression


def _bare_name(pricer: Pricer) -> str:
    """For a function that cannot be imported, the test belongs beside it."""
    found = re.fullmatch(r"(?:__main__:|<)(\w+)>?", name_of(pricer))
    return found[1] if found and found[1] == getattr(pricer, "__name__", "") else "pricer"


def source(value: Any, depth: int = 0) -> str:
    if isinstance(value, tuple):
        return _call("[", [source(item, depth + 1) for item in value], "]", depth)
    if isinstance(value, dict) and any(map(dataclasses.is_dataclass, value.values())):
        return _call("{", [f"{key!r}: {source(item, depth + 1)}" for key, item in value.items()], "}", depth)
    if not dataclasses.is_dataclass(value):
        return repr(value).removesuffix(".0")
    fields = (field for field in dataclasses.fields(value) if getattr(value, field.name) != field.default)
    words = [f"{field.name}={source(getattr(value, field.name), depth + 1)}" for field in fields]
    package = "simlab" if isinstance(value, Tolerance) else "an"
    return _call(f"{package}.{type(value).__name__}(", words, ")", depth)


def _call(opening: str, words: list[str], closing: str, depth: int) -> str:
    """On one line if that fits a terminal, with room for a name before it."""
    line, margin = f"{opening}{', '.join(words)}{closing}", _INDENT * depth
    if len(margin + line) <= WIDTH - len("product = ") and "\n" not in line:
        return line
    return "\n".join([opening, *(f"{margin}{_INDENT}{word}," for word in words), margin + closing])
