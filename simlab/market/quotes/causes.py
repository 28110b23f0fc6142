"""The likely cause of a misreading. Each cause is undone in turn, and the one that cures most is named."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from simlab.io.tables.cells import PERIODS_A_YEAR, number_readings
from simlab.io.tables.table import Table
from simlab.market.quotes import parity
from simlab.market.quotes.chain import Chain
from simlab.market.quotes.smiles import Smile
from simlab.market.quotes.symptoms import (
    ForwardGap,
    Smiles,
    finite_median,
    forward_gaps,
    joined,
    suggest_another_unit,
    symptoms_of,
    typical_volatility,
    wrong_slope,
)
from simlab.market.reading.headings import SHARES_OF_FUTURE

_USUAL_FACTORS = (100.0, 0.1, 0.01, 0.001, 0.0001)  # tried where nothing in the file measures the unit
_LEAST_FACTOR = 1.5  # or that part of 1: only parity tells a ratio of prices nearer to 1 from other causes
_MOST_RATE = 0.6  # above which no currency with options has long stood
_USUAL_VOLATILITY, _USUAL_RANGE = 0.35, 5  # a cure gives a volatility within that many times the usual one
_WEIGHT_OF_LEVEL = 0.1  # between two cures the flatter smile wins, and the more usual level breaks a tie
_TIE = 0.03  # in misfit: two cures this close are both named
_EXPLAINED = 0.01  # the relative gap to the file's volatilities that is left where a cause explains them
# The digits of a measured unit: the fewest that come within this share of it. A wrong rate moves it too.
_ROUNDINGS = ((1, 0.015), (2, 0.007))
_NEAR_UNIT = 0.1  # the same share, for a power of ten or the future


class Cause(NamedTuple):
    advice: str
    undone: Smiles


class _Cure(NamedTuple):
    """What is left when a cause is undone. The better cure sorts first."""

    symptoms: int
    is_unusual: bool  # in its level of volatility
    misfit: float
    advice: str

    def is_credible(self, symptoms_before: int) -> bool:
        return self.symptoms == 0 or (self.symptoms < symptoms_before and not self.is_unusual)

    def is_as_good_as(self, best: "_Cure") -> bool:
        is_alike = (self.symptoms, self.is_unusual) == (best.symptoms, best.is_unusual)
        return is_alike and not self.misfit > best.misfit + _TIE


def likely_cause(table: Table, chain: Chain, smiles: Smiles) -> str | None:
    """With what to do about it. None if no cause that we know lessens the symptoms."""
    causes = list(_wrong_future(table, chain, smiles))
    if causes and not symptoms_of(causes[0].undone):  # it is measured, and by far the commonest
        return causes[0].advice
    causes += [
        *_wrong_kind(table, smiles),
        *_wrong_price_unit(table, smiles),
        *_wrong_time_unit(table, smiles),
        *_wrong_rate(smiles),
    ]
    if chain.is_by_parity:  # the forwards move with the prices
        causes = [cause._replace(undone=list(map(_on_own_forward, cause.undone))) for cause in causes]
    before = len(symptoms_of(smiles))
    cures = sorted(cure for cause in causes if (cure := _cure(cause)).is_credible(before))
    return ". Or else: ".join(cure.advice for cure in cures[:2] if cure.is_as_good_as(cures[0])) or None


def _cure(cause: Cause) -> _Cure:
    advice, undone = cause
    return _Cure(len(symptoms_of(undone)), not _has_usual_level(undone), _misfit(undone), advice)


def _has_usual_level(smiles: Smiles) -> bool:
    return _USUAL_VOLATILITY / _USUAL_RANGE < typical_volatility(smiles) < _USUAL_VOLATILITY * _USUAL_RANGE


def _gap_to_listed(smiles: Smiles) -> float:
    """The typical relative gap to the file's own volatilities, or NaN."""
    ratios = joined((each.volatilities / each.listed_volatilities)[each.is_informative] for each in smiles)
    return finite_median(np.abs(ratios - 1))


