"""Quick prices for the search: every quote as a fixed linear function of the characteristic function.

    time value = constant + Re sum_n weight_n phi(u_n)

is the midpoint rule on Lewis's (2001) integral for a vanilla, and on Gil-Pelaez's (1951) for a spread.

The nodes come from the market's prices, not the model's, so prices are smooth in the parameters and one
factor's exponent can change while the others' are kept. `fineness` lengthens and thickens the nodes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from analytic.arrays import Complexes, Floats
from analytic.calibration.quotes import Quotes, intrinsic_values
from analytic.model import Factor, Model
from analytic.products import CalendarSpread
from analytic.transform.exponent import Exponent, factor_table
from analytic.vanilla.black import black_values

_NODES = 32  # the solver works on this many at once
_MOST_NODES = 2048
# In standard deviations of the log-return: the period of the midpoint rule's aliases, and 1 over its end.
_VANILLA_PERIOD, _VANILLA_CUTOFF = 22.0, 14.0
_SPREAD_PERIOD = 18.0


@dataclass(frozen=True)
class _Rule:
    """Undiscounted time values are `constant + Re(weights @ phi(u))`."""

    u: Complexes
    legs: Floats
    weights: Complexes
    constant: Floats


class Quadrature:
    def __init__(self, quotes: Sequence[Quotes], fineness: int) -> None:
        smiles: dict[object, list[int]] = {}  # calls and puts on the same futures share their nodes
        for index, item in enumerate(quotes):
            smiles.setdefault((item.product.futures, item.product.expiry), []).append(index)
        self._rules = [_rule([quotes[index] for index in smile], fineness) for smile in smiles.values()]
        self._horizon = max(item.product.expiry for item in quotes)
        owners = [index for smile in smiles.values() for index in smile for _ in quotes[index].price]
        order = np.argsort(owners, kind="stable")
        self._weights = sparse.block_diag([sparse.coo_array(rule.weights) for rule in self._rules], "csr")[
            order
        ]
        self._constant = np.concatenate([rule.constant for rule in self._rules])[order]

    def exponent(self, factor: Factor) -> Complexes:
        """One factor's term of the log characteristic function, at every node."""
        table = factor_table(Model([factor]), self._horizon)
        return np.concatenate([Exponent(table, rule.legs)(rule.u) for rule in self._rules])

    def time_values(self, characteristic: Complexes) -> Floats:
        return self._constant + self.changes(characteristic)

    def changes(self, characteristic: Complexes) -> Floats:
        """The change in time values for each column of changes in the characteristic function."""
        return (self._weights @ characteristic).real


def time_values(quotes: Quotes, prices: Floats) -> Floats:
    """Undiscounted prices less intrinsic values: the same for a call and a put."""
    return prices / quotes.discount - intrinsic_values(quotes.product)


def _rule(smile: Sequence[Quotes], fineness: int) -> _Rule:
    product = smile[0].product
    strikes = np.concatenate([item.product.strikes for item in smile])
    prices = [future.price for future in product.futures]
    if isinstance(product, CalendarSpread):
        values = np.concatenate([time_values(item, item.price) for item in smile])
        u, weights, constant = _spread_rule(prices[0], prices[1], strikes, values, fineness)
    else:
        deviations = np.concatenate([item.volatility for item in smile]) * math.sqrt(product.expiry)
        u, weights, constant = _vanilla_rule(prices[0], strikes, deviations, fineness)
    legs = np.ones((3, len(prices)))
    legs[0], legs[1] = product.expiry, product.curve(0.0)[1]
    return _Rule(np.ascontiguousarray(u), legs, weights, constant)


def _vanilla_rule(
    future: float, strikes: Floats, deviations: Floats, fineness: int
) -> tuple[Complexes, Complexes, Floats]:
    """Lewis's (2001) integral along Im u = -1/2, less Black's, which takes away its poles."""
    moneyness, deviation = np.log(strikes / future), float(np.median(deviations))
    step = 2 * math.pi / (np.abs(moneyness).max() + _VANILLA_PERIOD * math.sqrt(fineness) * deviation)
    count = min(
        _NODES * math.ceil(_VANILLA_CUTOFF * fineness / deviation / step / _NODES), _MOST_NODES * fineness
    )
    u = (np.arange(count) + 0.5) * step
    weights = (
        np.sqrt(future * strikes)[:, None]
        * np.exp(-1j * np.outer(moneyness, u))
        * step
        / math.pi
        / (u * u + 0.25)
    )
    black = black_values(future, strikes, deviation, np.where(strikes > future, 1.0, -1.0))
    return (u - 0.5j)[None], -weights, black + (weights @ np.exp(-(deviation**2) * (u * u + 0.25) / 2)).real


def _spread_rule(
    near: float, far: float, strikes: Floats, values: Floats, fineness: int
) -> tuple[Complexes, Complexes, Floats]:
    """Caldana and Fusai's (2013) idea: exercise where a1 X1 - a2 X2 > k, the tangent to the true boundary.

    The payoff's three terms are three probabilities of that event, each by Gil-Pelaez's inversion.
    """
    received, paid = near + np.maximum(-strikes, 0), far + np.maximum(strikes, 0)
    threshold, distance = np.log(paid / received), np.abs(near - far - strikes)
    deviation = math.sqrt(2 * math.pi) * (values + distance / 4) / received  # roughly, by Bachelier's formula
    step = 2 * math.pi / (np.abs(threshold) + _SPREAD_PERIOD * math.sqrt(fineness) * deviation)
    # The axes are node, strike and term: neighbours are alike in size, which is quickest for the solver.
    halves = np.arange(_NODES * fineness**2)[:, None, None] + 0.5
    u = halves * step[:, None]
    legs = np.array([u * (near / received)[:, None] - [1j, 0, 0], -u * (far / paid)[:, None] - [0, 1j, 0]])
    amounts = np.stack(np.broadcast_arrays(near, -far, -strikes), axis=1)
    terms = amounts * np.exp(-1j * u * threshold[:, None]) / (1j * math.pi * halves)
    weights = np.eye(strikes.size)[:, None, :, None] * terms
    return legs.reshape(2, -1).astype(complex), weights.reshape(strikes.size, -1), -distance / 2
