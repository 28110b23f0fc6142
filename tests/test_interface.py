"""The signatures in docs/interface.md are those of the code."""

import ast
import inspect
import re

import pytest

import analytic
import simlab
from tests.manual import ROOT, read

MODULES = {module.__name__: module for module in (analytic, simlab, simlab.testing, simlab.validation)}


def signatures():
    """The module, the name and the arguments of each call in a table's first column."""
    parts = re.split(r"^## `?([\w.]+)`?$", read(ROOT / "docs/interface.md"), flags=re.MULTILINE)
    for heading, section in zip(parts[1::2], parts[2::2], strict=True):
        for cell in re.findall(r"^\| (`.*?) \|", section, re.MULTILINE):
            for name, arguments in re.findall(r"`(\w+)\((.*?)\)`", cell):
                yield pytest.param(heading, name, arguments, id=f"{heading}.{name}")


@pytest.mark.parametrize(("module", "name", "arguments"), list(signatures()))
def test_a_signature_is_as_the_page_shows_it(module, name, arguments):
    parameters = inspect.signature(getattr(MODULES[module], name)).parameters
    words = [word for word in re.split(r", (?![^(\[{]*[)\]}])", arguments) if word not in ("", "...")]
    shown, is_keyword_only = {}, False
    for word in words:
        if word.startswith("*"):
            is_keyword_only = True
            assert word == "*" or word.lstrip("*") in parameters
            continue
        argument, equals, default = word.partition("=")
        parameter = shown[argument] = parameters[argument]
        assert (parameter.kind is parameter.KEYWORD_ONLY) == is_keyword_only, argument
        assert (parameter.default is not parameter.empty) == bool(equals), argument
        if default:
            assert parameter.default == ast.literal_eval(default), argument

    positional = [argument for argument, each in shown.items() if each.kind is not each.KEYWORD_ONLY]
    assert positional == list(parameters)[: len(positional)]
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    required = [
        key for key, each in parameters.items() if each.default is each.empty and each.kind not in variadic
    ]
    assert set(required) <= set(shown)
