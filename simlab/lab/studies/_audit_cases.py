"""Random cases over the whole legal range, each with a value that a formula gives exactly.

Every parameter is drawn at once, most on log scales. A product with no formula of its own is built from
vanillas and digitals, so that its value and its Greeks are sums of theirs. Early exercise is valued by
finite differences, to an error that is measured.
"""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.arrays import Floats
from analytic.rates import Rate, RateCurve
from analytic.transform.covariance import expected_covariance
from simlab.lab.studies._audit_models import log_uniform, widened
from simlab.validation.guide import Case as Asked
from simlab.validation.guide import mesh_prices

PRICE = 100.0
RANGES = {
    "kappa": (0.01, 20.0),
    "theta": (1e-6, 1.0),
    "sigma": (0.01, 5.0),
    "v0": (1e-6, 1.0),
    "damping": (0.01, 5.0),
    "1 - |rho|": (0.01, 1.0),
    "volatility": (1e-3, 1.0),
    "expiry": (1 / 365, 15.0),
    "wait": (0.01, 1.0),  # from the expiry to a maturity, where they differ
    "depth": (0.5, 12.0),  # in deviations, from a barrier to its strike
    "deviations": (0.1, 6.0),  # from the forward to a strike that is not at the money
}
# The chances of each choice.
SUBJECTS = {"price": 0.5, "delta": 0.1, "gamma": 0.1, "vega": 0.1, "theta": 0.1, "rho": 0.1}
SCHEMES = {"exact": 0.55, "qe": 0.15, "qe-m": 0.15, "euler": 0.15}
_SECOND_FACTORS = {"none": 0.6, "stochastic": 0.2, "deterministic": 0.2}
_NO_KAPPA, _NO_DAMPING, _AT_THE_MONEY, _ON_A_SPOT, _ON_A_CURVE = 0.05, 0.3, 0.4, 0.2, 0.2
_RATES = (-0.02, 0.1)
_LARGEST_LOG_MONEYNESS = 3.0
_MOST_FIXINGS = 6
_WITH_LISTED_DATES = 0.4
_MOST_MESH_WORK, _MESH_ERROR = 50_000_000, 2e-4  # the error is a share of the size
# Of the usual tolerance. A premium is most often within that, and would then not be simulated.
_SHARE_FOR_EARLY_EXERCISE = 0.2


class Part(NamedTuple):
    weight: float
    product: Any


class Claim(NamedTuple):
    """A product, and the parts with formulas that it is worth, if there are any."""

    product: Any
    parts: Sequence[Part]
    size: float  # of the cash that is at stake at the money


class Market(NamedTuple):
    model: Any
    underlying: Any
    expiry: float
    rate: Rate

    def deviation(self, date: float) -> float:
        """Of the log-price up to a date."""
        return math.sqrt(expected_covariance(self.model, date, [self.underlying.maturity_on(date)]).item())

    @property
    def lives(self) -> float:
        """The expiry, over the life of the first factor's variance: (v0 + kappa theta T) / sigma^2."""
        factor = diffusions_today(self.model)[0]
        return self.expiry * factor.sigma**2 / (factor.v0 + factor.kappa * factor.theta * self.expiry)

    def size(self, date: float) -> float:
        return PRICE * min(self.deviation(date), 1.0)

    def strike(self, random: np.random.Generator, date: float) -> float:
        log_moneyness = np.clip(
            _deviations(random) * self.deviation(date), *_either_way(_LARGEST_LOG_MONEYNESS)
        )
        return self.underlying.forward(date, RateCurve.of(self.rate)) * math.exp(log_moneyness)


class Case(NamedTuple):
    market: Market
    kind: str  # of product
    product: Any
    subject: str
    scheme: str
    truth: Floats
    size: float  # that the subject has at the money, roughly
    error: float = 0.0  # of the truth, as measured
    share_of_tolerance: float = 1.0
    lives: float = 0.0  # the expiry, over the life of the variance


def draw_case(seed: int) -> Case | None:
    """None where a formula refuses, or doubts its own accuracy."""
    random = np.random.default_rng(seed)
    subject, scheme = choice(random, SUBJECTS), choice(random, SCHEMES)
    kinds = _WITH_GREEKS | _PRICED_ONLY if subject == "price" else _WITH_GREEKS
    kind, market = str(random.choice(list(kinds))), _market(random)
    draws = {an.StochasticFactor: _stochastic_factor, an.DeterministicFactor: _deterministic_factor}
    market = market._replace(model=widened(random.spawn(1)[0], market.model, market.expiry, draws))
    claim = kinds[kind](random, market)
    if not claim.parts:
        return _on_meshes(market, kind, claim, scheme)
    try:
        with warnings.catch_warnings(action="error", category=an.AccuracyWarning):
            truth = sum(weight * _by_formula(subject, market, part) for weight, part in claim.parts)
    except (an.AccuracyError, an.AccuracyWarning):
        return None
    size = claim.size * _per_input(subject, market, claim)
    return Case(market, kind, claim.product, subject, scheme, np.asarray(truth), size, lives=market.lives)


