"""What prices show when they are misread. Each number looks fine, but together they are no market's."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.arrays import Floats
from simlab.io.tables.account import rows_at
from simlab.market.quotes import parity
from simlab.market.quotes.parity import Forward
from simlab.market.quotes.smiles import Smile

# A wrong forward parts the volatilities of calls and puts at the money by the gap's share of their price.
_BREAK = 0.03  # of the volatility: a point at 33%
_FAR_BELOW = 0.9  # of the intrinsic value: further than a stale price falls
_SURE_MARGINS = 1.5  # a gap of fewer, for stale prices at one expiry of many, gets only a note
_STEEP = 2.5  # the ratio of two volatilities near the money. WTI's smiles of July 2020 reach 1.7
_POSSIBLE_VOLATILITIES = (0.003, 6.0)
_NEAR_THE_MONEY = 0.25  # of the dearest price that is out of the money
NEAR_VOLATILITIES = 1.05  # the ratio of two for one quote that day counts and vendors' models explain
_FAR_VOLATILITIES = 1.25  # and one that a vendor's other forward does not explain either
_DAY_COUNT = 1.5 / 365  # years that a weekend, or the hour of expiry, may add to a vendor's time or take away
_TOO_FAST = 1.5  # a price's change for each unit of strike, which is at most the discount factor

Smiles = Sequence[Smile]


class ForwardGap(NamedTuple):
    """A future that its smile's prices deny."""

    smile: Smile
    forward: Forward

    @property
    def breaks_the_smile(self) -> bool:
        moved = self.smile.on_future(self.forward.price)
        time_values = moved.prices - moved.intrinsic_values
        at_the_money = time_values[np.abs(moved.strikes - self.forward.price).argmin()]
        gap = abs(self.forward.price - self.smile.future)
        return bool(gap > max(_BREAK * at_the_money, _SURE_MARGINS * self.forward.margin))

    def __str__(self) -> str:
        return f"{self.forward}, not {self.smile.future:.7g}, for {rows_at(self.smile.lines.tolist())}"


def symptoms_of(smiles: Smiles) -> list[str]:
    """Each as a clause, the plainest first."""
    tests: list[Callable[[Smiles], str | None]] = [
        _wrong_way,
        _above_ceiling,
        wrong_slope,
        _too_fast,
        _broken_at_the_money,
        _below_intrinsic,
        _against_listed_volatilities,
    ]
    if not _has_a_measured_unit(smiles):  # these two only hint at a wrong one
        tests += [_too_steep, _impossible_level]
    return [symptom for test in tests if (symptom := test(smiles))]


def _has_a_measured_unit(smiles: Smiles) -> bool:
    """The file's own volatilities, or parity, confirm it. Parity says nothing of the unit of time."""
    gaps = joined(listed_volatility_gaps(smile, NEAR_VOLATILITIES) for smile in smiles)
    if np.sum(gaps == 0) > gaps.size / 2:
        return True
    slopes = ((smile, parity.parity_slope(smile)) for smile in smiles)
    is_measured = any(slope and parity.is_a_discount(slope, smile) for smile, slope in slopes)
    return is_measured and not typical_volatility(smiles) > _POSSIBLE_VOLATILITIES[1]


def suggest_another_unit(smiles: Smiles) -> bool:
    """A wrong future, unlike a wrong unit, leaves the prices that are out of the money plausible."""
    return bool(_above_ceiling(smiles) or _too_fast(smiles) or _too_steep(smiles))


def forward_gaps(smiles: Smiles) -> list[ForwardGap]:
    gaps = []
    for smile in smiles:
        slope, forward = parity.parity_slope(smile), parity.implied_forward(smile)
        if forward is None or (slope and not parity.is_a_discount(slope, smile)):
            continue
        if abs(forward.price - smile.future) > forward.margin + np.ptp(smile.futures):
            gaps.append(ForwardGap(smile, forward))
    return gaps


def by_parity(gaps: Sequence[ForwardGap], most: int = 3) -> str:
    more = f"; and likewise on {len(gaps) - most} more expiries" if len(gaps) > most else ""
    return f"put-call parity gives a forward of {'; and '.join(map(str, gaps[:most]))}{more}"


def listed_volatility_gaps(smile: Smile, ratio: float) -> Floats:
    """1 where a price's volatility is surely over `ratio` times the file's own, -1 where under, or else 0.

    It is NaN where the price says too little, or the file has no volatility.
    """
    ratio *= math.sqrt(1 + _DAY_COUNT / smile.expiry)
    least = smile.black_prices(smile.listed_volatilities / ratio)
    most = smile.black_prices(smile.listed_volatilities * ratio)
    if smile.is_american:
        most = most / min(smile.discount, 1)
    gaps = np.select([smile.prices - smile.margins > most, smile.prices + smile.margins < least], [1.0, -1.0])
    return np.where(smile.is_informative & ~np.isnan(most), gaps, np.nan)


def joined(arrays: Iterable[NDArray]) -> NDArray:
    return np.concatenate(list(arrays))


def rows_where(smiles: Smiles, which: NDArray[np.bool_]) -> str:
    return rows_at(joined(smile.lines for smile in smiles)[which].tolist())


