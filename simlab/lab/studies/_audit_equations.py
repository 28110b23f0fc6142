"""Random cases under a user's equations, each with an exact value.

They are Bachelier's model at any sign of price, CEV from heavy absorption to a strict local martingale, SABR,
and the factor model's own cases written out as equations.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from simlab.io.models import read_model
from simlab.lab.studies import _equation_prices as exact
from simlab.lab.studies._audit_cases import PRICE, SUBJECTS, Case, Market, call_or_put, choice, draw_case
from simlab.lab.studies._audit_models import log_uniform

_MODELS = {"bachelier": 0.15, "cev": 0.3, "strict cev": 0.1, "sabr": 0.2, "factors": 0.25}  # their chances
_SCHEMES = {"milstein": 0.8, "euler": 0.2}
_EXPIRIES, _MOVES, _DEVIATIONS = (
    (1 / 365, 15.0),
    (0.01, 2.0),
    (0.1, 6.0),
)  # a move is the deviation over PRICE
_BETAS, _STRICT_BETAS, _VOLATILITY_MOVES = (-0.5, 0.95), (1.2, 3.0), (0.05, 2.0)
_RATES, _ON_A_SPOT, _AT_THE_MONEY = (-0.02, 0.1), 0.3, 0.3
_LARGEST_LOG_MONEYNESS = 3.0
_BUMP = 0.01  # of an input's scale, for a difference of fourth order


class _Inputs(NamedTuple):
    """What the Greeks are the derivatives in."""

    price: float
    volatility: float
    expiry: float
    rate: float


def draw_equations_case(seed: int) -> Case | None:
    random = np.random.default_rng(seed)
    name, scheme = choice(random, _MODELS), choice(random, _SCHEMES)
    case: Case | None
    if name == "factors":
        case = _factor_case(random)
    elif name == "sabr":
        case = _sabr_case(random)
    else:
        case = _one_state_case(random, name)
    if case is None or not np.isfinite(case.truth).all():
        return None
    return case._replace(kind=f"{name}: {case.kind}", scheme=scheme)


def as_equations(model: an.Model) -> an.Equations:
    """Of a model with neither steps nor jumps."""
    terms, lines, parameters = [], [], dict[str, float]()
    for number, factor in enumerate(model.factors):
        own = factor.as_stochastic()
        of_price, of_variance = f"dW{2 * number + 1}", f"dW{2 * number + 2}"
        damped = f"exp(-damping{number} * (T - t)) * " if own.damping else ""
        terms.append(f"{damped}sqrt(v{number}) * {of_price}")
        noise = f"rho{number} * {of_price} + sqrt(1 - rho{number}**2) * {of_variance}"
        pull = f"kappa{number} * (theta{number} - v{number}) * dt"
        lines.append(f"dv{number} = {pull} + sigma{number} * sqrt(v{number}) * ({noise})")
        parameters |= {f"{name.removesuffix('0')}{number}": value for name, value in own.parameters.items()}
    variances = tuple(f"v{number}" for number in range(len(lines)))
    return an.Equations((f"dF = F * ({' + '.join(terms)})", *lines), parameters, truncated=variances)


def _factor_case(random: np.random.Generator) -> Case | None:
    case = draw_case(int(random.integers(2**48)))
    if case is None:
        return None
    model, product = case.market.model, case.product
    if model.has_steps or model.has_jumps or product.early_exercise or (product.has_spot and model.is_damped):
        return _factor_case(random)
    return case._replace(market=case.market._replace(model=as_equations(model)))


def _sabr_case(random: np.random.Generator) -> Case:
    expiry, move, beta = (
        log_uniform(random, _EXPIRIES),
        log_uniform(random, _MOVES),
        random.uniform(0, _BETAS[1]),
    )
    a = move * PRICE ** (1 - beta) / math.sqrt(expiry)
    nu = log_uniform(random, _VOLATILITY_MOVES) / math.sqrt(expiry)
    model = read_model("sabr").build().with_parameters({"a": a, "beta": beta, "nu": nu, "rho": 0.0})
    future, strike = an.Future(PRICE, expiry), _positive_strike(random, PRICE, move)
    product = an.European(future, strike, expiry, call_or_put(random))
    truth = exact.sabr_time_value(PRICE, strike, expiry, a, beta, nu) + product.intrinsic(PRICE)[0]
    market, size = Market(model, future, expiry, 0.0), PRICE * min(move, 1.0)
    return Case(market, "european", product, "price", "", truth, size, lives=nu**2 * expiry)


def _one_state_case(random: np.random.Generator, name: str) -> Case:
    expiry, move = log_uniform(random, _EXPIRIES), log_uniform(random, _MOVES)
    is_normal = name == "bachelier"
    beta = 0.0 if is_normal else random.uniform(*(_BETAS if name == "cev" else _STRICT_BETAS))
    price = PRICE * random.choice([-1.0, 0.0, 0.01, 1.0]) if is_normal else PRICE
    today = _Inputs(price, move * PRICE ** (1 - beta) / math.sqrt(expiry), expiry, random.uniform(*_RATES))
    dividend = random.uniform(*_RATES) if random.random() < _ON_A_SPOT else None
    underlying = an.Future(price, 2 * expiry) if dividend is None else an.Spot(price, dividend)
    forward = underlying.observed_on(expiry, today.rate).price
    if is_normal:
        model = read_model("bachelier").build().with_parameters({"volatility": today.volatility})
        strike = forward + PRICE * move * _deviations(random)
    else:
        model = read_model("cev").build().with_parameters({"volatility": today.volatility, "beta": beta})
        strike = _positive_strike(random, forward, move)
    product = (an.European, an.Digital)[random.integers(2)](underlying, strike, expiry, call_or_put(random))

    def value(inputs: _Inputs) -> float:
        carry = 0.0 if dividend is None else inputs.rate - dividend
        return _value(product, inputs, carry, None if is_normal else beta)

    subject, in_price = choice(random, SUBJECTS), PRICE * min(move, 1.0)
    truth, per_input = _subject_of(subject, value, today, in_price)
    size = per_input * (in_price if product.type_name == "european" else 1.0)
    market, lives = Market(model, underlying, expiry, today.rate), (beta * move) ** 2
    return Case(market, product.type_name, product, subject, "", np.array(truth), size, lives=lives)


def _value(product: Any, inputs: _Inputs, carry: float, beta: float | None) -> float:
    """A spot less its carry has no drift, and runs on a clock of its own. Bachelier's model has no beta."""
    growth, pace = math.exp(carry * inputs.expiry), 2 * carry * ((beta or 0.0) - 1)
    variance = inputs.volatility**2 * (math.expm1(pace * inputs.expiry) / pace if pace else inputs.expiry)
    strike = product.strike / growth
    if beta is None:
        law = exact.bachelier(inputs.price, strike, variance)
    else:
        law = exact.cev(inputs.price, strike, variance, beta)
    if product.type_name == "digital":
        cash = law.chance_below if product.kind == "put" else 1 - law.chance_below
    else:
        cash = growth * (law.put if product.kind == "put" else law.put + law.mean - strike)
    return math.exp(-inputs.rate * inputs.expiry) * cash


