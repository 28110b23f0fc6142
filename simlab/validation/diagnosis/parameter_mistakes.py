"""Mistakes in a model's parameters, which are known here only by their names and domains.

A name such as `factors.0.rho` is a part of the model, `factors.0`, and a short name. A mistake is tried on
each part, and on all of them at once, which is named `factors.*`.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from analytic.model import Model
from simlab.validation.diagnosis.factor_mistakes import MISREADINGS, SILENCED_BY, SWAPS
from simlab.validation.diagnosis.mistake import LOGARITHM, Mistake, exact, sized
from simlab.validation.guide import Case

Values: TypeAlias = dict[str, float]


class _Target(NamedTuple):
    """The parts in which a mistake is made."""

    name: str  # of the cause
    parts: list[str]


def in_parameters(model: Model) -> Iterator[Mistake]:
    given = model.parameters
    yield from _misread_by_rule(given)
    yield from _swapped_within_parts(given)
    yield from _swapped_between_parts(given)
    yield from _parts_left_out(given)
    for short_name in dict.fromkeys(map(_short_name, given)):
        for target in _targets(given, [short_name]):
            yield _misread_by_size(model, target.name, [_name(part, short_name) for part in target.parts])


def _misread_by_rule(given: Values) -> Iterator[Mistake]:
    for misreading in MISREADINGS:
        for group in misreading.groups:
            for target in _targets(given, group):
                names = [_name(part, short_name) for part in target.parts for short_name in group]
                values = {name: misreading.rule(given[name]) for name in names}
                phrase = f"{' and '.join([target.name, *group[1:]])} {misreading.phrase}"
                yield _read_as(target.name, phrase, values, given)


def _swapped_within_parts(given: Values) -> Iterator[Mistake]:
    for one, other in SWAPS:
        for target in _targets(given, [one, other]):
            values: Values = {}
            for part in target.parts:
                values |= _swapped(given, _name(part, one), _name(part, other))
            yield _read_as(target.name, f"{target.name} and {other} swapped", values, given)


def _swapped_between_parts(given: Values) -> Iterator[Mistake]:
    for one, other in itertools.combinations(given, 2):
        if _short_name(one) == _short_name(other):
            parts = f"{_part(one).replace('.', ' ')} and {_short_name(_part(other))}"  # factors 0 and 1
            yield _read_as(
                one, f"{_short_name(one)} swapped between {parts}", _swapped(given, one, other), given
            )


def _parts_left_out(given: Values) -> Iterator[Mistake]:
    if len(parts := _parts(given)) > 1:
        for part in parts:
            names = (_name(part, short_name) for short_name in SILENCED_BY)
            yield _changing(part, f"{part} left out", {name: 0.0 for name in names if name in given})


def _misread_by_size(model: Model, cause: str, names: list[str]) -> Mistake:
    given, domains = model.parameters, model.domains

    def values(size: float) -> Values:
        return {name: domains[name].moved(given[name], size) for name in names}

    return sized(
        cause,
        lambda size: f"{cause} misread ({_listed(values(size), given)})",
        lambda case, size: _with_values(case, values(size)),
        LOGARITHM,
    )


def _targets(given: Values, short_names: Sequence[str]) -> Iterator[_Target]:
    """Each part that has all these parameters, and then those parts together."""
    parts = [part for part in _parts(given) if all(_name(part, each) in given for each in short_names)]
    for part in parts:
        yield _Target(_name(part, short_names[0]), [part])
    if len(parts) > 1:
        yield _Target(f"{_part(parts[0])}.*.{short_names[0]}", parts)


def _read_as(cause: str, phrase: str, values: Values, given: Values) -> Mistake:
    return _changing(cause, f"{phrase} ({_listed(values, given)})", values)


def _changing(cause: str, phrase: str, values: Values) -> Mistake:
    return exact(cause, phrase, lambda case: _with_values(case, values))


def _with_values(case: Case, values: Values) -> Case:
    return case._replace(model=case.model.with_parameters(values))


def _swapped(given: Values, one: str, other: str) -> Values:
    return {one: given[other], other: given[one]}


def _listed(values: Values, given: Values) -> str:
    return ", ".join(f"{value:.4g} for {given[name]:.4g}" for name, value in values.items())


def _parts(given: Values) -> list[str]:
    return list(dict.fromkeys(map(_part, given)))


def _part(name: str) -> str:
    return name.rpartition(".")[0]


def _short_name(name: str) -> str:
    return name.rpartition(".")[2]


def _name(part: str, short_name: str) -> str:
    return f"{part}.{short_name}" if part else short_name