def _on_meshes(market: Market, kind: str, claim: Claim, scheme: str) -> Case | None:
    for prices, errors in mesh_prices(Asked(market.model, claim.product, market.rate), _MOST_MESH_WORK):
        if (error := errors.item()) <= _MESH_ERROR * claim.size:
            subject, share = "price", _SHARE_FOR_EARLY_EXERCISE
            return Case(
                market,
                kind,
                claim.product,
                subject,
                scheme,
                prices[0],
                claim.size,
                error,
                share,
                market.lives,
            )
    return None


def _by_formula(subject: str, market: Market, product: Any) -> Any:
    if subject == "price":
        return an.price(market.model, product, market.rate)
    return an.greeks(market.model, product, market.rate)[subject]


def _per_input(subject: str, market: Market, claim: Claim) -> float:
    """One over the change in a Greek's input that moves a price by about its own size."""
    in_price = market.size(market.expiry)
    if len(claim.product.futures) > 1:
        in_price = claim.size
    factors = diffusions_today(market.model)
    volatility = math.sqrt(sum(f.v0 + f.theta * min(f.kappa * market.expiry, 1) for f in factors))
    with_rate = max(1.0, PRICE / in_price) if claim.product.has_spot else 1.0  # it moves the forward too
    return {
        "price": 1.0,
        "delta": 1 / in_price,
        "gamma": 1 / in_price**2,
        "vega": 1 / volatility,
        "theta": 1 / market.expiry + _RATES[1] * with_rate,
        "rho": market.expiry * with_rate,
    }[subject]


def diffusions_today(model: an.Model) -> list[an.StochasticFactor]:
    """The factors that do not jump, with today's parameters."""
    diffusions = [factor for factor in model.factors if not isinstance(factor, an.JumpFactor)]
    return [factor.during(0.0, 0.0).as_stochastic() for factor in diffusions]


def choice(random: np.random.Generator, chances: dict[str, float]) -> str:
    return str(random.choice(list(chances), p=list(chances.values())))


def _drawn(random: np.random.Generator, name: str, chance_of_zero: float = 0.0) -> float:
    return log_uniform(random, RANGES[name], chance_of_zero)


def _either_way(size: float) -> tuple[float, float]:
    return -size, size


def _deviations(random: np.random.Generator) -> float:
    return random.choice(_either_way(_drawn(random, "deviations", _AT_THE_MONEY)))


def call_or_put(random: np.random.Generator) -> Any:
    return str(random.choice(["call", "put"]))


def _stochastic_factor(random: np.random.Generator) -> an.StochasticFactor:
    return an.StochasticFactor(
        kappa=_drawn(random, "kappa", _NO_KAPPA),
        theta=_drawn(random, "theta"),
        sigma=_drawn(random, "sigma"),
        rho=random.choice(_either_way(1 - _drawn(random, "1 - |rho|"))),
        v0=_drawn(random, "v0"),
        damping=_drawn(random, "damping", _NO_DAMPING),
    )


def _deterministic_factor(random: np.random.Generator) -> an.DeterministicFactor:
    damping = _drawn(random, "damping", _NO_DAMPING)
    return an.DeterministicFactor(volatility=_drawn(random, "volatility"), damping=damping)


def _market(random: np.random.Generator) -> Market:
    factors: list[Any] = [_stochastic_factor(random)]
    second = choice(random, _SECOND_FACTORS)
    if second == "stochastic":
        factors.append(_stochastic_factor(random))
    elif second == "deterministic":
        factors.append(_deterministic_factor(random))
    expiry = _drawn(random, "expiry")
    underlying: Any = an.Future(PRICE, expiry + _drawn(random, "wait", 0.5))
    if random.random() < _ON_A_SPOT:
        underlying = an.Spot(PRICE, random.uniform(*_RATES))
    rate: Rate = random.uniform(*_RATES)
    if random.random() < _ON_A_CURVE:
        rate = an.Steps((expiry / 3, expiry), random.uniform(*_RATES, 2).tolist())
    return Market(an.Model(factors), underlying, expiry, rate)


def _alone(product: Any, size: float) -> Claim:
    return Claim(product, [Part(1.0, product)], size)


def _european(random: np.random.Generator, market: Market) -> Claim:
    expiry = market.expiry
    product = an.European(market.underlying, market.strike(random, expiry), expiry, call_or_put(random))
    return _alone(product, market.size(expiry))


def _digital(random: np.random.Generator, market: Market) -> Claim:
    expiry = market.expiry
    return _alone(
        an.Digital(market.underlying, market.strike(random, expiry), expiry, call_or_put(random)), 1.0
    )


