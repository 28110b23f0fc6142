"""What each Greek is the derivative in, and how a model, a product and a rate look after a bump of it.

    delta, gamma   today's price of each contract, or the spot
    vega           each of the model's volatilities today
    theta          time passed: every date and maturity comes nearer, with prices and variances held
    rho            every forward rate, with each futures price or the spot held

The *scale* of an input is the change over which a price can be expected to bend. For a futures price that is
its standard deviation on the first date that the payoff reads, since diffusion has smoothed away all that is
finer. Calm paths are smoothed least, so the deviation is theirs.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import Future, Product
from analytic.products.positivity import check_prices
from analytic.rates import Rate, RateCurve
from simlab.estimators.samplers.discontinuities import discontinuities_of
from simlab.simulation.dynamics import Dynamics, Move
from simlab.simulation.models import dynamics_of

GREEKS = ("delta", "gamma", "vega", "theta", "rho")

_TICK = 2.0**-40  # of a year. Whole numbers of ticks add exactly, so bumped dates keep their gaps
_REACH = 0.75  # of a time or a volatility, so that no bump uses it all up
_SHORTEST_TIME = 1e-7
# Below the least, the allowance for rounding leaves no interval anyway. Above the most, a price could reach
# 0.
_LEAST_DEVIATION, _MOST_DEVIATION = 1e-11, 0.5
_CLEARANCE = 0.1  # of the distance to where a payoff bends: a bump so small is well clear of it
_MOVES_TOGETHER = 1e-5  # a spread with a smaller deviation, beside its legs' prices, is taken not to move


class Scenario(NamedTuple):
    model: Any
    product: Product
    rate: Rate  # as a pricer is handed it
    elapsed: float = 0.0  # by which the product's dates have come nearer

    @property
    def dynamics(self) -> Dynamics:
        return dynamics_of(self.model).starting_from(self.product.futures, self.rates, self.product.expiry)

    @property
    def rates(self) -> RateCurve:
        return RateCurve.of(self.rate)


@dataclass(frozen=True)
class Greek:
    """One number for each strike. `index` holds a vega's volatility, or a delta's or gamma's contracts."""

    name: str
    index: tuple[int, ...] = ()

    @property
    def order(self) -> int:
        return 2 if self.name == "gamma" else 1


def axes_of(name: str, model: Any, product: Product) -> dict[str, int]:
    """The axes that a Greek has after those of the strike, with their sizes."""
    contracts = len(product.futures)
    if name == "vega":
        return {"factor": dynamics_of(model).volatility_count}
    if name == "delta" and contracts > 1:
        return {"contract": contracts}
    if name == "gamma" and contracts > 1:
        return {"contract": contracts, "other_contract": contracts}
    return {}


def parts_of(name: str, model: Any, product: Product) -> list[Greek]:
    """In the order of `axes_of`. Gamma is symmetric, so its two halves are the same parts."""
    if name == "vega":
        if not (count := dynamics_of(model).volatility_count):
            raise InvalidArgument(
                "the model has no vega: no parameter multiplies all of dF, and F is its one state"
            )
        return [Greek(name, (number,)) for number in range(count)]
    if name in ("delta", "gamma"):
        indices = itertools.product(range(len(product.futures)), repeat=Greek(name).order)
        return [Greek(name, tuple(sorted(index))) for index in indices]
    return [Greek(name)]


def check_has_greeks(model: Any, product: Product) -> None:
    check_prices(model, product)
    if product.early_exercise:
        raise InvalidArgument(
            f"Greeks are not simulated for early exercise, as in this {product.type_name}: bounds on a price "
            "give none on its derivatives. Take those of product.as_european(), or use analytic.greeks"
        )
    if product.is_watched_continuously:
        raise InvalidArgument(
            f"Greeks are not simulated for a {product.type_name} that is watched at every moment. "
            "Give it dates, or use analytic.greeks where it has a formula"
        )
    dynamics = Scenario(model, product, rate=0.0).dynamics
    if not dynamics.moves_before(product.expiry):
        raise InvalidArgument(
            "Greeks are simulated only where prices move before expiry, since a payoff itself need have no "
            f"derivatives; here {'the model has no variance' if product.expiry else 'the expiry is 0'}"
        )
    if (first := _first_date(product)) < _SHORTEST_TIME:
        raise InvalidArgument(f"Greeks need dates of 0 or at least {_SHORTEST_TIME:g} years, got {first:g}")
    check_has_no_atom(dynamics, product)


def check_has_no_atom(dynamics: Dynamics, product: Product) -> None:
    first = _first_date(product)
    if not dynamics.moves_before(first) or (dynamics.jump_law and dynamics.jump_law.has_atom(first)):
        raise InvalidArgument(
            f"Greeks are not taken where the law of a price has an atom, as it has at {first:g} years "
            "with no volatility before then: the value need have no derivatives"
        )


