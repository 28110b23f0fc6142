"""Prices and strikes at or below 0. Any product may have them, and whatever is lognormal refuses them."""

from typing import Any

import numpy as np

from analytic.errors import InvalidArgument
from analytic.products.base import Product
from analytic.products.underlyings import Underlyings

_REMEDY = "simlab simulates prices at or below 0 under a normal model, such as the shipped `bachelier`"


def needs_positive_prices(model: Any) -> bool:
    """A model that does not say is taken to."""
    return getattr(model, "needs_positive_prices", True)


def is_positive(product: Product) -> bool:
    """Whether its underlyings, and the levels that their prices are compared with, are all above 0."""
    return all(level > 0 for _, level in _lowest_levels(product))


def check_prices(model: Any, subject: Product | Underlyings) -> None:
    """Refuse what this model cannot start from, or cannot reach."""
    if needs_positive_prices(model):
        require_positive(subject, "the model")
    elif getattr(model, "stops_at_zero", False):
        for name, level in _lowest_levels(subject.futures if isinstance(subject, Product) else subject):
            if level < 0:
                raise InvalidArgument(f"{name} must be at least 0, got {level:g}: the model stops F at 0")


def require_positive(subject: Product | Underlyings, lognormal: str, remedy: str = _REMEDY) -> None:
    """`lognormal` names what needs that, as in "the formula"."""
    for name, level in _lowest_levels(subject):
        if level <= 0:
            raise InvalidArgument(
                f"{name} must be above 0, got {level:g}: {lognormal} is lognormal, so it moves a price in "
                f"proportion to itself, and never to 0 or below. {remedy}"
            )


def _lowest_levels(subject: Product | Underlyings) -> list[tuple[str, float]]:
    if not isinstance(subject, Product):
        return [(f"the {type(each).__name__.lower()}'s price", each.price) for each in subject]
    terms = [(name, float(np.min(getattr(subject, name)))) for name in subject.price_levels]
    return [*_lowest_levels(subject.futures), *terms]
