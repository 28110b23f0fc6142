"""Average-price options, given the variance paths, under which the log-fixings are jointly Gaussian.

Let m_i be fixing i's conditional mean over the number of fixings, z the standardised hidden part of the mean
log-fixing, and b_i the covariance of log-fixing i with z. A geometric average is lognormal, and has Black's
price. For an arithmetic average A, a strike K less what is already fixed, and any level z* (Curran 1994),

    E (A - K)+  =  sum of m_i N(b_i - z*)  -  K N(-z*)  +  E [(A - K)+ - (A - K) 1{z > z*}].

The last term, the gap, is sampled on one draw of the hidden path. It is nearly always 0 when z* is close to
where E(A | z) = K. A put has the same gap, and the first two terms with their signs turned.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.jit import kernel
from analytic.model import Model
from analytic.products.asian import Asian
from simlab.estimators.samplers import conditional
from simlab.estimators.samplers.payoff import PayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.simulation import quantiles
from simlab.simulation.elementary import exp, larger, log_ratio, normal_cdf
from simlab.simulation.paths import Paths
from simlab.simulation.settings import MonteCarlo
from simlab.simulation.tile import LANES

_TINY = 1e-150


class AsianSampler(PayoffSampler):
    product: Asian
    reveals, is_continuous = False, True

    def __init__(self, model: Model, product: Asian, rate: float, monte_carlo: MonteCarlo) -> None:
        super().__init__(model, product, rate, monte_carlo)
        self._prices, self._fixed = product.fixings(rate)
        dates, dampings = np.array(product.dates), np.array([factor.damping for factor in model.factors])
        self._weights = np.exp(-np.maximum(self._fixed - dates, 0)[:, None] * dampings)
        self._decays = np.exp(-np.diff(dates, prepend=0)[:, None] * dampings)
        # By date and factor: what a hidden shock since the date before adds to the mean log-fixing.
        self._loadings = self._weights / product.fixing_count
        for date in reversed(range(dates.size - 1)):
            self._loadings[date] += self._decays[date + 1] * self._loadings[date + 1]
        contracts = set(product.fixed_contracts())
        self._uses_price_control = self.has_controls and all(self.has_moment(4, n) for n in contracts)
        self._signs = np.full(product.strikes.size, product.sign)
        if product.average == "arithmetic":
            self._left = product.strikes - sum(product.past) / product.fixing_count
            self._moneyness = self._prices.sum() / product.fixing_count - self._left
            self._take_sides(np.where((self._moneyness <= 0) & self._uses_price_control, 1.0, -1.0))
            self.work_per_check = 0.4 * dates.size
        else:
            self.is_constant = model.has_fixed_variances
            self.has_infinite_variance = product.sign > 0 and not all(
                self.has_moment(2, n) for n in contracts
            )
        self._trust_tails()
        self.work_per_path = dates.size * len(model.factors)

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        product, signs, count = self.product, self._signs[checks], self.product.fixing_count
        means = np.concatenate([now.growth(self._fixed[n : n + 1]) for n, now in enumerate(snapshots)])
        means *= self._prices[:, None] / count
        hidden = np.array([now.hidden for now in snapshots])
        if product.average == "arithmetic":
            normals = paths.draw(quantiles.normal_table(), hidden.shape[0] * hidden.shape[1])
            terms = self._weights, self._decays, self._loadings, self._left[checks], signs
            values = _arithmetic_values(means, hidden, normals.reshape(hidden.shape), *terms)
        else:
            # The hidden variance up to a date is that of its own shock, and what is left of earlier ones.
            on_hidden = self._loadings**2
            on_hidden[:-1] -= (self._decays * self._loadings)[1:] ** 2
            variance = np.maximum(np.einsum("df,dfp->p", on_hidden, hidden), 0)
            logs = np.log(count * means + 1e-300).sum(axis=0) + np.log(product.past).sum()
            logs -= np.einsum("df,dfp->p", self._weights**2, hidden) / 2
            forwards = np.exp(logs / count + variance / 2)
            values = conditional.vanilla_values(forwards, variance, product.strikes[checks], signs)
        average = [means.sum(axis=0, keepdims=True) * (count / self._prices.sum()) - 1]
        controls = np.concatenate([snapshots[-1].controls, *average[: self._uses_price_control]])
        return self.discount * values, controls

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """The probes show the product's own payoff. Where its opposite is sampled, that is as large."""
        return super().tails(checks, means + self.offsets[checks], chances)


@kernel
def _arithmetic_values(
    means: Floats,
    hidden: Floats,
    normals: Floats,
    weights: Floats,
    decays: Floats,
    loadings: Floats,
    strikes: Floats,
    signs: Floats,
) -> Floats:
    """By strike and path. `hidden` and `normals` are by date, factor and path."""
    dates, factors, count = hidden.shape
    values, slopes = np.empty((strikes.size, count)), np.empty((dates, LANES))
    for start in range(0, count, LANES):
        size = min(LANES, count - start)
        shocks = np.zeros((factors, LANES))  # Y
        shared = np.zeros((factors, LANES))  # and its covariance with z
        z, deviation, average = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
        forward, mean_slope, returns = np.zeros(LANES), np.zeros(LANES), np.empty(LANES)
        for date in range(dates):
            slope, mean = slopes[date], means[date, start:]
            for lane in range(size):
                slope[lane] = returns[lane] = 0.0
            for factor in range(factors):
                now, before = hidden[date, factor, start:], hidden[max(date - 1, 0), factor, start:]
                x, decay, loading = weights[date, factor], decays[date, factor], loadings[date, factor]
                normal, shock, share = normals[date, factor, start:], shocks[factor], shared[factor]
                kept = decay * decay if date else 0.0
                for lane in range(size):
                    variance = larger(now[lane] - kept * before[lane], 0.0)
                    step = math.sqrt(variance) * normal[lane]
                    shock[lane] = decay * shock[lane] + step
                    share[lane] = decay * share[lane] + loading * variance
                    z[lane] += loading * step
                    deviation[lane] += loading * loading * variance
                for lane in range(size):
                    slope[lane] += x * share[lane]
                    returns[lane] += x * shock[lane] - x * x / 2 * now[lane]
            for lane in range(size):
                average[lane] += mean[lane] * exp(returns[lane])
                forward[lane] += mean[lane]
                mean_slope[lane] += mean[lane] * slope[lane]
        for lane in range(size):
            deviation[lane] = 1 / larger(math.sqrt(deviation[lane]), _TINY)
            z[lane] *= deviation[lane]
            forward[lane] = larger(forward[lane], _TINY)
            mean_slope[lane] = larger(mean_slope[lane] * deviation[lane] / forward[lane], 1e-30)
        for n in range(strikes.size):
            strike, sign, value, level = strikes[n], signs[n], values[n, start:], returns
            for lane in range(size):  # z* is where a lognormal with the average's mean and slope meets K
                level[lane] = log_ratio(larger(strike, _TINY), forward[lane]) / mean_slope[lane]
                level[lane] += mean_slope[lane] / 2
            for lane in range(size):
                gap = larger(strike - average[lane] if z[lane] > level[lane] else average[lane] - strike, 0.0)
                value[lane] = gap - sign * strike * normal_cdf(-sign * level[lane])
            for date in range(dates):
                slope, mean = slopes[date], means[date, start:]
                for lane in range(size):
                    tilted = slope[lane] * deviation[lane] - level[lane]
                    value[lane] += sign * mean[lane] * normal_cdf(sign * tilted)
    return values
