"""What each Greek is the derivative in, and how a model, a product and a rate look after a bump of it.

    delta, gamma   today's price of each contract, or the spot
    vega           the square root of each factor's v0, or a deterministic factor's volatility
    theta          time passed: every date and maturity comes nearer, with prices and variances held
    rho            the rate, with each futures price or the spot held

The *scale* of an input is the change over which a price can be expected to bend. For a futures price that is
its standard deviation on the first date that the payoff reads, since diffusion has smoothed away all that is
finer.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, Model
from analytic.products import Future, Product, Spot
from simlab.simulation.step_moments import step_moments

GREEKS = ("delta", "gamma", "vega", "theta", "rho")

_TIME_FIELDS = ("expiry", "dates", "exercise_dates")
_TICK = 2.0**-40  # of a year. Whole numbers of ticks add exactly, so bumped dates keep their gaps
_REACH = 0.75  # of a time or a volatility, so that no bump uses it all up
_LEAST_MEMORY = 0.05  # as a share of the horizon
_SHORTEST_TIME, _LEAST_DEVIATION, _MOST_DEVIATION = 1e-7, 1e-5, 0.5


class Scenario(NamedTuple):
    model: Model
    product: Product
    rate: float
    elapsed: float = 0.0  # by which the product's dates have come nearer


@dataclasses.dataclass(frozen=True)
class Greek:
    """One number for each strike. `index` holds a vega's factor, or a delta's or gamma's contracts."""

    name: str
    index: tuple[int, ...] = ()

    @property
    def order(self) -> int:
        return 2 if self.name == "gamma" else 1

    @property
    def moves_paths(self) -> bool:
        """Whether a bump changes the returns that are simulated, and not only what is made of them."""
        return self.name in ("vega", "theta")


def axes_of(name: str, model: Model, product: Product) -> dict[str, int]:
    """The axes that a Greek has after those of the strike, with their sizes."""
    contracts = len(product.futures)
    if name == "vega":
        return {"factor": len(model.factors)}
    if contracts == 1 or name not in ("delta", "gamma"):
        return {}
    return dict.fromkeys(("contract", "other_contract")[: Greek(name).order], contracts)


def parts_of(name: str, model: Model, product: Product) -> list[Greek]:
    """In the order of `axes_of`. Gamma is symmetric, so its two halves are the same parts."""
    sizes = {
        "delta": [len(product.futures)],
        "gamma": [len(product.futures)] * 2,
        "vega": [len(model.factors)],
    }
    return [
        Greek(name, tuple(sorted(index))) for index in itertools.product(*map(range, sizes.get(name, ())))
    ]


def check_has_greeks(model: Model, product: Product) -> None:
    if product.early_exercise:
        raise InvalidArgument(
            f"Greeks are not simulated for early exercise, as in this {product.type_name}: bounds on a price "
            "give none on its derivatives. Take those of product.as_european(), or use analytic.greeks"
        )
    if not model.has_variance(product.expiry):
        raise InvalidArgument(
            "Greeks are simulated only where prices move before expiry, since a payoff itself need have no "
            f"derivatives; here {'the model has no variance' if product.expiry else 'the expiry is 0'}"
        )
    if (first := _first_date(product)) < _SHORTEST_TIME:
        raise InvalidArgument(f"Greeks need dates of 0 or at least {_SHORTEST_TIME:g} years, got {first:g}")


def scales_of(greek: Greek, today: Scenario, is_smooth: bool = False) -> list[float]:
    """One for each input that is bumped. A price that `is_smooth` bends no faster for its early dates."""
    model, product = today.model, today.product
    horizon = product.expiry if is_smooth else _first_date(product)
    # Those that move paths are powers of 2, so that like products have the same bumps and share their paths.
    if greek.name == "theta":
        return [_power_of_two(_REACH * _first_date(product))]
    if greek.name == "vega":
        return [_power_of_two(_REACH * _volatility_scale(model, greek.index[0], horizon))]
    prices = np.array([underlying.price for underlying in product.futures])
    loadings = _loadings(today, horizon)
    deviations = np.clip(np.linalg.norm(loadings, axis=1), _LEAST_DEVIATION, _MOST_DEVIATION)
    if greek.name == "rho":
        return [deviations.min() / product.expiry]
    scales = prices * deviations
    if not is_smooth or len(product.observation_dates) == 1:  # it may be of a spread, which moves far less
        moves = prices[:, None] * loadings
        spreads = np.linalg.norm(moves[:, None] - moves, axis=2)
        scales = np.minimum(
            scales, np.where(spreads > _LEAST_DEVIATION * prices, spreads, np.inf).min(axis=0)
        )
    return scales[list(greek.index)].tolist()


