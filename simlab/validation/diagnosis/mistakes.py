"""Common mistakes in the dates, the rate, the contract and the price. None depends on the model's form."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from analytic.model import Model
from analytic.products.rewriting import field_values
from analytic.products.underlyings import Underlying
from analytic.rates import Rate, RateCurve
from analytic.steps import Steps
from simlab.validation.diagnosis.barrier_mistakes import in_barrier
from simlab.validation.diagnosis.mistake import (
    AMOUNT,
    DAYS,
    LOGARITHM,
    YIELD,
    Mispricing,
    Mistake,
    direction,
    exact,
    off_by_amount,
    off_by_share,
    sized,
)
from simlab.validation.diagnosis.normal_mistakes import in_normal_volatility
from simlab.validation.diagnosis.parameter_mistakes import in_parameters, in_varying_parameters
from simlab.validation.guide import Case

DAY = 1 / 365
_FROM_MATURITY = "discounting from the future's maturity, not the expiry"


def mistakes(models: Sequence[Model]) -> list[Mistake]:
    """For a book under these models. Among those that fit alike, the earlier is the likelier."""
    general = [*_in_time(), *_in_rate(), *_in_curve(), *_in_contract(), *_in_price()]
    return [
        *in_barrier(),
        *in_normal_volatility(models[0]),
        *in_varying_parameters(models),
        *general,
        *in_parameters(models[0]),
    ]


def _by_days(what: str, *ways: str) -> Callable[[float], str]:
    def describe(days: float) -> str:
        count = f"{abs(days):.1f}" if abs(days) >= 0.95 else f"{abs(days):.2g}"
        unit = "day" if count == "1.0" else "days"
        return f"{what} {direction(days, *ways)} {count} {unit}"

    return describe


def _same(value: Any) -> Any:
    return value


def _with(case: Case, **changes: Callable[[Any], Any]) -> Case:
    """With each named field changed, if the product has it."""
    fields = field_values(case.product)
    terms = {name: change(fields[name]) for name, change in changes.items() if name in fields}
    return case._replace(product=case.product.rewritten(**terms))


def _with_underlyings(case: Case, change: Callable[[Underlying], Underlying]) -> Case:
    return case._replace(product=case.product.rewritten(futures=[*map(change, case.product.futures)]))


def _retimed(case: Case, date: Callable[[float], float], maturity: Callable[[float], float] = _same) -> Case:
    """No date is put before today, and no contract is made to mature under the option."""
    product = case.product

    def moved_date(time: float) -> float:
        return max(date(time), 0.0)

    def moved_maturity(time: float) -> float:
        return max(maturity(time), moved_date(min(product.expiry, time)))

    futures = [each.retimed(moved_maturity) for each in product.futures]
    return case._replace(product=product.rewritten(futures=futures, date=moved_date))


def _opposite(kind: str) -> str:
    return "put" if kind == "call" else "call"


def _maturity(case: Case) -> float:
    expiry = case.product.expiry
    return max(case.product.futures[0].maturity_on(expiry), expiry)


def _on_a_longer_clock(rate: Rate, multiple: float) -> Rate:
    """The rate that discounts alike once every time is that `multiple` of what it was."""
    slower = RateCurve.of(rate).mapped(lambda forward: forward / multiple).given
    if not isinstance(slower, Steps):
        return slower
    ends = tuple(multiple * end for end in slower.ends)
    return Steps(ends, slower.values, ends[-1] if slower.period else None)


def _in_time() -> Iterator[Mistake]:
    def shifted(case: Case, days: float, with_maturity: bool) -> Case:
        def later(time: float) -> float:
            return time + days * DAY

        return _retimed(case, later, later if with_maturity else _same)

    def stretched(case: Case, size: float, with_maturity: bool) -> Case:
        def longer(time: float) -> float:
            return time * math.exp(size)

        return _retimed(case, longer, longer if with_maturity else _same)

    def undiscounted(case: Case, size: float) -> Case:
        """The discount factor stays as it was."""
        return stretched(case, size, True)._replace(rate=_on_a_longer_clock(case.rate, math.exp(size)))

    def fixed(mistake: Mistake, size: float, phrase: str = "") -> Mistake:
        return exact(mistake.name, phrase or mistake.describe(size), lambda case: mistake.make(case, size))

    yield exact(
        "maturity",
        "the future's maturity taken for the option's expiry",
        lambda case: _retimed(case, lambda t: t + _maturity(case) - case.product.expiry),
    )
    yield exact(
        "maturity",
        "the option's expiry taken for the future's maturity",
        lambda case: _retimed(case, _same, lambda t: t - _maturity(case) + case.product.expiry),
    )
    in_days = _by_days("an expiry", "longer", "shorter")
    in_share = off_by_share("times to expiry", "longer", "shorter")
    stretches: list[Any] = [functools.partial(stretched, with_maturity=also) for also in (True, False)]
    for also in (False, True):
        yield (shift := sized("expiry", in_days, functools.partial(shifted, with_maturity=also), DAYS))
        yield from (fixed(shift, days) for days in (-1, 1))
    for stretch in (sized("expiry", in_share, each, LOGARITHM) for each in (*stretches, undiscounted)):
        yield stretch
        for used, meant in ((360, 365), (365, 360), (252, 365), (365, 252), (365.25, 365)):
            size = math.log(meant / used)
            yield fixed(
                stretch, size, f"a day count with a year of {used} days for {meant}: {in_share(size)}"
            )
    in_days = _by_days("a maturity", "later", "earlier")
    yield sized("maturity", in_days, lambda case, days: _retimed(case, _same, lambda t: t + days * DAY), DAYS)


def _in_rate() -> Iterator[Mistake]:
    """Each is tried in the discount factor alone, and then in a Spot's drift and early exercise too."""
    rates: dict[str, Callable[[float, float, float], float]] = {  # from the rate, expiry and maturity
        "discounting left out": lambda r, t, m: 0.0,
        "a rate compounded yearly, not continuously": lambda r, t, m: math.log1p(r),
        "a rate compounded twice a year, not continuously": lambda r, t, m: 2 * math.log1p(r / 2),
        "simple interest, not continuous compounding": lambda r, t, m: math.log1p(r * t) / t if t else r,
        _FROM_MATURITY: lambda r, t, m: r * m / t if t else r,
        "discounting applied twice": lambda r, t, m: 2 * r,
        "a rate of the wrong sign": lambda r, t, m: -r,
    }

    def in_discount(case: Case, change: Callable[[float], float]) -> Mispricing:
        expiry = case.product.expiry
        rate = RateCurve.of(case.rate).zero_rate(expiry)
        return Mispricing(case, scale=math.exp((rate - change(rate)) * expiry))

    def throughout(case: Case, change: Callable[[float], float]) -> Mispricing:
        if case.product.has_spot or case.product.early_exercise or case.product.may_pay_early:
            return Mispricing(case._replace(rate=RateCurve.of(case.rate).mapped(change).given))
        return in_discount(case, change)

    def at_rate(use: Callable[[Case, Callable[[float], float]], Mispricing]) -> Iterator[Mistake]:
        def by_rule(case: Case, rule: Callable[..., float]) -> Mispricing:
            return use(case, lambda rate: rule(rate, case.product.expiry, _maturity(case)))

        for phrase, rule in rates.items():
            yield exact("rate", phrase, functools.partial(by_rule, rule=rule))
        yield sized("rate", off_by_amount("a rate"), lambda case, x: use(case, lambda rate: rate + x), YIELD)

    yield from (*at_rate(in_discount), *at_rate(throughout))


