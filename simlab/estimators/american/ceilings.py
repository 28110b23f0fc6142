"""What is known of early exercise with no paths: between the dates, far from the money, and in the tails.

In the symbols of `terms.py`, put exercise off to a time with weights a' and b'. If Q and R are the integrals
of q and r over the wait, then

    sign (a U - b K) = exp(Q) [sign (a' U - b' K) + sign (1 - exp(R - Q)) b' K].

The payoff is convex in the martingale U, so by Jensen's inequality the first term's positive part does not
fall in the mean. Waiting thus loses at most a share of the price and, on a spot that comes into the money,
the carry on the strike. Q and R - Q are straight between knots, so they are greatest and least at one,
whatever the signs of the rates. Amounts here are in today's money, and by strike.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.products import Future
from simlab.estimators.american.terms import Terms
from simlab.estimators.moment_bounds import chance_beyond, price_ceiling

# Any mixture, cells or order gives a bound, so these grids decide only how sharp it is.
_MIXTURES = np.append(0, np.geomspace(1e-3, 1, 10))[:, None]
_SHARES_LEFT = np.geomspace(1e-9, 1, 4096)  # of the option's life, at the ends of cells
_HOLDER_ORDERS = np.geomspace(1.25, 80, 13)


class Loss(NamedTuple):
    """At most `share` of a price and `carry`, and never more than `most`."""

    share: Floats
    carry: Floats
    most: Floats

    @classmethod
    def none(cls, size: int) -> "Loss":
        return cls(np.zeros(size), np.zeros(size), np.zeros(size))

    def of(self, prices: Floats) -> Floats:
        lost = self.share * np.where(self.share > 0, np.maximum(prices, 0), 0)  # a price may have no ceiling
        return np.minimum(lost + self.carry, self.most)


def fixed_date_values(terms: Terms) -> Floats:
    """A floor: the most that exercise on a date fixed today is sure to be worth, by Jensen's inequality.

    It covers exercise today. Where no price can move, it is the option's value.
    """
    near, *far = (underlying.price for underlying in terms.product.futures)
    price, found = near - sum(far), []
    for strike in terms.product.strikes.tolist():
        dividends, interest = terms.carry(0.0, terms.product.exercise_dates or _peaks(terms, price, strike))
        found.append((terms.sign * (price * np.exp(-dividends) - strike * np.exp(-interest))).max())
    return np.maximum(found, 0)


def _peaks(terms: Terms, price: float, strike: float) -> Floats:
    """The knots, and in each piece the time when the dividends on the price meet the strike's interest."""
    starts, ends = terms.knots[:-1], terms.knots[1:]
    before, within = terms.carry(0.0, starts), terms.carry(starts, ends)
    earned = within.dividends * price * np.exp(-before.dividends)
    paid = within.interest * strike * np.exp(-before.interest)
    with np.errstate(all="ignore"):  # where they never meet, any time will do
        shares = np.nan_to_num(np.log(earned / paid) / (within.dividends - within.interest))
    return np.append(terms.knots, starts + np.clip(shares, 0, 1) * (ends - starts))


def grid_allowance(terms: Terms, dates: Floats) -> Loss:
    """For exercise between `dates`, from the price with exercise on them."""
    if not (terms.is_continuous and terms.needs_a_rule):
        return Loss.none(terms.product.strikes.size)
    times = np.union1d(dates, terms.knots)[:-1]
    return _loss_from_waiting(terms, times, dates[dates.searchsorted(times, side="right")])


def premium_ceiling(terms: Terms) -> Loss:
    """For all exercise after today, from the price of the European twin."""
    if not terms.needs_a_rule:
        return Loss.none(terms.product.strikes.size)
    loss = _loss_from_waiting(terms, terms.stopping_times, terms.product.expiry)
    if len(terms.product.futures) > 1 or not terms.has_positive_prices:
        return loss
    return loss._replace(most=_gain_ceiling(terms))


def _loss_from_waiting(terms: Terms, times: Floats, until: Floats | float) -> Loss:
    strikes, (dividends, interest) = terms.product.strikes, terms.carry(times, until)
    share = np.expm1(dividends).max(initial=0)
    carries = -terms.sign * np.expm1(interest - dividends) * np.exp(-terms.rates.integral(until))
    carry = (1 + share) * np.outer(carries, strikes).max(axis=0, initial=0)
    if carry.any() and terms.has_positive_prices:
        carry *= _chance_of_paying(terms)
    return Loss(np.full(strikes.size, share), carry, np.full(strikes.size, np.inf))


