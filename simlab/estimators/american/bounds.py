"""How the terms of an American price add up to two bounds. Prices and verdicts both use this.

    European + a rule's premium  <=  American  <=  that + duality gap + allowance for exercise between dates.

What is added to the European price is at least 0, and at most a ceiling that needs no paths. Exercise on a
date fixed today, today itself included, is a floor under both sides. Each bound rises with each term, so
confidence limits on the terms give confidence limits on the bounds.
"""

from typing import NamedTuple

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.ceilings import Loss, fixed_date_values, premium_ceiling
from simlab.estimators.american.terms import Terms


class Bounds(NamedTuple):
    """By strike, in today's money. Each is at least the one before."""

    lower: Floats
    upper_on_dates: Floats
    upper: Floats

    @property
    def gap(self) -> Floats:
        return self.upper_on_dates - self.lower

    @property
    def allowance(self) -> Floats:
        return self.upper - self.upper_on_dates


class Limits:
    """What needs no paths."""

    def __init__(self, terms: Terms) -> None:
        self.floor = fixed_date_values(terms)
        self.on_premium = premium_ceiling(terms)

    def ceiling(self, european: Floats) -> Floats:
        return np.maximum(european + self.on_premium.of(european), self.floor)

    def bounds(self, european: Floats, premium: Floats, gap: Floats, allowance: Loss) -> Bounds:
        """A `gap` that is not known is infinite."""
        least, most = np.maximum(european, self.floor), self.ceiling(european)
        on_dates = np.clip(european + premium + gap, european, most)
        at_any_time = on_dates + allowance.of(on_dates)
        return Bounds(*(np.clip(each, least, most) for each in (european + premium, on_dates, at_any_time)))