def _spread(random: np.random.Generator, market: Market) -> Claim:
    near = an.Future(PRICE, market.underlying.maturity_on(market.expiry))
    far = an.Future(PRICE * random.uniform(0.8, 0.99), near.maturity + _drawn(random, "wait"))
    legs = np.array([near.price, -far.price])
    covariance = expected_covariance(market.model, market.expiry, [near.maturity, far.maturity])
    size = min(math.sqrt(legs @ covariance @ legs), PRICE)
    strike = legs.sum() + _deviations(random) * size
    return _alone(an.CalendarSpread(near, far, strike, market.expiry, call_or_put(random)), size)


def _geometric_asian(random: np.random.Generator, market: Market) -> Claim:
    count = random.integers(2, _MOST_FIXINGS, endpoint=True)
    dates: Any = np.linspace(market.expiry * random.uniform(0.1, 0.9), market.expiry, count)
    strike = market.strike(random, float(dates.mean()))
    product = an.Asian(market.underlying, strike, dates, call_or_put(random), "geometric")
    return _alone(product, market.size(market.expiry))


def _arithmetic_asian(random: np.random.Generator, market: Market) -> Claim:
    """With one fixing past and one to come, it is half a vanilla."""
    vanilla = _european(random, market)
    strike, kind = (vanilla.product.strike + PRICE) / 2, vanilla.product.kind
    product = an.Asian(market.underlying, strike, (market.expiry,), kind, past=(PRICE,))
    return Claim(product, [Part(0.5, vanilla.product)], vanilla.size / 2)


def _barrier(random: np.random.Generator, market: Market) -> Claim:
    """Watched at expiry alone, a knock-out is a spread of vanillas less digitals at the barrier."""
    underlying, expiry, kind = market.underlying, market.expiry, call_or_put(random)
    barrier, depth = (
        market.strike(random, expiry),
        min(market.deviation(expiry) * _drawn(random, "depth"), _LARGEST_LOG_MONEYNESS),
    )
    strike = barrier * math.exp(-depth if kind == "call" else depth)
    knock: Any = "up-and-out" if kind == "call" else "down-and-out"
    parts = [
        Part(1.0, an.European(underlying, strike, expiry, kind)),
        Part(-1.0, an.European(underlying, barrier, expiry, kind)),
        Part(-abs(barrier - strike), an.Digital(underlying, barrier, expiry, kind)),
    ]
    product = an.Barrier(underlying, strike, expiry, barrier, (expiry,), kind, knock)
    return Claim(product, parts, abs(barrier - strike))


def _payoff(random: np.random.Generator, market: Market, first_share: float = 1.0) -> Claim:
    """A put, and cash if the price is above a level after this share of the time to expiry."""
    underlying, expiry, first = market.underlying, market.expiry, first_share * market.expiry
    strike, level, cash = market.strike(random, expiry), market.strike(random, first), market.size(expiry)

    def put_and_digital(prices: Floats) -> Floats:
        return np.maximum(strike - prices[:, -1, 0], 0) + cash * (prices[:, 0, 0] > level)

    rates = RateCurve.of(market.rate)
    parts = [
        Part(1.0, an.European(underlying, strike, expiry, "put")),
        Part(cash * rates.discount(expiry) / rates.discount(first), an.Digital(underlying, level, first)),
    ]
    return Claim(an.Payoff(put_and_digital, underlying, tuple(sorted({first, expiry}))), parts, cash)


def _payoff_on_two_dates(random: np.random.Generator, market: Market) -> Claim:
    return _payoff(random, market, random.uniform(0.1, 0.9))


def _american(random: np.random.Generator, market: Market) -> Claim:
    """With exercise at expiry alone, it is a vanilla."""
    if market.model.is_damped:  # it cannot then be written on a spot
        market = market._replace(underlying=an.Future(PRICE, market.underlying.maturity_on(market.expiry)))
    twin, expiry = _european(random, market), market.expiry
    product = an.American(market.underlying, twin.product.strike, expiry, twin.product.kind, (expiry,))
    return twin._replace(product=product)


def _early_exercise(random: np.random.Generator, market: Market) -> Claim:
    held, dates = _american(random, market), None
    if random.random() < _WITH_LISTED_DATES:
        count = random.integers(1, _MOST_FIXINGS, endpoint=True)
        dates = market.expiry * np.sort(random.random(count))
    return Claim(dataclasses.replace(held.product, exercise_dates=dates), [], held.size)


_Builder = Callable[[np.random.Generator, Market], Claim]
_WITH_GREEKS: dict[str, _Builder] = {
    "european": _european,
    "digital": _digital,
    "spread": _spread,
    "geometric asian": _geometric_asian,
    "arithmetic asian": _arithmetic_asian,
    "barrier": _barrier,
    "payoff": _payoff,
}
_PRICED_ONLY: dict[str, _Builder] = {
    "payoff on two dates": _payoff_on_two_dates,
    "american with one date": _american,
    "american": _early_exercise,
}
