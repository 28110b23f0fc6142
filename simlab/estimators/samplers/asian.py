"""Average-price options, given the variance paths, under which the log-fixings are jointly Gaussian.

A geometric average is then lognormal, and has Black's price. `arithmetic.py` has the other kind.
"""

from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products.asian import Asian
from analytic.rates import RateCurve
from simlab.estimators.samplers import arithmetic, conditional
from simlab.estimators.samplers.payoff import FOR_LIGHT_TAILS, FOR_VARIANCE, KnownPayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.estimators.samplers.vanilla import CALL, PUT
from simlab.simulation import quantiles
from simlab.simulation.dynamics import ConditionalLaw, Dynamics, Paths
from simlab.simulation.settings import MonteCarlo

_LEAST_PRICE = 1e-300  # a price may underflow to 0


class AsianSampler(KnownPayoffSampler):
    product: Asian
    is_conditional = True

    def __init__(self, dynamics: Dynamics, product: Asian, rates: RateCurve, monte_carlo: MonteCarlo) -> None:
        super().__init__(dynamics, product, rates, monte_carlo)
        assert dynamics.conditional_law is not None
        self._prices, self._fixed_maturities = product.fixings(rates)
        self._loadings = _loadings(dynamics.conditional_law, product, self._fixed_maturities)
        has_light_fixings = self.has_controls and self._fixings_have_moment(FOR_LIGHT_TAILS)
        self._uses_price_control = has_light_fixings and self._may_control_by_price(product.expiry)
        if product.average == "arithmetic":
            self._strikes_left = product.strikes - sum(product.past) / product.fixing_count
            self._moneyness = self._prices.sum() / product.fixing_count - self._strikes_left
            self._take_sides(np.where((self._moneyness <= 0) & self._uses_price_control, CALL, PUT))
            self.work_per_check = 0.4 * len(product.dates)
        else:
            self._signs = np.full(product.strikes.size, product.sign)
            self.is_constant = self._has_fixed_law
            self.has_infinite_variance = product.sign == CALL and not self._fixings_have_moment(FOR_VARIANCE)
        self.work_per_path = self._loadings.on_fixing.size

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        maturities = self._fixed_maturities[:, None]
        means = np.concatenate([now.growth(each) for now, each in zip(snapshots, maturities, strict=True)])
        means *= self._prices[:, None] / self.product.fixing_count
        hidden = np.array([now.hidden_variances for now in snapshots])
        if self.product.average == "arithmetic":
            values = self._arithmetic(checks, means, hidden, paths)
        else:
            values = self._geometric(checks, means, hidden)
        controls = snapshots[-1].controls
        if self._uses_price_control:
            average_growth = means.sum(axis=0) * (self.product.fixing_count / self._prices.sum())
            controls = np.vstack([controls, average_growth - 1])
        return self.discount * values, controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """The probes show the product's own payoff. Where its opposite is sampled, that is as large."""
        return super().tails(checks, means + self.offsets[checks], chances)

    def _arithmetic(self, checks: Indices, means: Floats, hidden: Floats, paths: Paths) -> Floats:
        dates, sources, _ = hidden.shape
        normals = paths.draw(quantiles.normal_table(), dates * sources).reshape(hidden.shape)
        strikes, signs = self._strikes_left[checks], self._signs[checks]
        return arithmetic.values(means, hidden, normals, self._loadings, strikes, signs)

    def _geometric(self, checks: Indices, means: Floats, hidden: Floats) -> Floats:
        product, loadings, count = self.product, self._loadings, self.product.fixing_count
        # The hidden variance up to a date is that of its own shock, and what is left of earlier ones.
        on_hidden = loadings.on_average**2
        on_hidden[:-1] -= (loadings.decays * loadings.on_average)[1:] ** 2
        variances = np.maximum(np.einsum("df,dfp->p", on_hidden, hidden), 0)
        mean_logs = np.log(count * means + _LEAST_PRICE).sum(axis=0) + np.log(product.past).sum()
        mean_logs -= np.einsum("df,dfp->p", loadings.on_fixing**2, hidden) / 2
        forwards = np.exp(mean_logs / count + variances / 2)
        return conditional.vanilla_values(forwards, variances, product.strikes[checks], self._signs[checks])

    def _fixings_have_moment(self, order: float) -> bool:
        return all(self.has_moment(order, contract) for contract in set(self.product.fixed_contracts()))


def _loadings(law: ConditionalLaw, product: Asian, maturities: Floats) -> arithmetic.Loadings:
    dates = np.array(product.dates)
    on_fixing = law.decays(np.maximum(maturities - dates, 0))
    decays = law.decays(np.diff(dates, prepend=0))
    on_average = on_fixing / product.fixing_count
    for date in reversed(range(dates.size - 1)):
        on_average[date] += decays[date + 1] * on_average[date + 1]
    return arithmetic.Loadings(on_fixing, decays, on_average)
