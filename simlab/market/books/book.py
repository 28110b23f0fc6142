"""The products that a validation is of, and what a table claims for them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from analytic.arrays import Floats
from analytic.model import AnyModel
from analytic.products import Product
from analytic.steps import Steps
from simlab.market.forward_rates import forward_rates
from simlab.market.reading.rates import ZeroRates
from simlab.simulation.models import dynamics_of

GREEKS = ("delta", "gamma", "vega", "theta", "rho")


@dataclass(frozen=True)
class Entry:
    """The rows that differ only in their strikes, and so have one model."""

    product: Product
    model: AnyModel
    rate: float  # the zero rate to its expiry
    lines: Sequence[int] = ()  # in the file, by strike
    values: Mapping[str, Floats] = field(default_factory=dict)  # the price and Greeks, by strike


@dataclass(frozen=True)
class Book:
    entries: Sequence[Entry]
    reading: Sequence[str]  # how the files were understood
    notes: Sequence[str] = ()  # what was left out, and what had to be assumed
    zero_rates: ZeroRates | None = None  # from --rate

    def model(self) -> AnyModel | list[AnyModel]:
        """That of all its products, or else one for each."""
        models = [entry.model for entry in self.entries]
        return models[0] if all(each == models[0] for each in models) else models

    def curve(self) -> Steps | None:
        """The forward rates of all its products, if the rates are from a table of their own."""
        if self.zero_rates is None or not self.zero_rates.is_from_table:
            return None
        has_theta = any("theta" in entry.values for entry in self.entries)
        return forward_rates(self.zero_rates, [entry.product for entry in self.entries], for_theta=has_theta)

    def values(self) -> dict[int, Mapping[str, Floats]]:
        """By the `id` of each product, since two rows may claim different prices for equal products."""
        return {id(entry.product): entry.values for entry in self.entries}

    def lines(self, products: Iterable[int], strikes: Iterable[float]) -> list[int]:
        """Of the checks with these numbers of products and strikes."""
        found = [dict(zip(map(repr, e.product.strikes.tolist()), e.lines, strict=True)) for e in self.entries]
        return [found[number][repr(strike)] for number, strike in zip(products, strikes, strict=True)]


def greek_shape(name: str, model: AnyModel, product: Product) -> tuple[int, ...]:
    """For one strike, as `analytic.greeks` gives it."""
    if name == "vega":
        return (dynamics_of(model).volatility_count,)
    contracts = (len(product.futures),) if len(product.futures) > 1 else ()
    return {"delta": contracts, "gamma": contracts * 2}.get(name, ())
