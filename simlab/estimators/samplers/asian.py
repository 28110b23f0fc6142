"""Average-price options, given the variance paths, under which the log-fixings are jointly Gaussian.

A geometric average is then lognormal, and has Black's price. `arithmetic.py` has the other kind, and
`hedges.py` the controls that an average adds.
"""

import abc
from collections.abc import Sequence

import numpy as np

from analytic.arrays import Floats
from analytic.products.asian import Asian
from analytic.rates import RateCurve
from simlab.estimators.samplers import arithmetic, conditional, hedges
from simlab.estimators.samplers.payoff import FOR_LIGHT_TAILS, FOR_VARIANCE, KnownPayoffSampler
from simlab.estimators.samplers.sampler import Indices, Snapshot
from simlab.estimators.samplers.vanilla import CALL, PUT
from simlab.simulation import quantiles
from simlab.simulation.dynamics import ConditionalLaw, Dynamics, Move, Paths
from simlab.simulation.settings import MonteCarlo

_LEAST_PRICE = 1e-300  # a price may underflow to 0
_FIXINGS_AT_ONCE = 2**15  # dates times paths
_FEWEST_HEDGES, _LONGEST_WAIT = 3, 0.5  # in dates, and as a share of the expiry
_LEAST_SCALE = 1e-6


class AsianSampler(KnownPayoffSampler):
    product: Asian
    is_conditional, can_watch_snapshots = True, True

    def __init__(self, dynamics: Dynamics, product: Asian, rates: RateCurve, monte_carlo: MonteCarlo) -> None:
        super().__init__(dynamics, product, rates, monte_carlo)
        assert dynamics.conditional_law is not None
        self._prices, self._fixed_maturities = product.fixings(rates)
        self._loadings = _loadings(dynamics.conditional_law, product, self._fixed_maturities)
        has_light_fixings = self.has_controls and self._fixings_have_moment(FOR_LIGHT_TAILS)
        self._uses_price_control = has_light_fixings and self._may_control_by_price(product.expiry)
        self._strikes_left = product.strikes - sum(product.past) / product.fixing_count
        is_hedged = self._uses_price_control and not self._has_fixed_law
        is_hedged &= _is_worth_hedging(product.dates)
        self._hedge = self._rough_hedge(dynamics.conditional_law) if is_hedged else None
        if product.average == "arithmetic":
            self._moneyness = self._prices.sum() / product.fixing_count - self._strikes_left
            self._take_sides(np.where((self._moneyness <= 0) & self._uses_price_control, CALL, PUT))
            self.work_per_check = 0.4 * len(product.dates)
        else:
            self._signs = np.full(product.strikes.size, product.sign)
            self.is_constant = self._has_fixed_law
            self.has_infinite_variance = product.sign == CALL and not self._fixings_have_moment(FOR_VARIANCE)
        self.work_per_path = self._loadings.on_fixing.size

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        fixings = self.watcher(paths)
        for snapshot in snapshots:
            fixings.see(snapshot)
        return fixings.samples(checks, snapshots[-1])

    def watcher(self, paths: Paths) -> "_Fixings":
        return (_Arithmetic if self.product.average == "arithmetic" else _Geometric)(self, paths)

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        """The probes show the product's own payoff. Where its opposite is sampled, that is as large."""
        return super().tails(checks, means + self.offsets[checks], chances)

    def _rough_hedge(self, law: ConditionalLaw) -> hedges.Hedge:
        """Aimed at the middle strike."""
        forward, maturities = self._prices.sum(), self._fixed_maturities
        open_shares = np.cumsum(self._prices[::-1])[::-1] / forward
        if not law.shifts_all_maturities():
            open_shares[1:][np.diff(maturities) != 0] = 0.0
        centre = np.median(self._strikes_left) * self.product.fixing_count / forward - 1
        deviation = self.dynamics.deviation(Move(0.0, self.dates[-1], (float(maturities[-1]),)))
        return hedges.Hedge(open_shares, float(centre), max(deviation, _LEAST_SCALE))

    def _fixings_have_moment(self, order: float) -> bool:
        return all(self.has_moment(order, contract) for contract in set(self.product.fixed_contracts()))