def _in_curve() -> Iterator[Mistake]:
    """One number taken for the whole curve. Under a flat rate none of these changes anything."""
    rules: dict[str, Callable[[RateCurve, Case], float]] = {
        "the curve of rates flattened at the zero rate to expiry": lambda rates, case: rates.zero_rate(
            case.product.expiry
        ),
        "the first forward rate used throughout": lambda rates, case: rates.zero_rate(0),
        "forward rates taken for zero rates": _last_forward_rate,
    }

    def flattened(case: Case, rule: Callable[[RateCurve, Case], float]) -> Case:
        return case._replace(rate=rule(RateCurve.of(case.rate), case))

    def from_maturity(case: Case) -> Mispricing:
        rates = RateCurve.of(case.rate)
        return Mispricing(case, scale=rates.discount(_maturity(case)) / rates.discount(case.product.expiry))

    for phrase, rule in rules.items():
        yield exact("rate", phrase, functools.partial(flattened, rule=rule))
    yield exact("rate", _FROM_MATURITY, from_maturity)


def _last_forward_rate(rates: RateCurve, case: Case) -> float:
    """The one that holds up to the expiry."""
    start = max(rates.changes_before(case.product.expiry), default=0.0)
    middle = (start + case.product.expiry) / 2
    return rates.forward_range(middle, middle)[0]


