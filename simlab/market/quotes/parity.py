"""The forward that a smile's own prices imply, and how closely.

Put-call parity (Stoll, 1969), with D the discount factor to expiry, is

    C(K) - P(K) = D (F - K).

So a strike with a call and a put gives F, and two such strikes give D. Parity also says that a call and a
put of one strike have one volatility. Where puts end and calls begin, F is what joins the smile's two sides.
"""

import math
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.vanilla.implied import implied_deviations
from simlab.market.quotes.smiles import Smile

_NEAR_PAIRS = 6  # the strikes around the money that give the forward
_SLOPE_PAIRS = 40  # and those that give the slope
# The slope may differ from the discount factor by this ratio, for stale prices, and by some times the doubt
# in the rate, for a rate that was left out and for early exercise on a spot. None reaches _FAR_SLOPE.
_NEAR_SLOPE, _RATE_DOUBTS, _FAR_SLOPE = 1.03, 3, 1.5
_SCATTERS = 3  # median absolute deviations: about two standard deviations of one strike's forward
# An American on a future is worth at most 1 / D times its European. At the money its premium is about a
# quarter of what that allows, and with no skew a call's equals a put's. This lets one of them be missing.
_PREMIUM_SHARE = 0.25
_STEEPENING = 0.5  # the share by which a smile may be steeper at the money than on either side
_TRIAL_FORWARDS = np.geomspace(0.5, 2, 141)  # times the strike at which the sides meet


class Forward(NamedTuple):
    price: float
    margin: float  # what ticks, spreads, stale prices, early exercise and the rate may move it by

    def __str__(self) -> str:
        """To the digits that are known."""
        known = -math.floor(math.log10(2 * self.margin + 1e-5 * self.price))
        return f"{round(self.price, max(known, 2 - math.floor(math.log10(self.price)))):.10g}"


class Slope(NamedTuple):
    """The fall of C - P for each unit of strike, which should be D."""

    value: float
    margin: float


class _Pairs(NamedTuple):
    strikes: Floats
    differences: Floats  # C - P
    margins: Floats
    cheaper: Floats  # the lesser of C and P


def implied_forward(smile: Smile) -> Forward | None:
    pairs = _pairs(smile, _NEAR_PAIRS)
    forward = _from_pairs(smile, pairs) if pairs.strikes.size else _from_sides(smile)
    return forward if forward and forward.price > 0 else None


def parity_slope(smile: Smile) -> Slope | None:
    """None unless it can be told from 0."""
    pairs = _pairs(smile, _SLOPE_PAIRS)
    if pairs.strikes.size < 2:
        return None
    slope = _median_fall(pairs)
    scatter = _scatter(pairs.differences + slope * pairs.strikes)
    margin = float(2 * (np.median(pairs.margins) + scatter) / np.ptp(pairs.strikes))
    return Slope(slope, margin) if abs(slope) > 2 * margin else None


def is_a_discount(slope: Slope, smile: Smile) -> bool:
    """If not, the prices are in another unit than the strikes, or the calls are puts."""
    doubt = 1 + smile.discount_doubt
    most = min(_NEAR_SLOPE * doubt**_RATE_DOUBTS, _FAR_SLOPE * doubt)
    return smile.discount / most - slope.margin < slope.value < smile.discount * most + slope.margin


def implied_rate(slope: Slope, smile: Smile) -> float:
    return -math.log(slope.value) / smile.expiry


def _pairs(smile: Smile, most: int) -> _Pairs:
    """The strikes with both kinds that are nearest to the money, the nearest first."""
    calls, puts = np.flatnonzero(smile.signs > 0), np.flatnonzero(smile.signs < 0)
    strikes, in_calls, in_puts = np.intersect1d(
        smile.strikes[calls], smile.strikes[puts], return_indices=True
    )
    calls, puts = calls[in_calls], puts[in_puts]
    differences = smile.prices[calls] - smile.prices[puts]
    margins = smile.margins[calls] + smile.margins[puts]
    cheaper = np.minimum(smile.prices[calls], smile.prices[puts])
    quoted = np.flatnonzero(cheaper > 0)  # a price of 0 stands for none
    nearest = quoted[np.argsort(np.abs(differences[quoted]), kind="stable")[:most]]
    return _Pairs(strikes[nearest], differences[nearest], margins[nearest], cheaper[nearest])


