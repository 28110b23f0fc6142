"""What the adapters share: a name, a line of source, and the refusal of what a library cannot express."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np

from analytic.arrays import Floats, Shaped
from analytic.errors import InvalidArgument
from analytic.products import Product, standard_type
from analytic.products.positivity import check_prices
from analytic.rates import Rate, RateCurve
from simlab.validation.pricers.peers.forms import Form, Inexpressible, form_of

Limits: TypeAlias = dict[str, tuple[float, float]]  # the least and the most of a factor's parameters

_ABOVE_ZERO = (1e-12, math.inf)


class Peer:
    """A library that prices options on stocks. A future is then a stock whose dividend is the rate."""

    library: ClassVar[str]
    adapter: ClassVar[str]
    types: ClassVar[tuple[type[Product], ...]]

    def __init__(
        self, engine: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> None:
        if not callable(engine):
            raise InvalidArgument(
                f"give {self.library}'s class, not an object of it: got {type(engine).__name__}"
            )
        self._engine, self._arguments, self._options = engine, arguments, options

    def __call__(self, model: Any, product: Any, rate: Rate = 0.0) -> Shaped:
        check_prices(model, product)
        try:
            if standard_type(product) not in self.types:
                raise Inexpressible(f"a product of type {product.type_name}")
            prices = self._prices(form_of(model, product), product, RateCurve.of(rate))
        except Inexpressible as what:
            raise InvalidArgument(f"{self} cannot express {what}") from None
        return np.reshape(prices, product.shape)[()]

    @property
    def limits(self) -> Limits:
        """Those to which a hunt keeps. Only a spread's two contracts can show damping."""
        limits = dict.fromkeys(("kappa", "sigma", "intensity", "deviation"), _ABOVE_ZERO)
        return limits if self._prices_spreads() else limits | {"damping": (0, 0)}

    def source(self) -> tuple[list[str], str] | None:
        """As `names.source_of`."""
        name, module = getattr(self._engine, "__name__", ""), getattr(self._engine, "__module__", "")
        is_plain = all(
            type(x) in (str, int, float, bool) for x in (*self._arguments, *self._options.values())
        )
        if not is_plain or (package := module.partition(".")[0]).lower() != self.library.lower():
            return None
        words = ", ".join([f"{package}.{name}", *self._settings()])
        return [f"import {package}"], f"simlab.validation.{self.adapter}({words})"

    def __str__(self) -> str:
        return ", ".join([f"{self.library} {self._name}", *self._settings()])

    @property
    def _name(self) -> str:
        return getattr(self._engine, "__name__", type(self._engine).__name__)

    def _settings(self) -> list[str]:
        return [*map(repr, self._arguments), *(f"{name}={x!r}" for name, x in self._options.items())]

    def _prices_spreads(self) -> bool:
        raise NotImplementedError

    def _prices(self, form: Form, option: Any, rates: RateCurve) -> Floats:
        raise NotImplementedError
