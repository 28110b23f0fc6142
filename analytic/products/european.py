"""The vanilla option."""

from dataclasses import dataclass

from analytic.products.base import Kind, OptionOnOne, Strike
from analytic.products.underlyings import Underlying


@dataclass(frozen=True, eq=False)
class European(OptionOnOne):
    """Pays (F - strike)+ for a call, or (strike - F)+ for a put, at expiry."""

    type_name = "european"

    future: Underlying
    strike: Strike
    expiry: float
    kind: Kind = "call"