class _Fixings(abc.ABC):
    """A `Watcher` that takes in a few dates at a time, while they are still in the cache."""

    def __init__(self, sampler: AsianSampler, paths: Paths) -> None:
        self._sampler, self._paths = sampler, paths
        self._waiting: list[Snapshot] = []
        self._taken = 0
        self._average_growth = np.zeros(paths.count)
        self._gains = hedges.no_gains(paths.count if sampler._hedge else 0)

    def see(self, block: Snapshot) -> None:
        self._waiting.append(block)
        is_last = self._taken + len(self._waiting) == len(self._sampler.dates)
        if is_last or len(self._waiting) * self._paths.count >= _FIXINGS_AT_ONCE:
            self._take_waiting()

    def samples(self, checks: Indices, last: Snapshot) -> tuple[Floats, Floats]:
        sampler, controls = self._sampler, [last.controls]
        if sampler._uses_price_control:
            controls.append(self._average_growth[None] - 1)
        if sampler._hedge:
            controls.append(hedges.gains(self._gains, self._paths.count))
        return sampler.discount * self._values(checks), np.concatenate(controls)

    def _take_waiting(self) -> None:
        sampler, dates = self._sampler, slice(self._taken, self._taken + len(self._waiting))
        by_date = zip(self._waiting, sampler._fixed_maturities[dates], strict=True)
        growths = np.array([now.growth(maturity) for now, maturity in by_date])
        self._add(dates, growths, np.array([now.hidden_variances for now in self._waiting]))
        self._average_growth += np.einsum("d,dp->p", sampler._prices[dates] / sampler._prices.sum(), growths)
        if sampler._hedge:
            hedges.add_gains(self._gains, growths, sampler._hedge, dates.start)
        self._waiting, self._taken = [], dates.stop

    @abc.abstractmethod
    def _add(self, dates: slice, growths: Floats, hidden: Floats) -> None:
        """`growths` are by date and path, and the `hidden` variances by date, source and path."""

    @abc.abstractmethod
    def _values(self, checks: Indices) -> Floats:
        """Undiscounted, by check and path."""


class _Arithmetic(_Fixings):
    def __init__(self, sampler: AsianSampler, paths: Paths) -> None:
        super().__init__(sampler, paths)
        self._sums = arithmetic.no_sums(paths.count, sampler._loadings)
        self._shares = sampler._prices / sampler.product.fixing_count

    def _add(self, dates: slice, growths: Floats, hidden: Floats) -> None:
        normals = self._paths.draw(quantiles.normal_table(), len(hidden) * hidden.shape[1])
        normals, loadings = np.ascontiguousarray(normals).reshape(hidden.shape), self._sampler._loadings
        arithmetic.add_dates(self._sums, growths, self._shares, hidden, normals, loadings, dates.start)

    def _values(self, checks: Indices) -> Floats:
        strikes, signs = self._sampler._strikes_left[checks], self._sampler._signs[checks]
        return arithmetic.values(self._sums, strikes, signs)[:, : self._paths.count]


class _Geometric(_Fixings):
    def __init__(self, sampler: AsianSampler, paths: Paths) -> None:
        super().__init__(sampler, paths)
        # The hidden variance up to a date is that of its own shock, and what is left of earlier ones.
        loadings = sampler._loadings
        self._on_hidden = loadings.on_average**2
        self._on_hidden[:-1] -= (loadings.decays * loadings.on_average)[1:] ** 2
        self._variances = np.zeros(paths.count)
        self._mean_logs = np.full(paths.count, np.log(sampler.product.past).sum())

    def _add(self, dates: slice, growths: Floats, hidden: Floats) -> None:
        prices, on_fixing = self._sampler._prices[dates, None], self._sampler._loadings.on_fixing[dates]
        self._variances += np.einsum("df,dfp->p", self._on_hidden[dates], hidden)
        self._mean_logs += np.log(prices * growths + _LEAST_PRICE).sum(axis=0)
        self._mean_logs -= np.einsum("df,dfp->p", on_fixing**2, hidden) / 2

    def _values(self, checks: Indices) -> Floats:
        product, variances = self._sampler.product, np.maximum(self._variances, 0)
        forwards = np.exp(self._mean_logs / product.fixing_count + variances / 2)
        signs = self._sampler._signs[checks]
        return conditional.vanilla_values(forwards, variances, product.strikes[checks], signs)


def _is_worth_hedging(dates: Sequence[float]) -> bool:
    """A hedge takes out the noise of the time between fixings, and none of the wait for the first."""
    return len(dates) > _FEWEST_HEDGES and dates[0] < _LONGEST_WAIT * dates[-1]


def _loadings(law: ConditionalLaw, product: Asian, maturities: Floats) -> arithmetic.Loadings:
    dates = np.array(product.dates)
    on_fixing = law.decays(np.maximum(maturities - dates, 0))
    decays = law.decays(np.diff(dates, prepend=0))
    on_average = on_fixing / product.fixing_count
    for date in reversed(range(dates.size - 1)):
        on_average[date] += decays[date + 1] * on_average[date + 1]
    return arithmetic.Loadings(on_fixing, decays, on_average)