def _in_contract() -> Iterator[Mistake]:
    def repriced(case: Case, change: Callable[[Underlying], float]) -> Case:
        return _with_underlyings(case, lambda each: each.with_price(change(each)))

    def carried(case: Case, way: int, to_maturity: bool) -> Case:
        rates, expiry = RateCurve.of(case.rate), case.product.expiry

        def price(each: Underlying) -> float:
            time = each.maturity_on(expiry) if to_maturity else expiry
            dividends = each.yield_integral(time, rates) if each.grows_with_rate else 0.0
            return each.price * math.exp(way * (rates.integral(time) - dividends))

        return repriced(case, price)

    def paying(case: Case, change: Callable[[float], float]) -> Case:
        return _with_underlyings(case, lambda each: each.with_dividend(change))

    for (way, phrase), to_maturity in itertools.product(
        [(1, "the future taken for a spot, which grows at the rate"), (-1, "the spot taken for the future")],
        (False, True),
    ):
        yield exact("future", phrase, functools.partial(carried, way=way, to_maturity=to_maturity))
    yield exact("kind", "calls and puts swapped", lambda case: _with(case, kind=_opposite))
    yield exact("kind", "puts priced as calls", lambda case: _with(case, kind=lambda _: "call"))
    yield exact("kind", "calls priced as puts", lambda case: _with(case, kind=lambda _: "put"))
    yield exact(
        "exercise",
        "early exercise ignored, which is a European price for an American",
        lambda case: (
            case._replace(product=case.product.as_european()) if case.product.early_exercise else case
        ),
    )
    yield exact(
        "future",
        "a spread's legs reversed",
        lambda case: _with(case, near=lambda _: case.product.far, far=lambda _: case.product.near),
    )
    yield exact("dividend", "the dividend left out", lambda case: paying(case, lambda _: 0.0))
    yield exact("dividend", "a dividend of the wrong sign", lambda case: paying(case, lambda q: -q))
    yield sized("dividend", off_by_amount("a dividend"), lambda case, x: paying(case, lambda q: q + x), YIELD)
    future, strike = "the underlying's price", "strikes"
    yield sized("future", off_by_amount(future), lambda c, x: repriced(c, lambda f: f.price + x), AMOUNT)
    yield sized(
        "future", off_by_share(future), lambda c, x: repriced(c, lambda f: f.price * math.exp(x)), LOGARITHM
    )
    yield sized("strike", off_by_amount(strike), lambda c, x: _with(c, strike=lambda k: k + x), AMOUNT)
    yield sized(
        "strike", off_by_share(strike), lambda c, x: _with(c, strike=lambda k: k * math.exp(x)), LOGARITHM
    )


def _in_price() -> Iterator[Mistake]:
    yield sized("offset", lambda x: f"a constant of {x:+.4g}", lambda c, x: Mispricing(c, offset=x), AMOUNT)
    yield sized("scale", lambda x: f"a scale of {1 + x:.6g}", lambda c, x: Mispricing(c, scale=1 + x), AMOUNT)