def _wrong_way(smiles: Smiles) -> str | None:
    """A call falls as its strike rises, and a put rises."""
    steps = joined(sign * np.diff(smile.prices[smile.signs == sign]) for smile in smiles for sign in (1, -1))
    wrong, right = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    if wrong > max(1, right):
        return "the calls rise with the strike, or the puts fall"
    return None


def _above_ceiling(smiles: Smiles) -> str | None:
    is_above = joined(each.prices >= np.where(each.signs > 0, each.futures, each.strikes) for each in smiles)
    if is_above.mean() > 0.5:
        return "most prices are above their future or strike, which no option is worth"
    return None


def wrong_slope(smiles: Smiles) -> str | None:
    slopes = {smile: slope for smile in smiles if (slope := parity.parity_slope(smile))}
    wrong = [slope.value for smile, slope in slopes.items() if not parity.is_a_discount(slope, smile)]
    if len(wrong) > len(slopes) / 2:
        return (
            f"a call less its put falls by {np.median(wrong):.3g} for each unit of strike, where put-call "
            "parity has about 1"
        )
    return None


def _too_fast(smiles: Smiles) -> str | None:
    """A spread of two calls, or two puts, pays at most the gap between their strikes."""
    is_too_fast = []
    for smile in smiles:
        for sign in (1, -1):
            near = _is_near_the_money(smile) & (smile.signs == sign)
            margins = smile.margins[near]
            changes = np.abs(np.diff(smile.prices[near])) - margins[1:] - margins[:-1]
            is_too_fast += (changes > _TOO_FAST * smile.discount * np.diff(smile.strikes[near])).tolist()
    if sum(is_too_fast) > max(1, len(is_too_fast) / 2):
        return "the prices near the money change by more than their strikes do"
    return None


def _broken_at_the_money(smiles: Smiles) -> str | None:
    if gaps := [gap for gap in forward_gaps(smiles) if gap.breaks_the_smile]:
        return f"the smile breaks at the money: {by_parity(gaps)}"
    return None


def _below_intrinsic(smiles: Smiles) -> str | None:
    floors = joined(_FAR_BELOW * each.intrinsic_values / (1 + each.discount_doubt) for each in smiles)
    prices, margins = joined(each.prices for each in smiles), joined(each.margins for each in smiles)
    in_the_money = (floors > 0) & (prices > 0)
    is_below = in_the_money & (prices + margins < floors)
    if is_below.sum() > max(1, in_the_money.sum() / 2):
        return f"the prices of {rows_where(smiles, is_below)} are far below their intrinsic values"
    return None


def _against_listed_volatilities(smiles: Smiles) -> str | None:
    """Most quotes differ from the file's volatilities in one direction, or else by much."""
    smiles = [smile for smile in smiles if not _lists_only_the_money(smile)]
    if not smiles:
        return None
    near = joined(listed_volatility_gaps(smile, NEAR_VOLATILITIES) for smile in smiles)
    far = joined(listed_volatility_gaps(smile, _FAR_VOLATILITIES) for smile in smiles)
    for differs in (np.abs(far) > 0, near > 0, near < 0):
        if differs.sum() > np.isfinite(near).sum() / 2:
            return f"the prices of {rows_where(smiles, differs)} disagree with their {{volatility}}"
    return None


def _lists_only_the_money(smile: Smile) -> bool:
    """Every row has one volatility, and it is right at the money."""
    nearest = np.abs(smile.strikes - smile.futures).argmin()
    agrees = listed_volatility_gaps(smile, NEAR_VOLATILITIES)[nearest] == 0
    return bool(agrees and smile.strikes.size > 1 and np.ptp(smile.listed_volatilities) == 0)


def _too_steep(smiles: Smiles) -> str | None:
    """Prices in too small a unit make a V with its point at 0, and those in too large a one a peak."""
    ranges = {smile: found for smile in smiles if (found := volatilities_near_the_money(smile)).size > 1}
    steep = [smile for smile, found in ranges.items() if found.max() > _STEEP * found.min()]
    if len(steep) <= len(ranges) / 2:
        return None
    smile, found = steep[0], ranges[steep[0]]
    rows = rows_where([smile], _is_near_the_money(smile))
    span = f"{found.min():.1%} to {found.max():.1%}"
    return f"the prices of {rows}, near the money, imply volatilities from {span}"


def _impossible_level(smiles: Smiles) -> str | None:
    least, most = _POSSIBLE_VOLATILITIES
    typical = typical_volatility(smiles)
    if not (typical < least or typical > most):
        return None
    is_odd = joined((smile.volatilities < least) | (smile.volatilities > most) for smile in smiles)
    return f"the prices of {rows_where(smiles, is_odd)} imply volatilities near {typical:.2%}"


def typical_volatility(smiles: Smiles) -> float:
    volatilities = joined(map(volatilities_near_the_money, smiles))
    if not volatilities.size:
        volatilities = joined(smile.volatilities[smile.is_informative] for smile in smiles)
    return finite_median(volatilities)


def finite_median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def volatilities_near_the_money(smile: Smile) -> Floats:
    return smile.volatilities[_is_near_the_money(smile)]


def _is_near_the_money(smile: Smile) -> NDArray[np.bool_]:
    is_usable = (smile.intrinsic_values == 0) & smile.is_informative & (smile.volatilities > 0)
    dearest = smile.prices[is_usable].max(initial=0)
    return is_usable & (smile.prices >= _NEAR_THE_MONEY * dearest)
