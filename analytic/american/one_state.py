"""Finite differences for equations whose only state is the price: dF = b(t, F) dW, of either sign.

With U the forward to the expiry, c(t) = U / F the carry still to come, and u the value in today's money,

    u_t + (c b(t, U / c))^2 u_UU / 2 = 0,    and u is at least what exercise pays wherever that is open.

Nodes are laid along Lamperti's variable z, the integral of dU / b, in which all deviations are equally long.
They are densest at the strike. Each step is implicit, and extrapolated from two of half its length (Lawson
and Morris 1978). Exercise is imposed by policy iteration (Reisinger and Witte 2012).

It comes from one mesh and is not checked, so it serves as a guide: nothing may rest on its being right.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from analytic.equations.expression import evaluate
from analytic.equations.model import MATURITY, PRICE, TIME, Equations
from analytic.jit import inline, kernel
from analytic.products import American, European, Product, standard_type
from analytic.products.digital import Digital
from analytic.rates import RateCurve

_CELLS, _STEPS = 400, 120  # at a resolution of 1
_FEWEST_STEPS = 3  # between two listed dates
_REACH, _DENSE_WIDTH = 8.0, 0.25  # in deviations: beyond today's price and the strike, and around the strike
_FURTHEST_STRIKE = 1e4  # deviations. One further away is left off the mesh
_OFFSETS = np.geomspace(1e-7, 1e7, 400)  # at which z is found, as shares of the scale of prices
_SAMPLED_TIMES = 8
_MOST_ITERATIONS = 50
_LEAST_VARIANCE = 1e-200


class Solution(NamedTuple):
    """For one strike, in today's money."""

    dates: Floats  # from today to the expiry. A listed date comes twice: before exercise, and after it
    forwards: Floats  # the nodes in U
    values: Floats  # by date and node


def applies(model: Any, product: Product) -> bool:
    if not isinstance(model, Equations) or standard_type(product) not in (American, European, Digital):
        return False
    reads_many_contracts = product.has_spot and model.is_damped
    return model.states == (PRICE,) and product.expiry > 0 and not reads_many_contracts


