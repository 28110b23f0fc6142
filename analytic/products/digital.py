"""The cash-or-nothing option."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.products.base import Kind, OptionOnOne, Strike
from analytic.products.underlyings import Underlying


@dataclass(frozen=True, eq=False)
class Digital(OptionOnOne):
    """Pays 1 at expiry if F is above the strike, for a call, or below it, for a put."""

    type_name = "digital"

    future: Underlying
    strike: Strike
    expiry: float
    kind: Kind = "call"

    def payoff(self, prices: Floats) -> Floats:
        return (self.intrinsic(prices[:, -1, 0]) > 0).astype(float)

    def bounds(self, forwards: Floats) -> tuple[Floats | float, Floats | float]:
        """Markov's inequality."""
        chance_above = np.minimum(forwards[-1, 0] / self.strikes, 1)
        return (0.0, chance_above) if self.sign > 0 else (1 - chance_above, 1.0)

    def payoff_range(self) -> tuple[Floats | float, Floats | float]:
        return 0.0, 1.0
