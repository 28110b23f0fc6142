"""The `BridgeLaw` of a user's equations. A position is the price's own coordinate in `system.py`.

With b its diffusions, frozen at the start of a step h, the step's variance is |b|^2 h. That moves with the
position by the sum over the coordinates l of (d |b|^2 / d x_l) (b_l . b) h / |b|^2.
"""

import functools
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.equations.expression import Call, Expression, call, evaluate
from analytic.equations.model import TIME
from analytic.errors import InvalidArgument
from analytic.products.underlyings import Underlying
from simlab.simulation.dynamics import Bridges
from simlab.simulation.equations.calculus import derivative, product, sum_of_squares, total
from simlab.simulation.equations.contracts import Contracts
from simlab.simulation.equations.system import GROWTH, System
from simlab.simulation.settings import MonteCarlo

_LEAST_GROWTH, _OUT_OF_REACH = 1e-300, -1e100
_MOST_CHANGE = 4.0  # of a variance, from the start of a step to its middle, as a multiple


class EquationBridgeLaw(NamedTuple):
    contracts: Contracts
    has_constant_coefficients: bool
    keeps_mean: bool

    def check(self, monte_carlo: MonteCarlo) -> None:
        if self.contracts.system.price.is_logarithm and self.contracts.prices.min() <= 0:
            raise InvalidArgument(
                "these equations move a price in proportion to itself, so a barrier that is watched at every "
                "moment needs one above 0"
            )

    def positions(self, price: float, today: float, growths: Floats) -> Floats:
        if self.contracts.system.price.is_logarithm:
            return np.log(np.maximum(price / (today * growths), _LEAST_GROWTH))
        if self.contracts.system.price.is_absorbed and price < 0:  # a step may end below 0, but no price does
            return np.full_like(growths, _OUT_OF_REACH)
        return price / growths

    def is_brownian(self, underlying: Underlying) -> bool:
        return self.has_constant_coefficients and not self.contracts.system.price.is_absorbed

    def even_stretches(self, horizon: float) -> list[float] | None:
        return [] if self.has_constant_coefficients else None

    def is_martingale(self, underlying: Underlying) -> bool:
        return self.keeps_mean


def bridges_of(contracts: Contracts, place: int, times: Floats, coordinates: Floats) -> Bridges:
    """From one grid's `coordinates`, by coordinate, time and path."""
    system, step = contracts.system, times[1] - times[0]
    middles = (times[:-1, None] + times[1:, None]) / 2
    values = contracts.today(place) | {TIME: middles, GROWTH.text: contracts.growths(middles)}
    values |= {each.name: rows[:-1] for each, rows in zip(system.coordinates, coordinates, strict=True)}
    positions, known = np.ascontiguousarray(coordinates[system.price_row]), dict[Call, Floats]()
    changes = np.diff(positions, axis=0)
    variances, slopes = (
        step * np.broadcast_to(evaluate(each, values, known), changes.shape) for each in _rates(system)
    )
    slopes[~np.isfinite(slopes)] = 0.0
    if system.price.is_absorbed:
        variances[positions[:-1] <= 0] = 0.0
    in_the_middle = np.clip(
        variances + slopes * changes / 2, variances / _MOST_CHANGE, variances * _MOST_CHANGE
    )
    return Bridges(times, positions, in_the_middle, slopes)


@functools.lru_cache(maxsize=1024)
def _rates(system: System) -> tuple[Expression, Expression]:
    """The variance and its slope, for a year."""
    variance = sum_of_squares(system.price.diffusions)
    with_price = total(
        product(
            derivative(variance, each.name), total(map(product, each.diffusions, system.price.diffusions))
        )
        for each in system.coordinates
    )
    return variance, 0.0 if with_price == 0 else call("/", with_price, variance)
