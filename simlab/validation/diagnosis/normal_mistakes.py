"""Mistakes in the meaning of a normal volatility, which is in units of price where Black's is a share."""

from collections.abc import Callable, Iterator
from typing import Any

from analytic.named_models import bachelier, black, normal_volatility
from simlab.validation.diagnosis.mistake import Mistake, exact
from simlab.validation.guide import Case

_PERCENT = 100

Reading = Callable[[float, float], float]  # from the volatility and the size of today's price

_AS_BLACKS: dict[str, Reading] = {
    "the normal volatility taken for Black's": lambda volatility, price: volatility,
    "the normal volatility taken for Black's, in percent": lambda volatility, price: volatility / _PERCENT,
    "the normal volatility over the price taken for Black's": lambda volatility, price: volatility / price,
}
_AS_NORMAL: dict[str, Reading] = {
    "a volatility taken as a share of the price": lambda volatility, price: volatility * price,
    "a volatility taken in percent of the price": lambda volatility, price: volatility * price / _PERCENT,
    "a volatility divided by the price": lambda volatility, price: volatility / price,
    "a volatility divided by 100": lambda volatility, price: volatility / _PERCENT,
}


def in_normal_volatility(model: Any) -> Iterator[Mistake]:
    if normal_volatility(model) is None:
        return
    for phrase, reading in _AS_BLACKS.items():
        yield exact("model", f"Black's model, with {phrase}", _under(black, reading))
    for phrase, reading in _AS_NORMAL.items():
        yield exact("volatility", phrase, _under(bachelier, reading))


def _under(model_at: Callable[[float], Any], reading: Reading) -> Callable[[Case], Case]:
    def change(case: Case) -> Case:
        if (given := normal_volatility(case.model)) is None:
            return case
        volatility = reading(given, abs(case.product.futures[0].price))
        return case._replace(model=model_at(volatility))

    return change
