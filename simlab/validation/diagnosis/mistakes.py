"""Common mistakes, each as the case that a pricer would really be pricing if it had made that mistake."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from analytic.model import Model
from analytic.products import Future, Spot
from simlab.validation.guide import Case

DAY = 1 / 365


class Mispricing(NamedTuple):
    """The price of `case`, times `scale`, plus `offset`."""

    case: Case
    scale: float = 1.0
    offset: float = 0.0


class Sizes(NamedTuple):
    """Those that a fit may try. A size of 0 is no mistake."""

    first: float
    largest: float  # of either sign; absurd inputs would only slow the formulas


class Mistake(NamedTuple):
    name: str
    describe: Callable[[float], str]
    make: Callable[[Case, float], Mispricing]
    sizes: Sizes | None  # None if there is no size to fit


_DAYS, _YIELD, _LOGARITHM, _AMOUNT = Sizes(-0.5, 730), Sizes(0.01, 1), Sizes(0.05, 2.5), Sizes(0.05, math.inf)


def mistakes(model: Model) -> list[Mistake]:
    """Among those that fit alike, the earlier is the likelier."""
    return [*_in_time(), *_in_rate(), *_in_contract(), *_in_price(), *_in_model(model)]


def _exact(name: str, phrase: str, change: Callable[[Case], Case | Mispricing]) -> Mistake:
    return _sized(name, lambda _: phrase, lambda case, _: change(case), None)


def _sized(
    name: str, describe: Callable[[float], str], change: Callable[[Case, float], Any], sizes: Sizes | None
) -> Mistake:
    def make(case: Case, size: float) -> Mispricing:
        changed = change(case, size)
        return changed if isinstance(changed, Mispricing) else Mispricing(changed)

    return Mistake(name, describe, make, sizes)


def _way(size: float, up: str = "too high", down: str = "too low") -> str:
    return f"{up if size > 0 else down} by"


def _by_amount(what: str) -> Callable[[float], str]:
    return lambda size: f"{what} {_way(size)} {abs(size):.4g}"


def _by_share(what: str, *ways: str) -> Callable[[float], str]:
    """The size is the logarithm of a multiple."""
    return lambda size: f"{what} {_way(size, *ways)} {abs(math.expm1(size)) * 100:.4g}%"


def _by_days(what: str, *ways: str) -> Callable[[float], str]:
    def describe(days: float) -> str:
        count = f"{abs(days):.1f}" if abs(days) >= 0.95 else f"{abs(days):.2g}"
        return f"{what} {_way(days, *ways)} {count} day{'s' * (count != '1.0')}"

    return describe


def _same(value: Any) -> Any:
    return value


def _with(case: Case, underlying: Callable[[Any], Any] = _same, **changes: Callable[[Any], Any]) -> Case:
    """With each Future or Spot changed, and each named field that the product has."""

    def changed(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return underlying(value) if isinstance(value, Future | Spot) else value

    product = case.product
    fields = {field.name: getattr(product, field.name) for field in dataclasses.fields(product) if field.init}
    fields = {name: changes.get(name, changed)(value) for name, value in fields.items()}
    return case._replace(product=type(product)(**fields))


def _retimed(case: Case, date: Callable[[float], float], maturity: Callable[[float], float] = _same) -> Case:
    """No date is put before today, and no contract is made to mature under the option."""
    expiry = case.product.expiry

    def moved(time: float) -> float:
        return max(date(time), 0.0)

    def contract(future: Any) -> Any:
        if isinstance(future, Spot):
            return future
        return Future(future.price, max(maturity(future.maturity), moved(min(expiry, future.maturity))))

    def dates(times: Any) -> Any:
        return times and tuple(map(moved, times))

    return _with(case, contract, expiry=moved, dates=dates, exercise_dates=dates)


def _maturity(case: Case) -> float:
    return max(getattr(case.product.futures[0], "maturity", 0.0), case.product.expiry)


def _in_time() -> Iterator[Mistake]:
    def shifted(case: Case, days: float, with_maturity: bool) -> Case:
        return _retimed(case, lambda t: t + days * DAY, lambda t: t + days * DAY * with_maturity)

    def stretched(case: Case, size: float, with_maturity: bool) -> Case:
        return _retimed(case, lambda t: t * math.exp(size), lambda t: t * math.exp(size * with_maturity))

    def undiscounted(case: Case, size: float) -> Case:
        """The discount factor stays as it was."""
        return stretched(case, size, True)._replace(rate=case.rate * math.exp(-size))

    def fixed(mistake: Mistake, size: float, phrase: str = "") -> Mistake:
        return _exact(mistake.name, phrase or mistake.describe(size), lambda case: mistake.make(case, size))

    yield _exact(
        "maturity",
        "the future's maturity taken for the option's expiry",
        lambda case: _retimed(case, lambda t: t + _maturity(case) - case.product.expiry),
    )
    yield _exact(
        "maturity",
        "the option's expiry taken for the future's maturity",
        lambda case: _retimed(case, _same, lambda t: t - _maturity(case) + case.product.expiry),
    )
    in_days = _by_days("an expiry", "longer", "shorter")
    in_share = _by_share("times to expiry", "longer", "shorter")
    stretches: list[Any] = [functools.partial(stretched, with_maturity=also) for also in (True, False)]
    for also in (False, True):
        yield (shift := _sized("expiry", in_days, functools.partial(shifted, with_maturity=also), _DAYS))
        yield from (fixed(shift, days) for days in (-1, 1))
    for stretch in (_sized("expiry", in_share, each, _LOGARITHM) for each in (*stretches, undiscounted)):
        yield stretch
        for used, meant in ((360, 365), (365, 360), (252, 365), (365, 252), (365.25, 365)):
            size = math.log(meant / used)
            yield fixed(
                stretch, size, f"a day count with a year of {used} days for {meant}: {in_share(size)}"
            )
    in_days = _by_days("a maturity", "later", "earlier")
    yield _sized(
        "maturity", in_days, lambda case, days: _retimed(case, _same, lambda t: t + days * DAY), _DAYS
    )


def _in_rate() -> Iterator[Mistake]:
    """Each is tried in the discount factor alone, and then in a Spot's drift and early exercise too."""
    rates: dict[str, Callable[[float, float, float], float]] = {  # from the rate, expiry and maturity
        "discounting left out": lambda r, t, m: 0.0,
        "a rate compounded yearly, not continuously": lambda r, t, m: math.log1p(r),
        "a rate compounded twice a year, not continuously": lambda r, t, m: 2 * math.log1p(r / 2),
        "simple interest, not continuous compounding": lambda r, t, m: math.log1p(r * t) / t if t else r,
        "discounting from the future's maturity, not the expiry": lambda r, t, m: r * m / t if t else r,
        "discounting applied twice": lambda r, t, m: 2 * r,
        "a rate of the wrong sign": lambda r, t, m: -r,
    }

    def in_discount(case: Case, rate: float) -> Mispricing:
        return Mispricing(case, scale=math.exp((case.rate - rate) * case.product.expiry))

    def throughout(case: Case, rate: float) -> Mispricing:
        has_more_to_it = case.product.has_spot or case.product.early_exercise
        return Mispricing(case._replace(rate=rate)) if has_more_to_it else in_discount(case, rate)

    def at_rate(use: Callable[[Case, float], Mispricing]) -> Iterator[Mistake]:
        def by_rule(case: Case, rule: Callable[..., float]) -> Mispricing:
            return use(case, rule(case.rate, case.product.expiry, _maturity(case)))

        for phrase, rule in rates.items():
            yield _exact("rate", phrase, functools.partial(by_rule, rule=rule))
        yield _sized("rate", _by_amount("a rate"), lambda case, size: use(case, case.rate + size), _YIELD)

    yield from (*at_rate(in_discount), *at_rate(throughout))