def scales_of(greek: Greek, today: Scenario, is_smooth: bool = False) -> list[float]:
    """One for each input that is bumped. A price that `is_smooth` bends no faster for its early dates."""
    product = today.product
    horizon = product.expiry if is_smooth else _first_date(product)
    # Those that move paths are powers of 2, so that like products have the same bumps and share their paths.
    if greek.name == "theta":
        first_change = min(today.rates.first_change, today.dynamics.first_change(product.expiry))
        longest = min(_first_date(product), first_change, _time_to_drift(today, horizon))
        return [_power_of_two(_REACH * longest)]
    if greek.name == "vega":
        return [_power_of_two(_REACH * today.dynamics.volatility_scale(greek.index[0], horizon))]
    if greek.name == "rho" and not (product.has_spot or product.early_exercise):  # it only discounts
        return [_MOST_DEVIATION / product.expiry]
    futures = [_observed(today, contract, horizon) for contract in range(len(product.futures))]
    least, deviations = _least_deviation(today), _deviations(today, horizon)
    if greek.name == "rho":
        return [deviations.min() / product.expiry]
    prices = np.array([future.price for future in futures])
    scales = prices * deviations
    if not is_smooth or len(product.observation_dates) == 1:  # it may be of a spread, which moves far less
        scales = np.minimum(scales, np.maximum(_spread_deviations(today, horizon, futures), least * prices))
    return scales[list(greek.index)].tolist()


def bumped(greek: Greek, today: Scenario, changes: Sequence[float]) -> Scenario:
    """With one change for each of `scales_of`. Two changes to one contract add up."""
    if greek.name == "rho":
        return today._replace(rate=today.rates.shifted(changes[0]).given)
    if greek.name == "vega":
        return today._replace(model=today.dynamics.with_volatility_moved(greek.index[0], changes[0]))
    if greek.name == "theta":
        return _after(today, changes[0])
    futures = list(today.product.futures)
    for contract in set(greek.index):
        change = sum(each for n, each in zip(greek.index, changes, strict=True) if n == contract)
        futures[contract] = futures[contract].with_price(futures[contract].price + change)
    return today._replace(product=today.product.rewritten(futures=futures))


def _first_date(product: Product) -> float:
    """The first that is still to come."""
    return next(date for date in product.observation_dates if date > 0)


def _power_of_two(limit: float) -> float:
    return 2.0 ** math.floor(math.log2(limit))


def _observed(today: Scenario, contract: int, date: float) -> Future:
    """With the size of its prices in place of today's."""
    underlying = today.product.futures[contract]
    return Future(today.dynamics.price_scale(underlying), underlying.maturity_on(date))


def _deviation(
    dynamics: Dynamics, horizon: float, futures: Sequence[Future], weights: Sequence[float]
) -> float:
    """Up to the horizon, or the first maturity that is still to come."""
    maturities = tuple(future.maturity for future in futures)
    end = min(horizon, *maturities) or horizon
    return dynamics.deviation(Move(0.0, end, maturities, tuple(weights)))


def _least_deviation(today: Scenario) -> float:
    if today.dynamics.jump_law is not None:  # calm paths may then end anywhere
        return _LEAST_DEVIATION
    return max(_CLEARANCE * _distance_to_discontinuities(today), _LEAST_DEVIATION)


def _deviations(today: Scenario, horizon: float) -> Floats:
    """By contract: the scale of its log-price."""
    futures = (_observed(today, contract, horizon) for contract in range(len(today.product.futures)))
    deviations = [_deviation(today.dynamics, horizon, [future], [1.0]) for future in futures]
    return np.minimum(np.maximum(deviations, _least_deviation(today)), _MOST_DEVIATION)


def _time_to_drift(today: Scenario, horizon: float) -> float:
    """Forwards lose a spot's carry as time passes, and the drift of jumps. This much moves them a scale."""
    rates, short_rate = today.rates, today.rates.zero_rate(0.0)
    carries = np.abs([short_rate - each.yields(rates).zero_rate(0.0) for each in today.product.futures])
    if (law := today.dynamics.jump_law) is not None:
        moves = (Move(0.0, horizon, (each.maturity_on(horizon),)) for each in today.product.futures)
        carries += np.abs([law.drift(move) for move in moves]) / horizon
    if not carries.any():
        return math.inf
    return float(1 / (carries / _deviations(today, horizon)).max())


def _spread_deviations(today: Scenario, horizon: float, futures: Sequence[Future]) -> Floats:
    """By contract, in price: the least among its spreads to its neighbours in maturity that move at all."""
    found = np.full(len(futures), np.inf)
    in_order = sorted(range(len(futures)), key=lambda contract: futures[contract].maturity)
    for pair in itertools.pairwise(in_order):
        near, far = (futures[contract] for contract in pair)
        deviation = _deviation(today.dynamics, horizon, [near, far], [near.price, -far.price])
        if deviation > _MOVES_TOGETHER * _deviation(today.dynamics, horizon, [near], [near.price]):
            found[list(pair)] = np.minimum(found[list(pair)], deviation)
    return found


def _distance_to_discontinuities(today: Scenario) -> float:
    """In log-price, to the nearest place where the payoff jumps or bends at any strike."""
    places = discontinuities_of(today.product, today.rates)
    return float(min((place.distances.min() for place in (*places.jumps, *places.bends)), default=0.0))


def _after(today: Scenario, elapsed: float) -> Scenario:
    """What is observed today stays so."""

    def nearer(time: float) -> float:
        if time == 0:
            return time
        return max(round(time / _TICK) * _TICK - elapsed, 0.0)

    rates = today.rates.after(elapsed, today.product.expiry)
    model = today.dynamics.retimed(nearer, today.product.expiry)
    return Scenario(model, today.product.retimed(nearer), rates.given, elapsed)