def bumped(greek: Greek, today: Scenario, changes: Sequence[float]) -> Scenario:
    """With one change for each of `scales_of`. Two changes to one contract add up."""
    if greek.name == "rho":
        return today._replace(rate=today.rate + changes[0])
    if greek.name == "vega":
        return today._replace(model=_with_more_volatility(today.model, greek.index[0], changes[0]))
    if greek.name == "theta":
        return today._replace(product=_after(today.product, changes[0]), elapsed=changes[0])
    futures = list(today.product.futures)
    for contract in set(greek.index):
        change = sum(each for n, each in zip(greek.index, changes, strict=True) if n == contract)
        futures[contract] = dataclasses.replace(futures[contract], price=futures[contract].price + change)
    return today._replace(product=_rewritten(today.product, futures, today.product.observation_dates))


def _first_date(product: Product) -> float:
    """The first that is still to come."""
    return next(date for date in product.observation_dates if date > 0)


def _power_of_two(limit: float) -> float:
    return 2.0 ** math.floor(math.log2(limit))


def _volatility_scale(model: Model, number: int, horizon: float) -> float:
    """The volatility today with which this factor would give the variance that all do, up to the horizon."""
    factors = [factor.as_stochastic() for factor in model.factors]
    lines = np.array([step_moments(factor, horizon).integral for factor in factors])
    total = lines[:, 0].sum() + lines[:, 1] @ [factor.v0 for factor in factors]
    return math.sqrt(total / max(lines[number, 1], _LEAST_MEMORY * horizon))


def _loadings(today: Scenario, horizon: float) -> Floats:
    """By contract and factor, the standard deviation of the log-return up to the horizon or the maturity."""
    factors, rows = [factor.as_stochastic() for factor in today.model.factors], []
    for underlying in today.product.futures:
        maturity = underlying.observed_on(horizon, today.rate).maturity
        date = min(horizon, maturity) or horizon
        variances = [np.dot(step_moments(f, date).integral, (1, f.v0)) for f in factors]
        rows.append(np.sqrt(variances) * [math.exp(-f.damping * max(maturity - date, 0)) for f in factors])
    return np.array(rows)


def _with_more_volatility(model: Model, number: int, change: float) -> Model:
    """A price is even in each volatility, so a bump may cross 0."""
    factors = list(model.factors)
    if isinstance(factor := factors[number], DeterministicFactor):
        factors[number] = dataclasses.replace(factor, volatility=abs(factor.volatility + change))
    else:
        factors[number] = dataclasses.replace(factor, v0=(math.sqrt(factor.v0) + change) ** 2)
    return Model(factors)


def _after(product: Product, elapsed: float) -> Product:
    """What is observed today stays so."""

    def nearer(time: Any) -> Any:
        if isinstance(time, tuple):
            return tuple(map(nearer, time))
        return time and max(round(time / _TICK) * _TICK - elapsed, 0.0)

    futures = [Future(f.price, nearer(f.maturity)) if isinstance(f, Future) else f for f in product.futures]
    times = {name: nearer(value) for name, value in _fields(product).items() if name in _TIME_FIELDS}
    return _rewritten(product, futures, nearer(tuple(product.observation_dates)), **times)


def _rewritten(product: Any, futures: list[Any], dates: tuple[float, ...], /, **times: Any) -> Product:
    """The product on other `futures`, which take the places of its own in the order of its fields."""
    remaining = iter(futures)

    def replaced(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(replaced, value))
        return next(remaining, value) if isinstance(value, Future | Spot) else value

    fields = {name: replaced(value) for name, value in _fields(product).items()}
    moved = dataclasses.replace(product, **fields | times) if fields else product
    if list(moved.futures) != futures or tuple(moved.observation_dates) != tuple(dates):
        raise InvalidArgument(
            f"{type(product).__name__} cannot be bumped: its fields must hold its futures in their order, "
            "and its dates as expiry or dates"
        )
    return moved


def _fields(product: Any) -> dict[str, Any]:
    fields = dataclasses.fields(product) if dataclasses.is_dataclass(product) else ()
    return {field.name: getattr(product, field.name) for field in fields if field.init}