class Problem(NamedTuple):
    """One that the method `applies` to."""

    model: Equations
    product: Any
    rates: RateCurve

    def work(self, resolution: float) -> float:
        """Nodes times steps, for one strike."""
        return resolution * _CELLS * self._stops(resolution).size

    def prices(self, resolution: float) -> Floats:
        """By strike."""
        solutions = (self.solve(strike, resolution) for strike in self.product.strikes.tolist())
        return np.array([_cubic(each.forwards, each.values[0], self._forward) for each in solutions])

    def solve(self, strike: float, resolution: float) -> Solution:
        stops, nodes = self._stops(resolution), self._nodes(strike, round(resolution * _CELLS))
        steps = np.diff(stops)
        variances = self._variances(stops[:-1] + steps / 2, nodes) * steps[:, None]
        payoffs = np.maximum(self._exercise_values(stops, nodes, strike), 0)
        if standard_type(self.product) is Digital:
            payoffs[-1] = self.rates.discount(stops[-1]) * _share_in_the_money(
                nodes, strike, self.product.sign
            )
        is_continuous = self.product.early_exercise and self.product.exercise_dates is None
        is_listed = np.isin(stops, self._listed) & (stops < stops[-1])
        held = _held_values(nodes, variances, payoffs, is_listed, is_continuous)
        listed = np.flatnonzero(is_listed)
        values = np.insert(held, listed, np.maximum(held, payoffs)[listed], axis=0)
        return Solution(np.insert(stops, listed, stops[listed]), nodes, values)

    @property
    def _forward(self) -> float:
        return self.product.future.forward(self.product.expiry, self.rates)

    @property
    def _listed(self) -> tuple[float, ...]:
        return getattr(self.product, "exercise_dates", None) or ()

    def _stops(self, resolution: float) -> Floats:
        """Those of a period are even in the root of the time to its end, where the value has a kink."""
        expiry = self.product.expiry
        ends = np.union1d([0.0, *self.rates.changes_before(expiry), expiry], self._listed)
        found = [ends]
        for start, end in itertools.pairwise(ends):
            count = max(math.ceil(resolution * _STEPS * math.sqrt((end - start) / expiry)), _FEWEST_STEPS)
            found.append(end - (end - start) * np.linspace(0, 1, count, endpoint=False) ** 2)
        return np.unique(np.concatenate(found))

    def _carries(self, times: Floats) -> Floats:
        """c, as a column."""
        yields, expiry = self.product.future.yields(self.rates), self.product.expiry
        interest, dividends = (each.integral(expiry) - each.integral(times) for each in (self.rates, yields))
        return np.exp(interest - dividends)[:, None]

    def _exercise_values(self, times: Floats, forwards: Floats, strike: float) -> Floats:
        discounts = np.exp(-np.asarray(self.rates.integral(times)))[:, None]
        return discounts * self.product.sign * (forwards / self._carries(times) - strike)

    def _variances(self, times: Floats, forwards: Floats) -> Floats:
        """Of U over a year, by time and forward. It is 0 where the equation gives no number."""
        model, carries = self.model, self._carries(times)
        prices = forwards / carries
        if PRICE in (*model.absorbed, *model.truncated):
            prices = np.maximum(prices, 0)
        names = {PRICE: prices, TIME: times[:, None], MATURITY: self.product.future.last_date}
        (equation,) = model.terms
        with np.errstate(all="ignore"):
            total = sum(np.square(carries * evaluate(term, names)) for term in equation.diffusions.values())
        is_moving = np.isfinite(total) & ((prices > 0) | (PRICE not in model.absorbed))
        return np.where(is_moving, total, 0.0)

    def _nodes(self, strike: float, cells: int) -> Floats:
        forwards, z = self._lamperti(strike)
        at_strike = float(np.interp(strike, forwards, z))
        centre = at_strike if abs(at_strike) < _FURTHEST_STRIKE else 0.0
        ends = np.clip([min(centre, 0) - _REACH, max(centre, 0) + _REACH], z[0], z[-1])
        first, last = np.arcsinh((ends - centre) / _DENSE_WIDTH)
        spacing = (last - first) / cells
        places = spacing * np.arange(math.floor(first / spacing), math.ceil(last / spacing) + 1)
        nodes = np.interp(centre + _DENSE_WIDTH * np.sinh(places), z, forwards)
        return np.unique(nodes)

    def _lamperti(self, strike: float) -> tuple[Floats, Floats]:
        """Forwards as far either way as the price can move, and the deviations from today's to each."""
        today, expiry = self._forward, self.product.expiry
        offsets = (max(abs(today), abs(strike)) or 1.0) * np.concatenate([-_OFFSETS, [0], _OFFSETS])
        forwards = np.unique(np.add.outer([today, strike, 0.0], offsets))
        times = expiry * (np.arange(_SAMPLED_TIMES) + 0.5) / _SAMPLED_TIMES
        variances = expiry * self._variances(times, (forwards[1:] + forwards[:-1]) / 2).mean(axis=0)
        here = int(forwards.searchsorted(today))
        still = np.flatnonzero(variances < _LEAST_VARIANCE)  # cells that no path crosses
        first = still[still < here].max(initial=-1) + 1
        last = still[still >= here].min(initial=variances.size)
        if first == last:  # nothing moves, so any nodes will do
            return forwards, (forwards - today) / np.abs(offsets).max() * _OFFSETS[-1]
        lengths = np.diff(forwards[first : last + 1]) / np.sqrt(variances[first:last])
        below, above = lengths[: here - first], lengths[here - first :]
        return forwards[first : last + 1], np.concatenate([-below[::-1].cumsum()[::-1], [0], above.cumsum()])