def _subject_of(
    subject: str, value: Callable[[_Inputs], float], today: _Inputs, in_price: float
) -> tuple[float, float]:
    """Its value, and one over the change in its input that moves a price by about its own size."""
    if subject == "price":
        return value(today), 1.0
    field, scale = {
        "delta": ("price", in_price),
        "gamma": ("price", in_price),
        "vega": ("volatility", today.volatility),
        "theta": ("expiry", -today.expiry),
        "rho": ("rate", in_price / (PRICE * today.expiry)),
    }[subject]
    bump = _BUMP * scale
    values = [value(today._replace(**{field: getattr(today, field) + n * bump})) for n in range(-2, 3)]
    if subject == "gamma":
        return np.dot(values, [-1, 16, -30, 16, -1]) / (12 * bump**2), 1 / scale**2
    slope = np.dot(values, [1, -8, 0, 8, -1]) / (12 * bump)
    return -slope if subject == "theta" else slope, 1 / abs(scale)


def _deviations(random: np.random.Generator) -> float:
    if random.random() < _AT_THE_MONEY:
        return 0.0
    return random.choice([-1, 1]) * log_uniform(random, _DEVIATIONS)


def _positive_strike(random: np.random.Generator, forward: float, move: float) -> float:
    return forward * math.exp(
        np.clip(move * _deviations(random), -_LARGEST_LOG_MONEYNESS, _LARGEST_LOG_MONEYNESS)
    )
