"""Pricers that are wrong on purpose, each with an option on which its fault shows."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import analytic as an
from analytic.arrays import Complexes, Floats
from analytic.products import Product
from analytic.transform.characteristic import log_characteristic
from simlab.io.models import read_model
from simlab.validation.subjects.prices import Pricer

RATE = 0.05


class Fault(NamedTuple):
    name: str
    pricer: Pricer
    model: an.Model
    product: Product


def planted_faults() -> list[Fault]:
    skewed, table1 = (read_model(name).build() for name in ("skewed", "table1"))
    smile = an.European(an.Future(100, 1.25), [80, 100, 120], 1)
    american = an.American(smile.future, 120, 1, "put")
    week = an.European(an.Future(100, 0.02), 100, 0.02)
    decade, wing = an.European(an.Future(100, 10), 100, 10), an.European(an.Future(100, 3), 80, 3, "put")
    spread = an.CalendarSpread(an.Future(100, 0.25), an.Future(98, 0.75), [2, 7], 0.25)
    wide_put = an.CalendarSpread(an.Future(100, 1), an.Future(45, 2), 55, 1, "put")
    month = an.CalendarSpread(an.Future(100, 1.01), an.Future(98, 1.01 + 1 / 12), 12, 1)
    winding = an.Model([an.StochasticFactor(kappa=1, theta=0.16, sigma=2, rho=-0.8, v0=0.16)])
    exploding = an.Model([an.StochasticFactor(kappa=0.5, theta=0.09, sigma=0.8, rho=0.5, v0=0.09)])
    on_the_smile = {
        "mirrored skew": _with_factors(lambda f: replace(f, rho=-f.rho)),
        "damping not doubled in the variance": _with_factors(lambda f: replace(f, damping=f.damping / 2)),
        "v0 taken for a volatility": _with_factors(lambda f: replace(f, v0=f.v0**2)),
        "sigma taken for a variance": _with_factors(lambda f: replace(f, sigma=f.sigma**0.5)),
        "theta and v0 swapped": _with_factors(lambda f: replace(f, theta=f.v0, v0=f.theta)),
        "last factor dropped": lambda model, p, rate: an.price(an.Model(model.factors[:-1]), p, rate),
        "expiry a day early": _with_product(lambda p: replace(p, expiry=p.expiry - 1 / 365)),
        "expiry used for the maturity": _with_future(lambda p: replace(p.future, maturity=p.expiry)),
        "future taken for a spot": _with_future(lambda p: replace(p.future, price=100 * np.exp(RATE))),
        "year of 360 days": _with_product(_in_years_of_360_days),
        "no discount factor": lambda model, p, rate: an.price(model, p),
        "discounted from the maturity": lambda model, p, rate: an.price(model, p, rate * 1.25),
        "rate compounded yearly": lambda model, p, rate: an.price(model, p, np.log1p(rate)),
        "misprint: log-return's phi in Pi1 and Pi2": _probabilities_of_the_return,
    }
    return [
        *(Fault(name, pricer, skewed, smile) for name, pricer in on_the_smile.items()),
        Fault("misprint: log-return's phi in Hurd-Zhou", _hurd_zhou_of_the_returns, table1, spread),
        Fault("misprint: G(x, x + K) in the single integral", _swapped_single_integral, table1, spread),
        Fault("misprint: single integral not discounted", _undiscounted_single_integral, table1, spread),
        Fault("misprint: put's integral starts at 0", _put_integral_from_zero, table1, wide_put),
        Fault(
            "misprint: legs reversed",
            _with_product(lambda p: replace(p, near=p.far, far=p.near)),
            table1,
            spread,
        ),
        Fault("Caldana-Fusai bound taken for the price", _by("caldana-fusai"), table1, month),
        Fault("Kirk's approximation", _by("kirk"), skewed, spread),
        Fault("Fourier integral cut off at 30", functools.partial(_fourier, cutoff=30), skewed, week),
        Fault("damping of 1, beyond the moments", functools.partial(_fourier, power=2), exploding, wing),
        Fault("logarithm jumps its branch", functools.partial(_fourier, exponent=_wrapped), winding, decade),
        Fault("American priced as European", _with_product(an.American.as_european), skewed, american),
    ]


def _by(method: str) -> Pricer:
    return functools.partial(an.price, method=method)


def _with_factors(change: Callable[[Any], Any]) -> Pricer:
    return lambda model, product, rate: an.price(an.Model(map(change, model.factors)), product, rate)


def _with_product(change: Callable[[Any], Any]) -> Pricer:
    return lambda model, product, rate: an.price(model, change(product), rate)


def _with_future(change: Callable[[Any], an.Future]) -> Pricer:
    return _with_product(lambda product: replace(product, future=change(product)))


def _in_years_of_360_days(option: Any) -> an.European:
    future = replace(option.future, maturity=option.future.maturity * 365 / 360)
    return replace(option, future=future, expiry=option.expiry * 365 / 360)


def _probabilities_of_the_return(model: an.Model, call: an.European, rate: float) -> Floats:
    """Pi1 and Pi2 come out as those of a future of 1, where Pi2 is the slope of the call in its strike."""
    unit = replace(call, future=replace(call.future, price=1))
    down, level, up = (an.price(model, replace(unit, strike=call.strike + h), rate) for h in (-1e-3, 0, 1e-3))
    second = (down - up) / 2e-3
    return call.future.price * (level + call.strike * second) - call.strike * second


def _hurd_zhou_of_the_returns(model: an.Model, call: an.CalendarSpread, rate: float) -> Floats:
    """Both futures drop out, as if each were equal to the strike."""
    unit = replace(call, near=replace(call.near, price=1), far=replace(call.far, price=1), strike=1)
    return call.strike * an.price(model, unit, rate, method="hurd-zhou")


def _swapped_single_integral(model: an.Model, call: an.CalendarSpread, rate: float) -> Floats:
    law = an.JointLaw(model, call.expiry, (call.near.maturity, call.far.maturity))
    x, near, far = np.arange(0.5, 400), call.near.price, call.far.price
    joint = law.cdf(np.log(x / near), np.log((x + call.strikes[:, None]) / far))
    return np.exp(-rate * call.expiry) * (law.marginals[1].cdf(np.log(x / far)) - joint).sum(axis=1)


def _undiscounted_single_integral(model: an.Model, call: an.CalendarSpread, rate: float) -> Any:
    return an.price(model, call, method="single-integral")


def _put_integral_from_zero(model: an.Model, put: an.CalendarSpread, rate: float) -> Any:
    """The part from -K to 0 is a put on the near future alone."""
    return an.price(model, put, rate) - an.price(
        model, an.European(put.near, put.strike, put.expiry, "put"), rate
    )


def _wrapped(model: an.Model, u: list[Complexes], horizon: float, maturities: list[float]) -> Complexes:
    """One factor's exponent, with the principal value of the logarithm that kappa theta multiplies."""
    factor = model.factors[0].as_stochastic()
    power = 2 * factor.kappa * factor.theta / factor.sigma**2
    angle = log_characteristic(an.Model([replace(factor, v0=0)]), u, horizon, maturities).imag / power
    return log_characteristic(model, u, horizon, maturities) - 2j * np.pi * power * np.round(
        angle / (2 * np.pi)
    )


def _fourier(
    model: an.Model,
    option: an.European,
    rate: float,
    power: float = 0.5,
    cutoff: float = 400,
    exponent: Callable[..., Complexes] = log_characteristic,
) -> Any:
    """A plain damped Fourier integral, which is right with its defaults. `power` is 1 plus the damping."""
    future: Any = option.future
    step = 0.01
    z = power + 1j * np.arange(step / 2, cutoff, step)
    logarithm = exponent(model, [-1j * z], option.expiry, [future.maturity])
    terms = np.exp(logarithm + (1 - z) * np.log(option.strike / future.price)) / (z * (z - 1))
    residue = 1.0 if power < 1 else 0.0  # of the pole at z = 1
    call = future.price * (step / np.pi * terms.real.sum() + residue)
    value = call if option.kind == "call" else call - (future.price - option.strike)
    return np.exp(-rate * option.expiry) * value
