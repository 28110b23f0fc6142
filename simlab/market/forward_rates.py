"""A table of zero rates as one curve of forward rates for a whole book.

Where the zero rate z has the slope s, the mean forward rate from a to b is z(a) + s b. Steps of those means
have the table's discount factors at their ends. Within a step of length h, the logarithm of the discount
factor, -z(t) t, is a parabola, and departs from its chord by at most |s| h^2 / 4. So a step ends on every
date that matters, and steps are short for as long as any option can be exercised, or hit, at any time.
"""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products import Product
from analytic.products.rewriting import field_values
from analytic.steps import MAX_STEPS, Steps
from simlab.market.reading.rates import ZeroRates

# In the logarithm of a discount factor, between dates. It moves a price by at most this share of the strike
# or the underlying, whichever is greater: far less than the narrowest bracket on early exercise.
DISCOUNT_ERROR = 1e-7


def forward_rates(zero_rates: ZeroRates, products: Sequence[Product], for_theta: bool = False) -> Steps:
    """Exact on each product's dates, and in today's forward rate, on which theta depends.

    A bump of time must stop short of the curve's first change, and a short bump is noisy. So `for_theta`
    passes over the table's times before the first date that matters, such as an overnight rate's.
    """
    if zero_rates.forwards is not None:
        return zero_rates.forwards
    dates = _distinct(date for product in products for date in _dates_that_matter(product))
    today = zero_rates(0)
    if len(dates) == 1:  # everything expires today
        return Steps((1.0,), (today,))
    read_until = max((each.expiry for each in products if reads_every_rate(each)), default=0.0)
    earliest = dates[1] if for_theta and read_until == 0 else 0.0
    knots = [time for time in zero_rates.times if earliest < time < dates[-1]]
    ends = _subdivided(_distinct([*dates, *knots]), zero_rates, read_until)[1:]
    first = zero_rates(ends[0])
    later = [_mean_forward(zero_rates, start, end) for start, end in itertools.pairwise(ends)]
    if first == today:
        return _as_steps(ends, [first, *later])
    # Two halves can have today's rate and the right mean.
    return _as_steps([ends[0] / 2, *ends], [today, 2 * first - today, *later])


def reads_every_rate(product: Product) -> bool:
    if product.is_watched_continuously:
        return product.has_spot or product.may_pay_early
    return product.early_exercise and field_values(product).get("exercise_dates") is None


def _dates_that_matter(product: Product) -> list[float]:
    """Those whose discount factors enter its price. A future does not grow, so its fixings need none."""
    dates = [product.expiry]
    if product.has_spot or product.may_pay_early:
        dates += product.observation_dates
    if product.early_exercise:
        dates += field_values(product).get("exercise_dates") or ()
    return dates


def _distinct(times: Iterable[float]) -> list[float]:
    """From today, in order, without those that only rounding sets apart."""
    kept = [0.0]
    for time in sorted(times):
        if checks.is_after(time, kept[-1]):
            kept.append(float(time))
    return kept


def _subdivided(times: Sequence[float], zero_rates: ZeroRates, until: float) -> list[float]:
    """With more between them, so that no step before `until` departs by over DISCOUNT_ERROR."""
    finer = [times[0]]
    for start, end in itertools.pairwise(times):
        count = 1
        if checks.is_after(until, start):
            departure = abs(zero_rates.slope((start + end) / 2)) * (end - start) ** 2 / 4
            count = max(math.ceil(math.sqrt(departure / DISCOUNT_ERROR)), 1)
        if len(finer) + count > MAX_STEPS:
            raise InvalidArgument(
                f"to follow the table of rates on this book's dates takes over {MAX_STEPS} steps, the limit: "
                "judge the book in parts"
            )
        finer += np.linspace(start, end, count + 1)[1:].tolist()
    return finer


def _mean_forward(zero_rates: ZeroRates, start: float, end: float) -> float:
    return zero_rates(start) + zero_rates.slope((start + end) / 2) * end


def _as_steps(ends: Sequence[float], forwards: Sequence[float]) -> Steps:
    """Neighbours with one rate make one step."""
    last = len(ends) - 1
    kept = [n for n in range(last) if forwards[n] != forwards[n + 1]] + [last]
    return Steps(tuple(ends[n] for n in kept), tuple(forwards[n] for n in kept))
