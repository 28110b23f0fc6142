"""What a calibration gives back."""

from dataclasses import dataclass

import numpy as np

from analytic.arrays import Floats
from analytic.calibration.quotes import Quotes, black_volatilities
from analytic.model import Model
from analytic.products import European

_AT_THE_MONEY = 0.05  # an expiry's nearest strike counts if it is this close to the future


@dataclass(frozen=True, eq=False)
class Calibration:
    """A fitted model. The arrays run over all strikes of all `quotes`; a spread's volatility is NaN."""

    model: Model
    quotes: tuple[Quotes, ...]
    model_price: Floats
    remarks: tuple[str, ...]
    """Sentences on parameters that sit on a bound or are poorly determined, and on the search."""

    @property
    def market_price(self) -> Floats:
        return np.concatenate([item.price for item in self.quotes])

    @property
    def market_vol(self) -> Floats:
        return np.concatenate([item.volatility for item in self.quotes])

    @property
    def model_vol(self) -> Floats:
        parts = np.split(
            self.model_price, np.cumsum([item.price.size for item in self.quotes[:-1]], dtype=int)
        )
        pairs = zip(self.quotes, parts, strict=True)
        return np.concatenate([black_volatilities(item.product, prices, item.rate) for item, prices in pairs])

    @property
    def errors(self) -> dict[str, float]:
        """The paper's errors, unweighted: `price_mae`, `price_mae_atm`, `price_rmse`, and likewise `vol_`.

        Those cover the vanillas. `spread_mae` and `spread_rmse` cover the prices of any spreads.
        """
        vanilla, at_the_money = np.isfinite(self.market_vol), self._at_the_money()
        in_price = self.model_price - self.market_price
        table = {}
        for name, gaps, chosen in (
            ("price", in_price, vanilla),
            ("vol", self.model_vol - self.market_vol, vanilla),
            ("spread", in_price, ~vanilla),
        ):
            if chosen.any():
                table[f"{name}_mae"] = float(np.abs(gaps[chosen]).mean())
                if (chosen & at_the_money).any():
                    table[f"{name}_mae_atm"] = float(np.abs(gaps[at_the_money]).mean())
                table[f"{name}_rmse"] = float(np.sqrt(np.mean(gaps[chosen] ** 2)))
        return table

    def _at_the_money(self) -> np.ndarray:
        options = [(item.product, strike) for item in self.quotes for strike in item.product.strikes]
        expiry = np.array([product.expiry for product, _ in options])
        distance = np.array(
            [
                abs(strike / option.future.price - 1) if isinstance(option, European) else np.inf
                for option, strike in options
            ]
        )
        nearest = {time: distance[expiry == time].min() for time in set(expiry)}
        return distance <= np.minimum([nearest[time] for time in expiry], _AT_THE_MONEY)