def _misfit(smiles: Smiles) -> float:
    if not np.isnan(gap := _gap_to_listed(smiles)):
        return gap
    usable = (each.volatilities[each.is_informative & (each.volatilities > 0)] for each in smiles)
    roughness = np.mean([np.log(found).std() for found in usable if found.size] or [np.inf])
    return float(roughness + _WEIGHT_OF_LEVEL * abs(np.log(typical_volatility(smiles) / _USUAL_VOLATILITY)))


def _on_own_forward(smile: Smile) -> Smile:
    forward = parity.implied_forward(smile)
    return smile.on_future(forward.price) if forward else smile


def _wrong_future(table: Table, chain: Chain, smiles: Smiles) -> Iterator[Cause]:
    if chain.is_by_parity or "strike" not in table:
        return
    if gaps := forward_gaps(smiles):
        yield Cause(_other_contract(table, chain, gaps, len(smiles)), list(map(_on_own_forward, smiles)))
    elif not np.isnan(_gap_to_listed(smiles)):
        moved = list(map(_on_forward_of_listed, smiles))
        if _gap_to_listed(moved) < _EXPLAINED:
            yield Cause(_other_futures(table, moved), moved)


def _other_contract(table: Table, chain: Chain, gaps: list[ForwardGap], smiles: int) -> str:
    """Parity's forward would mend the price of a wrong contract, but leave its dates."""
    forward = gaps[0].forward
    near = {
        code: price for code, price in chain.listed.items() if abs(price - forward.price) <= forward.margin
    }
    if not near or "contract" not in table:
        return (
            "The future may be a spot, another month's or another day's: take parity's forwards with "
            "--forward parity"
        )
    code = min(near, key=lambda code: abs(near[code] - forward.price))
    if smiles > 1 or "future" in table:
        return f"{near[code]:.7g} is the price of {code}: correct the contracts and their futures in the file"
    return f"That is the price of {code}: give {_constant(table, 'contract', code)}"


def _on_forward_of_listed(smile: Smile) -> Smile:
    """The forward at which the file's volatilities give its prices."""
    if np.isnan(smile.listed_volatilities).all():
        return smile

    def misfit(future: float) -> float:
        prices = smile.on_future(future).black_prices(smile.listed_volatilities)
        return float(np.nansum(np.abs(prices - smile.prices)))

    return smile.on_future(minimize_scalar(misfit, bounds=(smile.future / 2, 2 * smile.future)).x)


def _other_futures(table: Table, moved: Smiles) -> str:
    prices = ", ".join(f"{smile.future:.5g}" for smile in moved[:5])
    if len(moved) > 1:
        return f"They agree on forwards of {prices}, in order of expiry: put those in a column future"
    return f"They agree on a forward of {prices}: give {_constant(table, 'future', prices)}"


def _constant(table: Table, name: str, value: str) -> str:
    """The options that give every row this value."""
    constant = table.option("constant", name, value)
    return f"{table.option('column', name, '')} {constant}" if name in table.places else constant


def _wrong_kind(table: Table, smiles: Smiles) -> Iterator[Cause]:
    swapped = [replace(smile, signs=-smile.signs) for smile in smiles]
    signs = set(joined(smile.signs for smile in swapped))
    if len(signs) == 1 and "kind" in table and "type" not in table:
        kind = "call" if signs == {1} else "put"
        yield Cause(f"They seem to be {kind}s: give {_constant(table, 'kind', kind)}", swapped)
    else:
        yield Cause("The calls seem to be puts, and the puts calls: label them so in the file", swapped)