def _share_in_the_money(nodes: Floats, strike: float, sign: float) -> Floats:
    """Of the cell around each node."""
    edges = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    above = np.clip((edges[1:] - strike) / np.diff(edges), 0, 1)
    return above if sign > 0 else 1 - above


def _cubic(nodes: Floats, values: Floats, place: float) -> float:
    """Lagrange's, through the four nearest nodes."""
    first = int(np.clip(nodes.searchsorted(place) - 2, 0, nodes.size - 4))
    near = nodes[first : first + 4]
    shares = np.where(np.eye(4), 1, (place - near) / (near[:, None] - near + np.eye(4)))
    return float(shares.prod(axis=1) @ values[first : first + 4])


@kernel
def _held_values(
    nodes: Floats, variances: Floats, payoffs: Floats, is_listed: NDArray[np.bool_], is_continuous: bool
) -> Floats:
    """By stop and node, after any exercise on a listed date. `variances` are over each step."""
    size = nodes.size
    to_lower, to_upper = np.zeros(size), np.zeros(size)  # the weights of neighbours in u_UU / 2
    for n in range(1, size - 1):
        span = nodes[n + 1] - nodes[n - 1]
        to_lower[n] = 1 / (span * (nodes[n] - nodes[n - 1]))
        to_upper[n] = 1 / (span * (nodes[n + 1] - nodes[n]))
    held, floor, halfway_floor = np.empty_like(payoffs), np.full(size, -np.inf), np.full(size, -np.inf)
    later, whole, half, halves = payoffs[-1].copy(), np.empty(size), np.empty(size), np.empty(size)
    is_stopped, scratch = np.zeros(size, np.bool_), np.empty(size)
    lower, upper = np.empty(size), np.empty(size)
    for n in range(size):
        held[-1, n] = later[n]
    for step in range(len(variances) - 1, -1, -1):
        for n in range(size):
            lower[n], upper[n] = variances[step, n] * to_lower[n], variances[step, n] * to_upper[n]
            if is_continuous:
                floor[n], halfway_floor[n] = payoffs[step, n], (payoffs[step, n] + payoffs[step + 1, n]) / 2
        _implicit_step(whole, later, lower, upper, 1.0, floor, is_stopped, scratch)
        _implicit_step(half, later, lower, upper, 0.5, halfway_floor, is_stopped, scratch)
        _implicit_step(halves, half, lower, upper, 0.5, floor, is_stopped, scratch)
        for n in range(size):
            held[step, n] = max(2 * halves[n] - whole[n], floor[n])
            later[n] = max(held[step, n], payoffs[step, n]) if is_listed[step] else held[step, n]
    return held


@inline
def _implicit_step(
    values: Floats,
    later: Floats,
    lower: Floats,
    upper: Floats,
    share: float,
    floor: Floats,
    is_stopped: NDArray[np.bool_],
    ratios: Floats,
) -> None:
    """Over a `share` of the step. `is_stopped` holds the first guess at the nodes that exercise."""
    size = values.size
    for _ in range(_MOST_ITERATIONS):
        ratio, value = 0.0, 0.0
        for n in range(size):  # Thomas's elimination
            if is_stopped[n]:
                ratio, value = 0.0, floor[n]
            else:
                inverse = 1 / (1 + share * (lower[n] * (1 - ratio) + upper[n]))
                ratio, value = share * upper[n] * inverse, (later[n] + share * lower[n] * value) * inverse
            ratios[n], values[n] = ratio, value
        for n in range(size - 2, -1, -1):
            values[n] += ratios[n] * values[n + 1]
        has_changed = False
        for n in range(size):
            down, up = values[max(n - 1, 0)] - values[n], values[min(n + 1, size - 1)] - values[n]
            holding = later[n] + share * (lower[n] * down + upper[n] * up)
            stops = floor[n] > 0 and floor[n] > (holding if is_stopped[n] else values[n])
            has_changed |= stops != is_stopped[n]
            is_stopped[n] = stops
        if not has_changed:
            return
