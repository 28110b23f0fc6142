"""The generic estimator: the mean discounted payoff of any product that describes itself.

Nothing is known of a payoff where no path has been, so it is tried on paths whose log-returns are stretched
up to fivefold. A probe that pays c more than the mean allows for c p, where p is the lesser of the chance
that went unseen and Chernoff's bound on the chance of so large a return.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from analytic import checks as arguments
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model
from analytic.products import Future, Product
from simlab.estimators.moment_bounds import chance_beyond, has_moment
from simlab.estimators.samplers.sampler import Indices, Sampler, Snapshot
from simlab.simulation.noise import Run
from simlab.simulation.paths import Paths
from simlab.simulation.settings import MonteCarlo

_ROUNDING = 1e-11  # as a share of the prices and the strike
_STRETCHES, _PROBE_STREAM = (1, 1.5, 2, 3, 5), 999
_MOST_PROBES, _PROBE_NUMBERS, _NEGLIGIBLE = 2048, 2**21, 1e-20


class PayoffSampler(Sampler):
    """`product` has one check for each strike. Its subclasses are the faster ways."""

    reveals, is_continuous = True, False
    has_infinite_variance = False  # as far as is known
    _moneyness: Any = None  # the mean of the underlying less each strike, where put-call parity holds

    def __init__(self, model: Model, product: Product, rate: float, monte_carlo: MonteCarlo) -> None:
        self.model, self.product, self._seed = model, product, monte_carlo.seed
        self.discount = arguments.discount_factor(rate, product.expiry)
        self.forwards, maturities = product.curve(rate)
        floor, ceiling = (self.discount * each + np.zeros(product.strikes.size) for each in self.bounds())
        scale = np.nanmax(self.forwards) * len(product.futures) + np.nan_to_num(abs(product.strikes))
        self.rounding = self.discount * _ROUNDING * scale
        floor = np.where(floor == 0, 0, floor - self.rounding)
        super().__init__(product.observation_dates, maturities, floor, ceiling + self.rounding)
        self.is_constant = not model.has_variance(product.expiry)
        self.is_conditional = monte_carlo.estimator in ("auto", "conditional")
        self.has_controls = self.is_conditional if monte_carlo.control is None else monte_carlo.control
        self._is_bounded = bool(np.isfinite([floor, ceiling]).all())
        # A payoff with a bounded mean grows no faster than the prices, but they may have heavy tails.
        contracts = range(len(product.futures))
        self.has_light_tails = self._is_bounded and all(self.has_moment(4, n) for n in contracts)
        self.work_per_path = 0.7 * maturities.size
        if not self._is_bounded:
            self.caveat = "nothing bounds this payoff, and too few paths carry its variance to judge it by"

    def bounds(self) -> tuple[Floats | float, Floats | float]:
        return self.product.bounds(self.forwards)

    def has_moment(self, order: float, contract: int) -> bool:
        """Whether the contract's last price, or its mean given the variance paths if that is what is read."""
        return has_moment(self.model, order, *self._last_seen(contract), conditional=not self.reveals)

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        prices = np.full((*self.maturities.shape, paths.count), np.nan)
        for rows, snapshot, maturities in zip(prices, snapshots, self.maturities, strict=True):
            trading = ~np.isnan(maturities)
            rows[trading] = snapshot.growth(maturities[trading])
        controls = [prices[date, contract, None] - 1 for date, contract in self._price_controls]
        prices *= self.forwards[:, :, None]
        return self.discount * self.cash(prices)[checks], np.concatenate([snapshots[-1].controls, *controls])

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        cash, bounds = self._probes
        weighted = (cash[checks] - means[:, None]) * np.minimum(chances[:, None], bounds)
        found = np.maximum([-weighted.min(axis=1), weighted.max(axis=1)], 0)
        return found + super().tails(checks, means, chances) if self._is_bounded else found

    def slack(self, means: Floats, batch: int) -> Floats | float:
        return self.rounding * (1 if self.is_constant else 100)  # the quantile tables are good to 1e-9

    def take_sides_of(self, other: "PayoffSampler") -> None:
        """Sample a call or a put wherever `other` does, so that the two have their noise in common."""
        if self._moneyness is not None:
            self._take_sides(other._signs)

    def _take_sides(self, signs: Floats) -> None:
        """By strike, 1 to sample the call and -1 the put. Parity gives the product's own."""
        self._signs, sign = signs, self.product.sign  # type: ignore[attr-defined]
        self.offsets = self.discount * np.where(signs == sign, 0, sign * self._moneyness)

    def _trust_tails(self) -> None:
        """Unless the payoff is known to have an infinite variance."""
        self.has_light_tails = not self.has_infinite_variance
        self.caveat = "the payoff has infinite variance" * self.has_infinite_variance

    @functools.cached_property
    def _price_controls(self) -> list[tuple[int, int]]:
        """The first and last contracts, halfway and at their end. One with no fourth moment is unsound."""
        contracts = {0, len(self.product.futures) - 1} if self.has_controls else set()
        ends = {n: self._last_date(n) for n in contracts if self.has_moment(4, n)}
        return sorted({(date, n) for n, end in ends.items() for date in (end // 2, end)})

    def _last_date(self, contract: int) -> int:
        return int(np.flatnonzero(~np.isnan(self.maturities[:, contract]))[-1])

    def _last_seen(self, contract: int) -> tuple[float, float]:
        date = self._last_date(contract)
        return self.dates[date], float(self.maturities[date, contract])

    def cash(self, prices: Floats) -> Floats:
        """By strike and path, from prices by date, contract and path. A fault in the payoff is bad input."""
        product, shape = self.product, (self.product.strikes.size, prices.shape[-1])
        subject = f"the payoff of {getattr(product, 'name', product.type_name)!r}"
        try:
            with np.errstate(all="ignore"):
                answer = product.payoff(prices.transpose(2, 0, 1))
                cash = np.asarray(answer)
        except (Exception, SystemExit) as error:
            raise InvalidArgument(f"{subject} raised {type(error).__name__}: {error}") from error
        if cash.dtype.kind not in "biuf":
            raise InvalidArgument(f"{subject} returned {repr(answer)[:60]}, not real numbers")
        if cash.shape != shape and (1, *cash.shape) != shape:
            wanted = f"{shape}, by strike and path" if shape[0] > 1 else f"{shape[1:]}, one for each path"
            raise InvalidArgument(f"{subject} returned shape {cash.shape}, not {wanted}")
        if np.ma.is_masked(answer) or np.isnan(cash).any():
            hint = "; a contract's price is NaN after its maturity" * bool(np.isnan(self.maturities).any())
            raise InvalidArgument(f"{subject} returned NaN{hint}")
        if np.isinf(cash).any():
            raise InvalidArgument(f"{subject} returned an infinite value")
        return cash.reshape(shape).astype(float, copy=False)

    @functools.cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        """Discounted cash by strike and probe, and a bound on each probe's chance."""
        returns = self._probe_returns()
        extremes = np.array([np.nanmin(returns, axis=0), np.nanmax(returns, axis=0)])
        cash, bounds = [], []
        for stretch in _STRETCHES:
            by_contract = [
                chance_beyond(self.model, *self._last_seen(n), stretch * extremes[:, n])
                for n in range(returns.shape[1])
            ]
            chances = np.min(by_contract, axis=(0, 1))
            if (kept := chances > _NEGLIGIBLE).any():
                cash.append(self.cash(self.forwards[:, :, None] * np.exp(stretch * returns[:, :, kept])))
                bounds.append(chances[kept])
        return self.discount * np.concatenate(cash, axis=1), np.concatenate(bounds)

    def _probe_returns(self) -> Floats:
        """Log-returns by date, contract and path."""
        maturities = np.unique(self.maturities[~np.isnan(self.maturities)])
        count = int(np.clip(_PROBE_NUMBERS // self.maturities.size, 128, _MOST_PROBES))
        settings = MonteCarlo(scheme="exact", seed=self._seed, steps_per_year=16 / (self.dates[-1] or 1))
        paths = Paths(
            self.model, [Future(1, m) for m in maturities], settings, Run(range(count), _PROBE_STREAM)
        )
        returns = np.full((*self.maturities.shape, count), np.nan)
        for rows, date, read in zip(returns, self.dates, self.maturities, strict=True):
            paths.advance(date)
            paths.reveal()
            trading = ~np.isnan(read)
            rows[trading] = np.log(paths.prices(maturities.searchsorted(read[trading])) + 1e-50)
        return returns
