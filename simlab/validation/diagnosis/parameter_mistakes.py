"""Mistakes in a model's parameters, which are known here only by their names and domains.

A name such as `factors.0.rho` is a part of the model, `factors.0`, and a short name. A mistake is tried on
each part, and on all of them at once, which is named `factors.*`. A parameter in steps has a name for each
value, such as `factors.0.rho.values.2`, and they are misread together.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from analytic.model import Model
from simlab.validation.diagnosis.factor_mistakes import MISREADINGS, SILENCED_BY, SWAPS
from simlab.validation.diagnosis.mistake import (
    LOGARITHM,
    YIELD,
    Mistake,
    exact,
    off_by_amount,
    off_by_share,
    sized,
)
from simlab.validation.guide import Case

Values: TypeAlias = dict[str, float]
Change: TypeAlias = Callable[[Values], Values]  # from a model's parameters to those that are misread
_OF_STEPS = ".values."
_MOST_LISTED, _MOST_SWAPPED = 10, 8


class _Target(NamedTuple):
    """The parts in which a mistake is made."""

    name: str  # of the cause
    parts: list[str]


def in_parameters(model: Model) -> Iterator[Mistake]:
    """Each is described as it changes `model`, and is made in whatever model a case has."""
    given = model.parameters
    yield from _misread_by_rule(given)
    yield from _swapped_within_parts(given)
    yield from _swapped_between_parts(given)
    yield from _parts_left_out(given)
    yield from _steps_misread(given)
    for cause, names in _each_parameter(given):
        yield _misread_by_size(model, cause, names)
    yield from _of_unknown_meaning({name: value for name, value in given.items() if not _part(name)})


def in_varying_parameters(models: Sequence[Model]) -> Iterator[Mistake]:
    """Those that the models of a book differ in, all off by one share or by one amount."""
    parameters = [model.parameters for model in models]
    for cause, names in _each_parameter(parameters[0]):
        if any(each.get(name) != parameters[0][name] for each in parameters for name in names):
            what = f"every {_short_name(cause)}" if len(_parts(parameters[0])) == 1 else f"every {cause}"
            by_share = _moving(names, lambda value, size: value * math.exp(size))
            yield sized(cause, off_by_share(what), by_share, LOGARITHM)
            yield sized(cause, off_by_amount(what), _moving(names, operator.add), YIELD)


def _each_parameter(given: Values) -> Iterator[tuple[str, list[str]]]:
    """The name of a cause, and the parameters that it moves together."""
    for short_name in dict.fromkeys(map(_short_name, given)):
        for target in _targets(given, [short_name]):
            yield target.name, _names(given, target.parts, [short_name])


def _misread_by_rule(given: Values) -> Iterator[Mistake]:
    for misreading in MISREADINGS:
        for group in misreading.groups:
            for target in _targets(given, group):
                names = _names(given, target.parts, group)
                phrase = f"{' and '.join([target.name, *group[1:]])} {misreading.phrase}"
                yield _read_as(target.name, phrase, _by_rule(names, misreading.rule), given)


def _of_unknown_meaning(given: Values) -> Iterator[Mistake]:
    """A parameter of the user's own may be anything, so every rule is tried on it."""
    for name in given:
        for misreading in MISREADINGS:
            if misreading.suits_any and (name,) not in misreading.groups:
                phrase = f"{name} {misreading.phrase}"
                yield _read_as(name, phrase, _by_rule([name], misreading.rule), given)
        by_share = _moving([name], lambda value, size: value * math.exp(size))
        yield sized(name, off_by_share(name), by_share, LOGARITHM)
    for one, other in itertools.combinations(list(given)[:_MOST_SWAPPED], 2):
        yield _read_as(one, f"{one} and {other} swapped", _swapping([(one, other)]), given)


def _swapped_within_parts(given: Values) -> Iterator[Mistake]:
    given = _constants(given)
    for one, other in SWAPS:
        for target in _targets(given, [one, other]):
            swap = _swapping([(_name(part, one), _name(part, other)) for part in target.parts])
            yield _read_as(target.name, f"{target.name} and {other} swapped", swap, given)


