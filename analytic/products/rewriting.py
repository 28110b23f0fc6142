"""A copy of a product with other underlyings, dates or terms, for any product whose fields hold them."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products.fields import holds_dates
from analytic.products.underlyings import Future, Spot, Underlying


def field_values(product: Any) -> dict[str, Any]:
    """The arguments that would make it again."""
    if not dataclasses.is_dataclass(product):
        return {}
    return {field.name: getattr(product, field.name) for field in dataclasses.fields(product) if field.init}


def rewritten(
    product: Any,
    futures: Sequence[Underlying] | None,
    date: Callable[[float], float] | None,
    terms: Mapping[str, Any],
) -> Any:
    fields = field_values(product)
    if futures is not None:
        fields = _on_underlyings(fields, product.futures, futures)
    if date is not None:
        fields = _on_dates(fields, date)
    copy = dataclasses.replace(product, **{**fields, **terms}) if fields else product

    has_its_futures = futures is None or list(copy.futures) == list(futures)
    has_its_dates = date is None or _coincide(copy.observation_dates, [*map(date, product.observation_dates)])
    if not (has_its_futures and has_its_dates):
        raise InvalidArgument(
            f"{type(product).__name__} cannot be bumped or moved: its fields must hold its futures in their "
            "order, and its dates as expiry or dates"
        )
    return copy


def _on_underlyings(
    fields: dict[str, Any], old: Sequence[Underlying], new: Sequence[Underlying]
) -> dict[str, Any]:
    """Equal underlyings are replaced in the order of the fields."""
    waiting: dict[Underlying, list[Underlying]] = {}
    for before, after in zip(old, new, strict=True):
        waiting.setdefault(before, []).append(after)

    def replaced(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(replaced, value))
        if isinstance(value, Future | Spot) and waiting.get(value):
            return waiting[value].pop(0)
        return value

    return {name: replaced(value) for name, value in fields.items()}


def _on_dates(fields: dict[str, Any], date: Callable[[float], float]) -> dict[str, Any]:
    moved = dict(fields)
    for name, value in fields.items():
        if name == "expiry":
            moved[name] = date(value)
        elif holds_dates(name) and isinstance(value, tuple | list):
            moved[name] = tuple(map(date, value))
    return moved


def _coincide(dates: Sequence[float], others: Sequence[float]) -> bool:
    if len(dates) != len(others):
        return False
    pairs = zip(dates, others, strict=True)
    return not any(checks.is_after(one, other) or checks.is_after(other, one) for one, other in pairs)