def _in_contract() -> Iterator[Mistake]:
    def repriced(case: Case, change: Callable[[Any], float]) -> Case:
        return _with(case, lambda each: dataclasses.replace(each, price=change(each)))

    def carried(case: Case, way: int, to_maturity: bool) -> Case:
        def price(each: Any) -> float:
            time = getattr(each, "maturity", case.product.expiry) if to_maturity else case.product.expiry
            return each.price * math.exp(way * (case.rate - getattr(each, "dividend", 0.0)) * time)

        return repriced(case, price)

    def paying(case: Case, change: Callable[[float], float]) -> Case:
        return _with(case, lambda s: Spot(s.price, change(s.dividend)) if isinstance(s, Spot) else s)

    for (way, phrase), to_maturity in itertools.product(
        [(1, "the future taken for a spot, which grows at the rate"), (-1, "the spot taken for the future")],
        (False, True),
    ):
        yield _exact("future", phrase, functools.partial(carried, way=way, to_maturity=to_maturity))
    yield _exact(
        "kind", "calls and puts swapped", lambda c: _with(c, kind={"call": "put", "put": "call"}.get)
    )
    yield _exact("kind", "puts priced as calls", lambda case: _with(case, kind=lambda _: "call"))
    yield _exact("kind", "calls priced as puts", lambda case: _with(case, kind=lambda _: "put"))
    yield _exact(
        "exercise",
        "early exercise ignored",
        lambda case: (
            case._replace(product=case.product.as_european()) if case.product.early_exercise else case
        ),
    )
    yield _exact(
        "future",
        "a spread's legs reversed",
        lambda case: _with(case, near=lambda _: case.product.far, far=lambda _: case.product.near),
    )
    yield _exact("dividend", "the dividend left out", lambda case: paying(case, lambda _: 0.0))
    yield _exact("dividend", "a dividend of the wrong sign", lambda case: paying(case, lambda q: -q))
    yield _sized("dividend", _by_amount("a dividend"), lambda case, x: paying(case, lambda q: q + x), _YIELD)
    future, strike = "the underlying's price", "strikes"
    yield _sized("future", _by_amount(future), lambda c, x: repriced(c, lambda f: f.price + x), _AMOUNT)
    yield _sized(
        "future", _by_share(future), lambda c, x: repriced(c, lambda f: f.price * math.exp(x)), _LOGARITHM
    )
    yield _sized("strike", _by_amount(strike), lambda c, x: _with(c, strike=lambda k: k + x), _AMOUNT)
    yield _sized(
        "strike", _by_share(strike), lambda c, x: _with(c, strike=lambda k: k * math.exp(x)), _LOGARITHM
    )


