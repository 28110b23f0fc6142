"""Contracts and the products on them, one file a product. `base.py` says what a product must describe."""

from analytic.products.american import American, AmericanCalendarSpread
from analytic.products.base import Product, check_product, look_up, product_types, standard_type
from analytic.products.calendar_spread import CalendarSpread
from analytic.products.european import European
from analytic.products.underlyings import Future, Spot

__all__ = [
    "American",
    "AmericanCalendarSpread",
    "CalendarSpread",
    "European",
    "Future",
    "Product",
    "Spot",
    "check_product",
    "look_up",
    "product_types",
    "standard_type",
]
