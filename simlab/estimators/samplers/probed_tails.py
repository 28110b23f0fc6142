"""The tails of a payoff under a model that bounds none of its moments, from that model's weighted probes.

Unseen paths of total chance p move a mean m most if they are those on which the payoff f is farthest from it:

    the integral of |f - m| over the worst p of all paths      (an expected shortfall).

Probes give that by importance sampling. It is doubled for their noise. For what they do not reach, p times
a typical move of the payoff is added.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.products import Product
from simlab.simulation.dynamics import TailLaw, WeightedPrices
from simlab.simulation.tile import LANES

LOST_MEAN = (
    "the price does not keep its mean, or its paths explode: it looks to be a strict local martingale, whose "
    "grids converge to a wrong value for any payoff that has no bound. Puts and digitals can still be judged"
)
_FEWEST_TILES, _MOST_TILES, _MOST_NUMBERS = 4, 32, 2**21  # of probes: as many as hold that many prices
_SAFETY = 2.0
# A heavy tail's worst millionth lies so many `spreads` out, as a lognormal's does at a deviation of 0.55.
_RARE, _HEAVY = 1e-6, 30.0


class _WeightedValues(NamedTuple):
    values: Floats  # by check and probe
    weights: Floats  # by probe

    def shortfalls(self, means: Floats, chances: Floats) -> Floats:
        """By check."""
        gaps = np.abs(self.values - means[:, None])
        order = np.argsort(-gaps, axis=1)
        reached = np.minimum(self.weights[order].cumsum(axis=1), chances[:, None])
        return (np.take_along_axis(gaps, order, axis=1) * np.diff(reached, prepend=0)).sum(axis=1)

    def means(self) -> Floats:
        return (self.values * self.weights).sum(axis=1) / self.weights.sum()

    def spreads(self) -> Floats:
        """The mean distance from the mean."""
        return self.shortfalls(self.means(), np.ones(len(self.values)))


class ProbedTails:
    """Of one product. `maturities` are by date and contract, and `cash` turns prices into samples."""

    def __init__(
        self, law: TailLaw, product: Product, maturities: Floats, cash: Callable[[Floats], Floats], seed: int
    ) -> None:
        self.law, self._product, self._maturities = law, product, maturities
        self._cash_of, self._seed = cash, seed

    @property
    def keeps_mean(self) -> bool:
        return math.isfinite(self.law.lost_share)

    @functools.cached_property
    def typical_move(self) -> float:
        """Of a price."""
        return float(self.last_prices.spreads().max())

    @functools.cached_property
    def has_heavy_prices(self) -> bool:
        prices = self.last_prices
        rare = prices.shortfalls(prices.means(), np.full(len(prices.values), _RARE))
        return bool((rare > _HEAVY * _RARE * prices.spreads()).any())

    def shortfalls(self, checks: NDArray[np.intp], means: Floats, chances: Floats) -> Floats:
        values, weights = self.cash
        return _WeightedValues(values[checks], weights).shortfalls(means, chances)

    def allowances(
        self, checks: NDArray[np.intp], means: Floats, chances: Floats, typical: Floats | float
    ) -> Floats:
        return _SAFETY * self.shortfalls(checks, means, chances) + chances * typical

    @functools.cached_property
    def _prices(self) -> WeightedPrices:
        product = self._product
        tiles = np.clip(_MOST_NUMBERS // (self._maturities.size * LANES), _FEWEST_TILES, _MOST_TILES)
        found = self.law.probes(product.futures, product.observation_dates, int(tiles) * LANES, self._seed)
        found.prices[np.isnan(self._maturities)] = np.nan
        return found

    @functools.cached_property
    def last_prices(self) -> _WeightedValues:
        """Each contract's, on the last date that it trades."""
        last_dates = (~np.isnan(self._maturities)).sum(axis=0) - 1
        return _WeightedValues(
            self._prices.prices[last_dates, np.arange(last_dates.size)], self._prices.weights
        )

    @functools.cached_property
    def cash(self) -> _WeightedValues:
        return _WeightedValues(self._cash_of(self._prices.prices), self._prices.weights)


def allowances_of_sums(
    terms: Sequence[tuple[ProbedTails, Floats]], checks: NDArray[np.intp], means: Floats, chances: Floats
) -> Floats:
    """For sums of bumped prices of a continuous payoff, each with a weight by check, on common probes.

    On a path that those do not reach, such a sum is typically as large as the bumps move the prices.
    """
    first, weights = terms[0][0], np.min([each.cash.weights for each, _ in terms], axis=0)
    sums = np.sum([each.cash.values[checks] * weight[:, None] for each, weight in terms], axis=0)
    typical = np.zeros_like(means)
    for each, weight in terms:
        moves = np.abs(each.last_prices.values - first.last_prices.values).sum(axis=0)
        typical += np.abs(weight) * (moves * weights).sum()
    return _SAFETY * _WeightedValues(sums, weights).shortfalls(means, chances) + chances * typical