def _wrong_price_unit(table: Table, smiles: Smiles) -> Iterator[Cause]:
    if "price" in table.units:
        return
    measured, future = _measured_factor(smiles), float(np.median([smile.future for smile in smiles]))
    if np.isnan(measured):
        if _has_usual_level(smiles) and not suggest_another_unit(smiles):
            return
        units, factors = list(SHARES_OF_FUTURE), list(_USUAL_FACTORS)
    elif abs(np.log(measured)) < np.log(_LEAST_FACTOR) and not wrong_slope(smiles):
        is_percent = _is_near(SHARES_OF_FUTURE["percent-of-future"] * future, measured)
        units, factors = ["percent-of-future"] if is_percent else [], []
    else:
        units = [unit for unit, share in SHARES_OF_FUTURE.items() if _is_near(share * future, measured)]
        factors = [] if units else [_rounded(measured) if measured > 1 else 1 / _rounded(1 / measured)]
    for unit in [] if "price" in table.scales else units:
        undone = [smile.with_prices_times(SHARES_OF_FUTURE[unit] * smile.futures) for smile in smiles]
        yield Cause(f"The prices seem to be shares of the underlying: {_rescaled(unit, undone)}", undone)
    for factor in factors:
        if 1 / _LEAST_FACTOR < factor < _LEAST_FACTOR:
            fault = "to be in another currency or unit"
        elif factor < 1:
            fault = f"{1 / factor:.6g} times too large, as in cents or for a whole contract"
        else:
            fault = f"{factor:.6g} times too small, as in dollars beside a future in cents"
        undone = [smile.with_prices_times(factor) for smile in smiles]
        scale = factor * table.scales.get("price", 1)
        advice = f"The prices seem {fault}: {_rescaled(f'{scale:.6g}', undone)}"
        if np.isnan(measured):
            advice += " (any other unit takes --scale price=FACTOR)"
        yield Cause(advice, undone)


def _is_near(unit: float, measured: float) -> bool:
    return abs(unit / measured - 1) < _NEAR_UNIT


def _rescaled(scale: str, undone: Smiles) -> str:
    return f"--scale price={scale} gives volatilities near {typical_volatility(undone):.0%}"


def _measured_factor(smiles: Smiles) -> float:
    """What to multiply the prices by, from parity or else the file's volatilities. NaN with neither."""
    slopes = {smile: slope for smile in smiles if (slope := parity.parity_slope(smile))}
    if slopes:
        return float(np.median([smile.discount / abs(slope.value) for smile, slope in slopes.items()]))
    wanted = joined(smile.black_prices(smile.listed_volatilities) for smile in smiles)
    prices = joined(smile.prices for smile in smiles)
    is_usable = (wanted > 0) & (prices > 0)
    return finite_median(wanted[is_usable] / prices[is_usable])


def _rounded(size: float) -> float:
    if _is_near(power := 10.0 ** round(np.log10(size)), size):
        return power
    for digits, share in _ROUNDINGS:
        if abs((rounded := float(f"{size:.{digits}g}")) / size - 1) < share:
            return rounded
    return float(f"{size:.3g}")


def _wrong_rate(smiles: Smiles) -> Iterator[Cause]:
    """A high rate that was left out lowers prices as another unit would."""
    slopes = {smile: slope for smile in smiles if (slope := parity.parity_slope(smile)) and slope.value > 0}
    if not (slopes and wrong_slope(smiles)):
        return
    longest = max(slopes, key=lambda smile: smile.expiry)
    if 0 <= (rate := parity.implied_rate(slopes[longest], longest)) < _MOST_RATE:
        undone = [replace(smile, rate=rate) for smile in smiles]
        yield Cause(f"The prices seem to be discounted at {rate:.1%}: give --rate {rate:.1%}", undone)


def _wrong_time_unit(table: Table, smiles: Smiles) -> Iterator[Cause]:
    """Only the file's own volatilities can tell it."""
    times = [name for name in ("expiry", "maturity") if _has_bare_numbers(table, name)]
    if "expiry" not in times:
        return
    for unit in ("days", "weeks", "months"):
        undone = [replace(smile, expiry=smile.expiry / PERIODS_A_YEAR[unit]) for smile in smiles]
        if not np.isnan(_gap_to_listed(undone)):
            ways = " ".join(table.option("scale", name, unit) for name in times)
            yield Cause(f"The times seem to be in {unit}: give {ways}", undone)


def _has_bare_numbers(table: Table, name: str) -> bool:
    return table.read.get(name) == "" and any(map(number_readings, table.peek(name)))