def _from_pairs(smile: Smile, pairs: _Pairs) -> Forward:
    slope = _local_slope(smile, pairs)
    forwards = pairs.strikes + pairs.differences / slope
    doubt = smile.discount_doubt
    if pairs.differences.min() < 0 < pairs.differences.max():
        doubt *= (
            _PREMIUM_SHARE  # between strikes the rate is measured, and only early exercise bends the line
        )
    margins = pairs.margins + doubt * np.abs(pairs.differences)
    if smile.is_american:
        margins += _PREMIUM_SHARE * max(1 / smile.discount - 1, 0) * pairs.cheaper
    around_the_money = margins[:2].mean() / abs(slope)
    return Forward(float(np.median(forwards)), float(around_the_money + _scatter(forwards)))


def _local_slope(smile: Smile, pairs: _Pairs) -> float:
    """The prices' own, so that neither a wrong rate nor early exercise moves the forward."""
    if (overall := parity_slope(smile)) is None:
        return smile.discount
    if not is_a_discount(overall, smile):
        return overall.value
    doubt = 1 + smile.discount_doubt
    return float(np.clip(_median_fall(pairs), smile.discount / doubt, smile.discount * doubt))


def _median_fall(pairs: _Pairs) -> float:
    """Theil and Sen's slope, which a few stale prices do not move."""
    one, other = np.triu_indices(pairs.strikes.size, 1)
    falls = pairs.differences[one] - pairs.differences[other]
    return float(np.median(falls / (pairs.strikes[other] - pairs.strikes[one])))


def _scatter(values: Floats) -> float:
    return _SCATTERS * float(np.median(np.abs(values - np.median(values))))


class _Side(NamedTuple):
    """A side's volatility, carried on in a straight line to where the sides meet. One for each forward."""

    level: Floats
    rise: Floats  # with the strike, over the gap between the sides
    miss: Floats  # of such a line at the side's own last quote


def _from_sides(smile: Smile) -> Forward | None:
    """For puts at the low strikes and calls at the high ones, two or more of each."""
    quoted = smile.prices > smile.margins
    puts = np.flatnonzero(quoted & (smile.signs < 0))[::-1][:3]
    calls = np.flatnonzero(quoted & (smile.signs > 0))[:3]
    if min(puts.size, calls.size) < 2 or smile.strikes[puts[0]] > smile.strikes[calls[0]]:
        return None
    ends = smile.strikes[[puts[0], calls[0]]]

    def sides(forwards: Floats) -> tuple[_Side, _Side]:
        return _side(smile, puts, ends, forwards), _side(smile, calls, ends, forwards)

    forwards = ends.mean() * _TRIAL_FORWARDS
    for _ in range(2):  # each round narrows the range 140 times
        left, right = sides(forwards)
        jumps = left.level - right.level  # a higher forward raises the puts' and lowers the calls'
        if not (crossings := np.flatnonzero((jumps[:-1] <= 0) & (jumps[1:] > 0))).size:
            return None
        at = crossings[0]
        jump_per_unit = (jumps[at + 1] - jumps[at]) / (forwards[at + 1] - forwards[at])
        forward = forwards[at] - jumps[at] / jump_per_unit
        forwards = np.linspace(forwards[at], forwards[at + 1], forwards.size)
    left, right = sides(np.array([forward]))
    bend = np.abs(left.rise - right.rise) / 2
    steepening = _STEEPENING * np.maximum(np.abs(left.rise), np.abs(right.rise))
    of_shape = (bend + steepening + left.miss + right.miss).item() / jump_per_unit
    of_prices = smile.margins[[*puts[:2], *calls[:2]]].sum() / smile.discount
    return Forward(float(forward), float(of_shape + of_prices)) if np.isfinite(of_shape) else None


def _side(smile: Smile, quotes: np.ndarray, ends: Floats, forwards: Floats) -> _Side:
    """`quotes` run outwards from the money. `ends` are the last put's strike and the first call's."""
    strikes, values = smile.strikes[quotes], smile.prices[quotes] / smile.discount
    deviations = implied_deviations(forwards[:, None], strikes, values, smile.signs[quotes])
    slopes = np.diff(deviations) / np.diff(strikes)
    return _Side(
        level=deviations[:, 0] + slopes[:, 0] * (ends.mean() - strikes[0]),
        rise=slopes[:, 0] * (ends[1] - ends[0]),
        miss=np.abs((slopes[:, 0] - slopes[:, -1]) * (strikes[1] - strikes[0])),
    )
