"""Which products and methods a formula is for. A subclass that changes the payoff has no formula."""

from collections.abc import Mapping
from typing import Any, TypeVar

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products import Product, standard_type
from analytic.products.positivity import require_positive

T = TypeVar("T")


def require_product(product: Any, *kinds: type[Product]) -> None:
    if standard_type(checks.instance("product", product, *kinds)) is None:
        raise no_formula(product)
    require_positive(product, "the formula")


def no_formula(product: Product) -> InvalidArgument:
    cause = "" if standard_type(product) else " has a payoff of its own, and so"
    name = type(product).__name__
    return InvalidArgument(f"product {name}{cause} has no formula: simlab.price values it by simulation")


def chosen_method(methods: Mapping[str, T], name: str | None) -> T:
    """The first of `methods` is the default."""
    return methods[next(iter(methods)) if name is None else checks.one_of("method", name, methods)]