def _chance_of_paying(terms: Terms) -> Floats:
    """At least the chance that an option on one contract is in the money at some time when it may stop."""
    (future,), times = terms.european.futures, terms.stopping_times
    dividends, interest = terms.carry_to_expiry(times)
    nearest = (terms.sign * (interest - dividends)).min()  # log (b / a), counted towards the money
    distances = np.maximum(terms.sign * np.log(terms.product.strikes / future.price) + nearest, 0)
    return chance_beyond(terms.dynamics, float(times[-1]), future.maturity, terms.sign * distances)


def _gain_ceiling(terms: Terms) -> Floats:
    """The premium is at most the mean of the gain or the payoff at exercise, whichever is less.

    That is below any mixture of the two, (sign ((a - 1 + w) U - (b - 1 + w) K))+ with w from 0 to 1. At all
    times the mixture is below one vanilla payoff: that with the greatest slope and the best strike. Within a
    cell a and b are monotone, so the four pairings of their values at its ends enclose every strike.
    """
    cells = _cells(terms)  # by end and cell
    dividends, interest = terms.carry_to_expiry(cells)
    on_price = np.expm1(dividends[[0, 0, 1, 1]].ravel()) + _MIXTURES
    on_strike = np.expm1(interest[[0, 1, 0, 1]].ravel()) + _MIXTURES
    is_vanilla = (on_price > 0).all(axis=1)
    slopes, ratios = on_price[is_vanilla].max(axis=1), on_strike[is_vanilla] / on_price[is_vanilla]
    best = ratios.min(axis=1) if terms.sign > 0 else ratios.max(axis=1)
    until_last_stop = dataclasses.replace(terms.european, expiry=float(cells.max()))
    vanillas = price_ceiling(
        terms.dynamics, until_last_stop, np.outer(best, terms.product.strikes), terms.sign
    )
    ceiling = terms.discount * (slopes[:, None] * vanillas).min(axis=0, initial=np.inf)
    if terms.is_continuous:  # the last instant is in no cell, and exercise then can wait for the expiry
        last_instant = np.append(cells.max(), terms.knots[terms.knots > cells.max()])
        dearest = terms.discount * price_ceiling(
            terms.dynamics, terms.european, terms.product.strikes, terms.sign
        )
        ceiling += _loss_from_waiting(terms, last_instant, terms.product.expiry).of(dearest)
    return ceiling


def _cells(terms: Terms) -> Floats:
    """They stop short of the expiry, where a - 1 and b - 1 both vanish. A listed date is a cell by itself."""
    if not terms.is_continuous:
        return np.array([terms.stopping_times, terms.stopping_times])
    ends = np.union1d(terms.knots[:-1], terms.product.expiry * (1 - _SHARES_LEFT))
    return np.array([ends[:-1], ends[1:]])


def unseen_gains(terms: Terms, strikes: Floats, chances: Floats | float) -> Floats:
    """At least the mean of a path's greatest gain, over any set of paths of total probability `chances`."""
    dividends, interest = terms.carry_to_expiry(terms.stopping_times)
    on_price, on_strike = terms.sign * np.expm1(dividends), -terms.sign * np.expm1(interest)
    total = chances * np.outer(on_strike, strikes).max(axis=0, initial=0)
    for future, on_leg in zip(terms.european.futures, (on_price, -on_price), strict=False):
        if on_leg.max() > 0:
            total = total + on_leg.max() * _unseen_peak(terms, future, chances)
    return terms.discount * total


def unseen_amounts(terms: Terms, strikes: Floats, chances: Floats) -> Floats:
    """Likewise of all that can change hands: every leg at its greatest, and the strike."""
    weight = np.exp(np.max(terms.carry_to_expiry(terms.stopping_times), initial=0))
    legs = sum(_unseen_peak(terms, future, chances) for future in terms.european.futures)
    return terms.discount * weight * (legs + chances * np.abs(strikes))


def _unseen_peak(terms: Terms, future: Future, chances: Floats | float) -> Floats:
    """E[max F; A] <= n / (n - 1) (E F^n)^(1 / n) P(A)^(1 - 1 / n), by Holder's and Doob's inequalities."""
    n = _HOLDER_ORDERS
    log_moments = terms.dynamics.log_moment_bounds(n[None], terms.product.expiry, [future.maturity])
    with np.errstate(over="ignore"):
        norms = n / (n - 1) * np.exp(log_moments / n)
    is_finite = np.isfinite(norms)
    bounds = norms[is_finite] * np.asarray(chances)[..., None] ** (1 - 1 / n[is_finite])
    return future.price * bounds.min(axis=-1, initial=np.inf)
