"""Where each product's payoff jumps and where it bends, as distances in log-price from today's forwards.

A grid must resolve the paths near a jump, and a Greek's bump those near a bend too. A payoff that is not
listed here may do either anywhere.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import CalendarSpread, European, Product, look_up
from analytic.products.asian import Asian
from analytic.products.barrier import Barrier
from analytic.products.digital import Digital
from analytic.products.positivity import is_positive
from analytic.rates import RateCurve
from simlab.estimators.samplers.sampler import Discontinuity
from simlab.simulation.dynamics import Dynamics, Move

_MOST_PERIODS = 12  # between dates, evenly chosen. Calm comes on gradually, so they stand for those between
_ON_THE_ATOM = 1e-11  # in log-price. Any nearer, and rounding decides which side it is on


class Discontinuities(NamedTuple):
    jumps: Sequence[Discontinuity] = ()
    bends: Sequence[Discontinuity] = ()


def discontinuities_of(product: Product, rates: RateCurve) -> Discontinuities:
    if not is_positive(product):  # it has no log-prices
        return _anywhere(product, rates)
    return (look_up(_BY_TYPE, product) or _anywhere)(product, rates)


def check_clear_of_atom(dynamics: Dynamics, jumps: Sequence[Discontinuity], subject: str) -> None:
    """Refuse a quantity that jumps just where all the paths with no jump end."""
    law = dynamics.jump_law
    for move, distances in jumps:
        if law is None or not (dynamics.moves_before(move.end) and law.has_atom(move.end)):
            continue
        if (np.abs(distances - abs(law.drift(move))) < _ON_THE_ATOM).any():
            raise InvalidArgument(
                f"with jumps and no volatility the law of a price has an atom, and {subject} lies on it, "
                "or as far from the forward, so that rounding would decide; move it, or add a volatility"
            )


def any_combination(start: float, end: float, maturities: Floats) -> Move:
    """It stands for every weighted sum of these contracts' returns. The nearest contract moves most."""
    distinct = np.unique(maturities[~np.isnan(maturities)])
    return Move(start, end, (float(distinct[0]),), may_be_hedged=distinct.size > 1)


def _at_level(product: Product, rates: RateCurve, date: float, levels: Floats) -> Discontinuity:
    future = product.futures[0].observed_on(date, rates)
    return Discontinuity(Move(0.0, date, (future.maturity,)), np.abs(np.log(levels / future.price)))


def _european(product: Product, rates: RateCurve) -> Discontinuities:
    return Discontinuities(bends=[_at_level(product, rates, product.expiry, product.strikes)])


def _digital(product: Product, rates: RateCurve) -> Discontinuities:
    return Discontinuities(jumps=[_at_level(product, rates, product.expiry, product.strikes)])


def _spread(product: CalendarSpread, rates: RateCurve) -> Discontinuities:
    near, far = product.near, product.far
    move = Move(0.0, product.expiry, (near.maturity, far.maturity), (1.0, -far.price / near.price))
    return Discontinuities(
        bends=[Discontinuity(move, np.abs(near.price - far.price - product.strikes) / near.price)]
    )


def _barrier(product: Barrier, rates: RateCurve) -> Discontinuities:
    """On the first and last dates that are watched, and on the one whose forward is nearest the barrier."""
    levels = np.full(product.strikes.size, product.barrier)
    by_date = [_at_level(product, rates, date, levels) for date in product.dates or () if date > 0]
    nearest = sorted(by_date, key=lambda place: place.distances[0])[:1]
    return Discontinuities(jumps=by_date[:1] + by_date[-1:] + nearest, bends=_european(product, rates).bends)


def _asian(product: Asian, rates: RateCurve) -> Discontinuities:
    """The average moves at least as the later half of its fixings do up to the middle date."""
    if not product.dates:
        return Discontinuities()
    prices, maturities = product.fixings(rates)
    fixings, middle = np.concatenate([product.past, prices]), prices.size // 2
    if product.average == "arithmetic":
        distances = np.abs(fixings.mean() - product.strikes) / prices.mean()
    else:
        distances = np.abs(np.log(fixings).mean() - np.log(product.strikes))
    later_share = (prices.size - middle) / product.fixing_count
    move = Move(
        0.0, product.dates[middle], (float(maturities[middle]),), (later_share,), whole_end=product.expiry
    )
    return Discontinuities(bends=[Discontinuity(move, distances)])


def _anywhere(product: Product, rates: RateCurve) -> Discontinuities:
    """It may read the change between two dates, as a forward start does, and hedge one contract by others."""
    _, maturities = product.curve(rates)
    ends = np.array(product.observation_dates)
    starts = np.append(0.0, ends[:-1])
    periods = np.flatnonzero(ends > starts)
    if periods.size > _MOST_PERIODS:
        evenly = periods[np.linspace(0, periods.size - 1, _MOST_PERIODS).astype(int)]
        periods = np.union1d(evenly, periods[(ends - starts)[periods].argmin()])
    moves = [any_combination(float(starts[n]), float(ends[n]), maturities[n]) for n in periods]
    return Discontinuities(jumps=[Discontinuity(move, np.zeros(product.strikes.size)) for move in moves])


_BY_TYPE: dict[type, Callable[[Any, RateCurve], Discontinuities]] = {
    European: _european,
    Digital: _digital,
    CalendarSpread: _spread,
    Barrier: _barrier,
    Asian: _asian,
}