def _swapped_between_parts(given: Values) -> Iterator[Mistake]:
    for one, other in itertools.combinations(_constants(given), 2):
        if _short_name(one) == _short_name(other):
            parts = f"{_part(one).replace('.', ' ')} and {_short_name(_part(other))}"  # factors 0 and 1
            yield _read_as(
                one, f"{_short_name(one)} swapped between {parts}", _swapping([(one, other)]), given
            )


def _parts_left_out(given: Values) -> Iterator[Mistake]:
    if len(parts := _parts(given)) > 1:
        for part in parts:
            names = _names(given, [part], SILENCED_BY)
            yield _changing(part, f"{part} left out", _by_rule(names, lambda _: 0.0))


def _steps_misread(given: Values) -> Iterator[Mistake]:
    for whole in dict.fromkeys(_whole(name) for name in given if _OF_STEPS in name):
        names = [name for name in given if _whole(name) == whole]
        readings = {
            "held at its first value": names[:1] * len(names),
            "held at its last value": names[-1:] * len(names),
            "read a step early": names[1:] + names[-1:],
            "read a step late": names[:1] + names[:-1],
        }
        for phrase, sources in readings.items():
            yield _changing(whole, f"{whole} {phrase}", _taking(list(zip(names, sources, strict=True))))


def _misread_by_size(model: Model, cause: str, names: list[str]) -> Mistake:
    given, domains = model.parameters, model.domains

    def change(size: float) -> Change:
        return lambda own: {name: domains[name].moved(own[name], size) for name in names if name in own}

    return sized(
        cause,
        lambda size: f"{cause} misread ({_listed(change(size)(given), given)})",
        lambda case, size: _changed(case, change(size)),
        LOGARITHM,
    )


def _targets(given: Values, short_names: Sequence[str]) -> Iterator[_Target]:
    """Each part that has all these parameters, and then those parts together."""
    parts = [part for part in _parts(given) if all(_names(given, [part], [each]) for each in short_names)]
    for part in parts:
        yield _Target(_name(part, short_names[0]), [part])
    if len(parts) > 1:
        yield _Target(f"{_part(parts[0])}.*.{short_names[0]}", parts)


def _read_as(cause: str, phrase: str, change: Change, given: Values) -> Mistake:
    return _changing(cause, f"{phrase} ({_listed(change(given), given)})", change)


def _changing(cause: str, phrase: str, change: Change) -> Mistake:
    return exact(cause, phrase, lambda case: _changed(case, change))


def _moving(names: list[str], move: Callable[[float, float], float]) -> Callable[[Case, float], Case]:
    return lambda case, size: _changed(case, _by_rule(names, lambda value: move(value, size)))


def _changed(case: Case, change: Change) -> Case:
    return case._replace(model=case.model.with_parameters(change(case.model.parameters)))


def _by_rule(names: list[str], rule: Callable[[float], float]) -> Change:
    return lambda own: {name: rule(own[name]) for name in names if name in own}


def _swapping(pairs: list[tuple[str, str]]) -> Change:
    return _taking([names for one, other in pairs for names in ((one, other), (other, one))])


def _taking(pairs: list[tuple[str, str]]) -> Change:
    """The first name of each pair takes the value of the second."""
    return lambda own: {name: own[source] for name, source in pairs if name in own and source in own}


def _listed(values: Values, given: Values) -> str:
    pairs = [f"{value:.4g} for {given[name]:.4g}" for name, value in values.items()]
    return ", ".join(pairs if len(pairs) <= _MOST_LISTED else [*pairs[:_MOST_LISTED], "..."])


def _names(given: Values, parts: Sequence[str], short_names: Sequence[str]) -> list[str]:
    wholes = [_name(part, short_name) for part in parts for short_name in short_names]
    return [name for whole in wholes for name in given if _whole(name) == whole]


def _constants(given: Values) -> Values:
    return {name: value for name, value in given.items() if _OF_STEPS not in name}


def _whole(name: str) -> str:
    return name.partition(_OF_STEPS)[0]


def _parts(given: Values) -> list[str]:
    return list(dict.fromkeys(map(_part, given)))


def _part(name: str) -> str:
    return _whole(name).rpartition(".")[0]


def _short_name(name: str) -> str:
    return _whole(name).rpartition(".")[2]


def _name(part: str, short_name: str) -> str:
    return f"{part}.{short_name}" if part else short_name
