"""The price of early exercise, between the two bounds that a guide gives (`american/guided/`).

Two ranges hold the price, and each has half of alpha:

    from the European price to its ceiling          `Intervals` for that price, and `american/bounds.py`
    from the lower bound to the upper one           `GuidedBounds`

Both hold at once, and the bracket is what they have in common. Which stage comes next has no bearing on any
of this: `guided_plans.py` decides.
"""

import numpy as np

from analytic.arrays import Floats
from simlab.estimators.american.bounds import Limits
from simlab.estimators.american.terms import Terms
from simlab.estimators.group import Group
from simlab.estimators.samplers.products import sampler_for
from simlab.estimators.samplers.sampler import Mask
from simlab.estimators.work import Work
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine import guided_plans as plans
from simlab.validation.engine.guided_bounds import GuidedBounds, Guides
from simlab.validation.engine.intervals import Intervals
from simlab.validation.engine.judge import within_bounds
from simlab.validation.engine.reference import Evidence

_RANGES = 2  # which share alpha equally


class GuidedBracket:
    """A `Reference` for an option on one contract whose early exercise needs a rule."""

    def __init__(self, terms: Terms, monte_carlo: MonteCarlo, guides: Guides) -> None:
        sampler, size = (
            sampler_for(terms.dynamics, terms.european, terms.rates, monte_carlo),
            terms.product.strikes.size,
        )
        self._limits = Limits(terms)
        self.floor = np.maximum(sampler.floor, self._limits.floor)
        self.ceiling = self._limits.ceiling(sampler.ceiling)
        self.caveats = np.full(size, "")
        self._twin = Intervals(Group(terms.dynamics, [sampler]), monte_carlo)
        self._guided = GuidedBounds(terms, monte_carlo, guides, self.floor, lambda: self._by_ceiling.estimate)
        self._by_ceiling, self._european = Evidence.none(size), Evidence.none(size)
        self._first_margins, self._premium_ceilings = np.zeros((2, size))  # for the plans alone

    @property
    def spent(self) -> Work:
        work = self._twin.spent.total + self._guided.spent.total
        return Work(work, work)

    def advance(self, margins: Floats, alpha: float, budget: float) -> Evidence | None:
        alpha /= _RANGES
        if not self._european.paths.any():
            if not self._narrow_european(plans.FIRST_EUROPEAN_SHARE * margins, alpha, budget):
                return None
            self._first_margins = self._guided.first_margins = margins
            # Even a claim that the ceiling refutes needs an estimate, for the report and the diagnosis.
            is_vague = self._by_ceiling.half_width > margins
            _, for_guide = self._margins_by_range(np.where(is_vague, margins, np.inf))
            self._narrow_bounds(for_guide, alpha, budget)
            return self._evidence()
        for_european, for_guide = self._margins_by_range(margins)
        has_moved = self._narrow_european(for_european, alpha, budget)
        has_moved |= self._narrow_bounds(for_guide, alpha, budget)
        return self._evidence() if has_moved else None

    def forecast(self, margins: Floats) -> Work:
        if not self._european.paths.any():
            return self._twin.forecast(margins)
        for_european, for_guide = self._margins_by_range(margins)
        work = self._twin.forecast(for_european).total if np.isfinite(for_european).any() else 0.0
        work += self._guided.forecast(for_guide).total
        return Work(work, work)

    def is_beyond_any_grid(self, margins: Floats) -> Mask:
        if not self._european.paths.any():
            return np.zeros(margins.size, bool)
        for_european, for_guide = self._margins_by_range(margins)
        return self._guided.is_beyond_any_grid(for_guide) | self._twin.is_beyond_any_grid(for_european)

    def _evidence(self) -> Evidence:
        """The figures are those of the narrower range. If the two do not meet, one has missed."""
        by_guide = within_bounds(self._guided.evidence, self._by_ceiling.lower, self._by_ceiling.upper)
        has_guide = (by_guide.paths > 0) & (by_guide.half_width <= self._by_ceiling.half_width)
        return self._by_ceiling.replacing(np.flatnonzero(has_guide), by_guide.of(has_guide))

    def _narrow_european(self, margins: Floats, alpha: float, budget: float) -> bool:
        found = self._twin.advance(margins, alpha, budget - self.spent.total + self._twin.spent.per_product)
        if found is None:
            return False
        self._european = european = within_bounds(found, self._twin.floor, self._twin.ceiling)
        least, most = np.maximum(european.estimate, self.floor), self._limits.ceiling(european.estimate)
        self._premium_ceilings = most - least
        self._by_ceiling = european._replace(
            estimate=(least + most) / 2,
            bias=european.bias + (most - least) / 2,
            lower=np.maximum(european.lower, self.floor),
            upper=self._limits.ceiling(european.upper),
        )
        return True

    def _narrow_bounds(self, margins: Floats, alpha: float, budget: float) -> bool:
        return self._guided.advance(margins, alpha, budget - self._twin.spent.total) is not None

    def _margins_by_range(self, margins: Floats) -> tuple[Floats, Floats]:
        return plans.margins_by_range(
            margins, self._first_margins, self._european, self._premium_ceilings, self._guided.evidence
        )
