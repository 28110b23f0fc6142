"""Delta and gamma of any payoff on one contract, by likelihood ratios (Broadie and Glasserman 1996).

Given the variance paths, the log-return up to the first date has a Gaussian part s Z, and a change in today's
log-price x is a shift of it. With f(z) the discounted payoff when Z = z and all else is as drawn,

    dV/dx = E (f(Z) - f(-Z)) Z / 2s,        d2V/dx2 = E (f(Z) - 2 f(0) + f(-Z)) (Z^2 - 1) / 2s^2.

The mirrored form cancels most of the noise. There is no bump, so a payoff that jumps costs far fewer paths
than by differences, unless correlation leaves little of the return to s.
"""

import copy
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products import standard_type
from simlab.estimators.greeks.bumps import Greek, Scenario
from simlab.estimators.greeks.differences import Difference
from simlab.estimators.samplers.payoff import wants_conditioning
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Move, Paths
from simlab.simulation.settings import MonteCarlo

_LEAST_HIDDEN_SHARE = 0.1  # of the variance up to the first date
_LEAST_VARIANCE = 1e-100


def sampler_of(greek: Greek, today: Scenario, monte_carlo: MonteCarlo, halvings: int = 0) -> Difference:
    """By likelihood ratios where they hold and pay, and otherwise by differences."""
    difference = Difference(greek, today, monte_carlo, halvings)
    is_rough = wants_conditioning(monte_carlo) and not difference.is_continuous
    if is_rough and greek.name in ("delta", "gamma") and _is_a_shift(today):
        return LikelihoodRatio(difference, monte_carlo)
    return difference


def _is_a_shift(today: Scenario) -> bool:
    """Whether a change in today's price is a shift of a large enough Gaussian return to the first date."""
    product, law = today.product, today.dynamics.conditional_law
    first = product.observation_dates[0]
    if law is None or len(product.futures) > 1 or first == 0 or standard_type(product) is None:
        return False
    if product.has_spot and not law.shifts_all_maturities():  # its shocks then fade
        return False
    move = Move(0.0, first, (product.futures[0].maturity_on(first),))
    return law.hidden_share(move) > _LEAST_HIDDEN_SHARE


class LikelihoodRatio(Difference):
    """B is 0. Bounds and tails are those of the widest differences, whose weights are as large as these."""

    def __init__(self, difference: Difference, monte_carlo: MonteCarlo) -> None:
        super().__init__(difference.greek, difference.today, monte_carlo)
        self._difference = difference
        self.is_conditional, self._strikes = True, self.today.product.strikes.size
        self.floor, self.ceiling = (np.append(end, np.zeros(self._strikes)) for end in self.limits())

    def split(self) -> tuple[Difference, Difference]:
        """With no bump there is nothing to correct."""
        nothing = copy.copy(self._difference)
        nothing._take_terms([term._replace(weights=np.zeros(2)) for term in self.terms])
        return self, nothing

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        by_date = list(zip(snapshots, self.maturities, strict=True))
        hidden = np.array([now.covariance(*maturity[[0, 0]]) for now, maturity in by_date])
        deviations = np.sqrt(np.maximum(np.diff(hidden, axis=0, prepend=0), _LEAST_VARIANCE))
        normals = paths.draw(quantiles.normal_table(), len(hidden))
        s, z, shocks = deviations[0], normals[0], deviations * normals
        shocks[0] = 0
        prices = np.array([now.growth(maturity) for now, maturity in by_date])
        prices *= self.price.forwards[:, :, None] * np.exp(shocks.cumsum(axis=0) - hidden / 2)[:, None]
        up, down = (self.price.cash(prices * np.exp(way * s * z)) for way in (1, -1))
        values = (up - down) * (z / (2 * s))
        if self.greek.order == 2:
            values = (up + down - 2 * self.price.cash(prices)) * ((z * z - 1) / (2 * s * s)) - values
        values *= self.price.discount / self.today.product.futures[0].price ** self.greek.order
        return np.concatenate([values, np.zeros_like(values)])[checks], snapshots[-1].controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        return np.where(checks < self._strikes, super().tails(checks, means, chances), 0.0)
