"""The prices of the vanillas on one future and expiry, as arrays, with how closely each is known."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.vanilla.black import black_values
from analytic.vanilla.implied import implied_deviations
from simlab.market.quotes.chain import UNDERLYING, is_spread

_RATE_DOUBT = 0.05  # a rate may be left out, or not apply, as when premiums are margined like futures
_LEAST_MARGINS = 5  # a time value of fewer margins says little of the volatility


@dataclass(frozen=True, eq=False)
class Smile:
    """The arrays have an entry for each quote, in order of strike."""

    expiry: float
    maturity: float
    rate: float
    is_american: bool
    lines: NDArray[np.int_]
    strikes: Floats
    signs: Floats  # 1 for a call, -1 for a put
    futures: Floats
    prices: Floats
    margins: Floats  # half the bid-ask spread, and half a tick
    listed_volatilities: Floats  # the file's own, or NaN

    @property
    def future(self) -> float:
        return float(np.median(self.futures))

    @property
    def discount(self) -> float:
        return math.exp(-self.rate * self.expiry)

    @property
    def discount_doubt(self) -> float:
        """By what share the prices' own discount factor may differ from `discount`."""
        return math.expm1(max(abs(self.rate), _RATE_DOUBT) * self.expiry)

    @property
    def intrinsic_values(self) -> Floats:
        """Discounted."""
        return self.discount * np.maximum(self.signs * (self.futures - self.strikes), 0)

    @property
    def is_informative(self) -> NDArray[np.bool_]:
        return np.abs(self.prices - self.intrinsic_values) > _LEAST_MARGINS * self.margins

    @functools.cached_property
    def volatilities(self) -> Floats:
        """Black's, or NaN. An American's premium is left in."""
        deviations = implied_deviations(self.futures, self.strikes, self.prices / self.discount, self.signs)
        return deviations / math.sqrt(self.expiry)

    def black_prices(self, volatilities: Floats) -> Floats:
        """NaN where there is no volatility."""
        deviations = np.nan_to_num(volatilities) * math.sqrt(self.expiry)
        prices = self.discount * black_values(self.futures, self.strikes, deviations, self.signs)
        return np.where(np.isnan(volatilities), np.nan, prices)

    def on_future(self, price: float) -> "Smile":
        return replace(self, futures=np.full(self.strikes.size, price))

    def with_prices_times(self, factor: float | Floats) -> "Smile":
        return replace(self, prices=self.prices * factor, margins=self.margins * factor)


def smiles_in(rows: pd.DataFrame) -> dict[Smile, pd.Index]:
    """Each smile, with the rows that it stands for."""
    priced = rows[~is_spread(rows) & rows.price.notna() & (rows.strike > 0) & (rows.expiry > 0)]
    groups = (group for _, group in priced.groupby(UNDERLYING, dropna=False))
    return {_smile(group): group.index for group in groups}


def _smile(group: pd.DataFrame) -> Smile:
    rows = group.drop_duplicates(["strike", "kind"]).sort_values("strike", kind="stable")
    return Smile(
        expiry=float(rows.expiry.iloc[0]),
        maturity=float(rows.maturity.iloc[0]),
        rate=float(rows.rate.median()),
        is_american=bool((rows.exercise == "american").any()),
        lines=rows.line.to_numpy(),
        strikes=rows.strike.to_numpy(),
        signs=np.where(rows.kind == "call", 1.0, -1.0),
        futures=rows.future.to_numpy(),
        prices=rows.price.to_numpy(),
        margins=rows.margin.to_numpy(),
        listed_volatilities=rows.listed_volatility.to_numpy(),
    )