def _in_price() -> Iterator[Mistake]:
    yield _sized("offset", lambda x: f"a constant of {x:+.4g}", lambda c, x: Mispricing(c, offset=x), _AMOUNT)
    yield _sized(
        "scale", lambda x: f"a scale of {1 + x:.6g}", lambda c, x: Mispricing(c, scale=1 + x), _AMOUNT
    )


Values = dict[tuple[int, str], float]  # by a factor's place and a parameter's name

_VARIANCES = ("v0", "theta", "sigma", "volatility")
_MISREADINGS: list[tuple[tuple[str, ...], str, Callable[[float], float]]] = [
    (("rho",), "of the wrong sign", lambda x: -x),
    (("damping", "rho", "sigma", "kappa"), "ignored", lambda x: 0.0),
    (_VARIANCES, "squared, as if variance and volatility were confused", lambda x: x * x),
    (_VARIANCES, "under a root, as if variance and volatility were confused", math.sqrt),
    (_VARIANCES, "read as a percentage", lambda x: x / 100),
    (("damping",), "halved", lambda x: x / 2),
    (("damping",), "doubled", lambda x: 2 * x),
]


def _in_model(model: Model) -> Iterator[Mistake]:
    """A mistake is tried on each factor, and on all of them at once, which is named `factors.*`."""
    given: Values = {(n, name): x for n, each in enumerate(model.factors) for name, x in vars(each).items()}

    def misread(case: Case, values: Values) -> Case:
        changes = [
            {name: x for (at, name), x in values.items() if at == n} for n in range(len(model.factors))
        ]
        pairs: Any = zip(model.factors, changes, strict=True)
        return case._replace(model=Model(dataclasses.replace(factor, **change) for factor, change in pairs))

    def listed(values: Values) -> str:
        return ", ".join(f"{x:.4g} for {given[key]:.4g}" for key, x in values.items())

    def exact(name: str, phrase: str, values: Values) -> Mistake:
        return _exact(name, f"{phrase} ({listed(values)})", lambda case: misread(case, values))

    def sized(path: str, keys: list[tuple[int, str]]) -> Mistake:
        def values(size: float) -> Values:
            return {key: _moved(key[1], given[key], size) for key in keys}

        return _sized(
            path,
            lambda size: f"{path} misread ({listed(values(size))})",
            lambda case, size: misread(case, values(size)),
            _LOGARITHM,
        )

    def groups(*names: str) -> Iterator[tuple[str, list[int]]]:
        """The factors that have these parameters."""
        places = [n for n in range(len(model.factors)) if all((n, name) in given for name in names)]
        yield from ((f"factors.{n}.{names[0]}", [n]) for n in places)
        if len(places) > 1:
            yield f"factors.*.{names[0]}", places

    for names, phrase, rule in _MISREADINGS:
        for together in [(name,) for name in names] + [("v0", "theta")] * ("v0" in names):
            for path, places in groups(*together):
                values = {(n, name): rule(given[n, name]) for n in places for name in together}
                yield exact(path, f"{' and '.join([path, *together[1:]])} {phrase}", values)
    for one, other in itertools.combinations(("v0", "theta", "kappa", "sigma", "damping", "volatility"), 2):
        for path, places in groups(one, other):
            values = {(n, a): given[n, b] for n in places for a, b in ((one, other), (other, one))}
            yield exact(path, f"{path} and {other} swapped", values)
    for (n, name), (m, other) in itertools.combinations(given, 2):
        if name == other:
            values = {(n, name): given[m, name], (m, name): given[n, name]}
            yield exact(f"factors.{n}.{name}", f"{name} swapped between factors {n} and {m}", values)
    for n in range(len(model.factors)) if len(model.factors) > 1 else ():
        silent = {(n, name): 0.0 for name in ("v0", "theta", "volatility") if (n, name) in given}
        yield _exact(f"factors.{n}", f"factors.{n} left out", functools.partial(misread, values=silent))
    for name in dict.fromkeys(name for _, name in given):
        yield from (sized(path, [(n, name) for n in places]) for path, places in groups(name))


def _moved(name: str, value: float, size: float) -> float:
    """On a scale along which the parameter stays in its range."""
    if name == "rho":
        return math.tanh(math.atanh(value) + size)
    return value * math.exp(size) if value else max(size, 0.0)
