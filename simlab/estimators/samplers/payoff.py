"""The generic estimator: the mean discounted payoff of any product that describes itself.

Nothing is known of a payoff where no path has been, so it is tried on *probes*: paths whose log-returns are
stretched up to fivefold. A probe that pays c more than the mean allows for c p, where p is the lesser of the
chance that went unseen and Chernoff's bound on the chance of so large a return. Where the model has jumps,
however rare, half of the probes are made to jump. A model with a `TailLaw` gives its own probes.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import CalendarSpread, European, Future, Product, standard_type
from analytic.products.asian import Asian
from analytic.products.barrier import Barrier
from analytic.products.digital import Digital
from analytic.products.payoff import Payoff
from analytic.products.positivity import is_positive
from analytic.rates import RateCurve
from simlab.estimators.moment_bounds import chance_beyond, has_moment
from simlab.estimators.samplers.discontinuities import (
    Discontinuities,
    check_clear_of_atom,
    discontinuities_of,
)
from simlab.estimators.samplers.probed_tails import LOST_MEAN, ProbedTails
from simlab.estimators.samplers.sampler import TABLE_ERROR, Discontinuity, Indices, Sampler, Snapshot
from simlab.simulation.dynamics import Dynamics, Paths, units_of
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo

# A standard error needs the second moment, and the error of that estimate needs the fourth.
FOR_VARIANCE, FOR_LIGHT_TAILS = 2, 4
_ROUNDING = 1e-11  # as a share of the prices and the strike: far above the 1e-14 of `elementary.py`
# Some hundreds of paths reach three deviations, so a fivefold stretch reaches 15, where Chernoff's bound is
# below any chance that counts. Probes need only look like paths, so few steps will do.
_STRETCHES, _NEGLIGIBLE_CHANCE = (1, 1.5, 2, 3, 5), 1e-20
_PROBE_STREAM, _PROBE_STEPS = 999, 16
_FEWEST_PROBES, _MOST_PROBES, _PROBE_NUMBERS = 128, 2048, 2**21  # as many as hold that many prices
_ERRORS_OUTWEIGHED = 2  # standard errors, beyond which what paths miss is warned of
_LEAST_GROWTH = 1e-50  # a price may underflow to 0


class _Probes(NamedTuple):
    cash: Floats  # discounted, by strike and probe
    chances: Floats  # by probe: a bound on that of so large a return


def wants_conditioning(monte_carlo: MonteCarlo) -> bool:
    return monte_carlo.estimator in ("auto", "conditional")


def may_condition(dynamics: Dynamics, product: Product, monte_carlo: MonteCarlo) -> bool:
    has_law = dynamics.conditional_law is not None and dynamics.moves_before(product.expiry)
    return has_law and wants_conditioning(monte_carlo)


class PayoffSampler(Sampler):
    """`product` has one check for each strike. Its subclasses are the faster ways."""

    is_conditional, is_continuous = False, False
    has_light_tails = False  # however normal its samples look, it may jump where no path has been
    has_infinite_variance = False  # as far as is known
    _moneyness: Any = None  # the mean of the underlying less each strike, where put-call parity holds

    def __init__(
        self, dynamics: Dynamics, product: Product, rates: RateCurve, monte_carlo: MonteCarlo
    ) -> None:
        if product.is_watched_continuously:
            raise InvalidArgument(
                f"this {product.type_name} is watched at every moment, and a payoff of its own is handed "
                "prices on dates alone; give it dates"
            )
        dynamics = dynamics.starting_from(product.futures, rates, product.expiry)
        self.dynamics, self.product, self.rates = dynamics, product, rates
        if getattr(product, "average", None) == "geometric" and not dynamics.keeps_prices_positive:
            raise InvalidArgument("a geometric average needs prices above 0, and this model's can fall below")
        self._seed = monte_carlo.seed
        self.discount = rates.discount(product.expiry)
        self._accruals = rates.accruals(product.observation_dates, product.expiry)
        self.forwards, maturities = product.curve(rates)
        self._size = max(np.nanmax(abs(self.forwards)), *map(dynamics.price_scale, product.futures))
        scale = self._size * len(product.futures) + np.nan_to_num(abs(product.strikes))
        self.rounding = self.discount * _ROUNDING * scale
        bounds = self.bounds() if self.has_positive_prices else self._range()
        floor, ceiling = (self.discount * np.broadcast_to(each, scale.shape) for each in bounds)
        floor = np.where(floor == 0, 0, floor - self.rounding - self._lost_mean)
        super().__init__(product.observation_dates, maturities, floor, ceiling + self.rounding)
        self.is_constant = not dynamics.moves_before(product.expiry)
        self.has_controls = (
            wants_conditioning(monte_carlo) if monte_carlo.control is None else monte_carlo.control
        )
        self._is_bounded = bool(np.isfinite([floor, ceiling]).all())
        self.has_probed_tails = dynamics.tail_law is not None and standard_type(product) not in (None, Payoff)
        self.work_per_path = 0.7 * maturities.size
        if dynamics.jump_law is not None and isinstance(product, Digital | Barrier):
            check_clear_of_atom(dynamics, self.jumps(), f"the level at which this {product.type_name} pays")

    @functools.cached_property
    def caveat(self) -> str:  # type: ignore[override]
        if self.may_lose_its_mean:
            return LOST_MEAN
        if self._is_bounded or self.has_probed_tails:
            return ""
        return "nothing bounds this payoff, so it can be judged only once enough paths carry its variance"

    @property
    def may_lose_its_mean(self) -> bool:
        """Whether grids may converge to a wrong value, since they keep a mean that the model loses."""
        return self.probed is not None and not self.probed.keeps_mean and not self._is_bounded

    @property
    def follows_its_prices(self) -> bool:
        """Whether the payoff moves no faster than they do."""
        return standard_type(self.product) in (European, CalendarSpread, Asian)

    @functools.cached_property
    def probed(self) -> ProbedTails | None:
        if (law := self.dynamics.tail_law) is None:
            return None
        return ProbedTails(law, self.product, self.maturities, self._discounted_cash, self._seed)

    @property
    def has_positive_prices(self) -> bool:
        return self.dynamics.keeps_prices_positive and is_positive(self.product)

    def bounds(self) -> tuple[Floats | float, Floats | float]:
        """Asked only if it `has_positive_prices`."""
        return self.product.accrued_bounds(self.forwards, self.rates)

    def has_moment(self, order: float, contract: int) -> bool:
        """Whether the contract's last price, or its mean given the variance paths if that is what is read."""
        if order >= FOR_LIGHT_TAILS and self._has_heavy_jumps:
            return False
        return has_moment(self.dynamics, order, *self._last_seen(contract), self.is_conditional)

    def all_have_moment(self, order: float) -> bool:
        return all(self.has_moment(order, contract) for contract in range(len(self.product.futures)))

    @functools.cached_property
    def discontinuities(self) -> Discontinuities:
        return discontinuities_of(self.product, self.rates)

    def jumps(self) -> Sequence[Discontinuity]:
        return self.discontinuities.jumps

    def samples(self, checks: Indices, snapshots: Sequence[Snapshot], paths: Paths) -> tuple[Floats, Floats]:
        prices = np.full((*self.maturities.shape, paths.count), np.nan)
        for rows, snapshot, maturities in zip(prices, snapshots, self.maturities, strict=True):
            trading = ~np.isnan(maturities)
            rows[trading] = snapshot.growth(maturities[trading])
        controls = [prices[date, contract, None] - 1 for date, contract in self._price_controls]
        prices *= units_of(self.forwards)[:, :, None]
        return self.discount * self.cash(prices)[checks], np.concatenate([snapshots[-1].controls, *controls])

    def tails(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        # On both sides, since a control extends a rise beyond the paths, and a knock-out then loses all that.
        return np.tile(self._allowances(checks, means, chances), (2, 1))

    def hides_tails(self, means: Floats, errors: Floats, paths: int) -> bool:
        """Whether weighted probes show that so many paths are likely to miss more than their errors."""
        if self.probed is None or self.is_constant:
            return False
        missed = self.probed.shortfalls(np.arange(means.size), means, np.full_like(means, 1 / paths))
        return bool((missed > _ERRORS_OUTWEIGHED * errors + self.rounding).any())

    def fixed_error(self, means: Floats, batch: int) -> Floats | float:
        if self.is_constant:
            return self.rounding
        return self.rounding * (TABLE_ERROR / _ROUNDING) + self._lost_mean

    def take_sides_of(self, other: "PayoffSampler") -> None:
        """Sample a call or a put wherever `other` does, so that the two have their noise in common."""
        if self._moneyness is not None:
            self._take_sides(other._signs)

    def cash(self, prices: Floats) -> Floats:
        """By strike and path, from prices by date, contract and path. A fault in the payoff is bad input."""
        product, shape = self.product, (self.product.strikes.size, prices.shape[-1])
        subject = f"the payoff of {getattr(product, 'name', product.type_name)!r}"
        try:
            with np.errstate(all="ignore"):
                answer = product.accrued_payoff(prices.transpose(2, 0, 1), self._accruals)
                cash = np.asarray(answer)
        except (Exception, SystemExit) as error:
            raise InvalidArgument(f"{subject} raised {type(error).__name__}: {error}") from error
        if cash.dtype.kind not in "biuf":
            raise InvalidArgument(f"{subject} returned {repr(answer)[:60]}, not real numbers")
        if cash.shape != shape and (1, *cash.shape) != shape:
            wanted = f"{shape}, by strike and path" if shape[0] > 1 else f"{shape[1:]}, one for each path"
            if isinstance(product, Payoff):
                wanted += f", or {shape[1], len(prices)}, by path and date"
            raise InvalidArgument(f"{subject} returned shape {cash.shape}, not {wanted}")
        if np.ma.is_masked(answer) or np.isnan(cash).any():
            hint = "; a contract's price is NaN after its maturity" if np.isnan(self.maturities).any() else ""
            raise InvalidArgument(f"{subject} returned NaN{hint}")
        if np.isinf(cash).any():
            raise InvalidArgument(f"{subject} returned an infinite value")
        return cash.reshape(shape).astype(float, copy=False)

    def _range(self) -> tuple[Floats | float, Floats | float]:
        """Of the payoff. Where prices stay positive, a ceiling that holds for an infinite mean is one."""
        law, (least, most) = self.dynamics.tail_law, self.product.payoff_range()
        if law and law.never_falls_below_zero and standard_type(self.product) and is_positive(self.product):
            with np.errstate(invalid="ignore"):
                most = np.fmin(most, self.product.accrued_bounds(self.forwards * np.inf, self.rates)[1])
        return least, most

    @property
    def _lost_mean(self) -> float:
        """What a payoff that grows as its prices do may owe to a loss of their means too small to refuse."""
        law = self.dynamics.tail_law
        if law is None or math.isinf(law.lost_share) or standard_type(self.product) is Digital:
            return 0.0
        return self.discount * law.lost_share * self._size * len(self.product.futures)

    def _allowances(self, checks: Indices, means: Floats, chances: Floats) -> Floats:
        if self.may_lose_its_mean:
            return np.full_like(means, np.inf)
        whole_range = (self.ceiling - self.floor)[checks] if self._is_bounded else 0.0
        if self.probed is None:
            probes = self._probes
            weighted = (probes.cash[checks] - means[:, None]) * np.minimum(chances[:, None], probes.chances)
            return np.abs(weighted).max(axis=1) + chances * whole_range
        if self._is_bounded and not self.follows_its_prices:
            return self.probed.allowances(checks, means, chances, whole_range)
        return self.probed.allowances(checks, means, chances, self.discount * self.probed.typical_move)

    def _discounted_cash(self, prices: Floats) -> Floats:
        return self.discount * self.cash(prices)

    def _take_sides(self, signs: Floats) -> None:
        """By strike, 1 to sample the call and -1 the put. Parity gives the product's own."""
        self._signs, sign = signs, self.product.sign  # type: ignore[attr-defined]
        self.offsets = self.discount * np.where(signs == sign, 0, sign * self._moneyness)

    @property
    def _has_fixed_law(self) -> bool:
        law = self.dynamics.conditional_law
        return self.is_conditional and law is not None and law.is_fixed

    @functools.cached_property
    def _has_heavy_jumps(self) -> bool:
        law, contracts = self.dynamics.jump_law, range(len(self.product.futures))
        return law is not None and any(law.are_heavy(*self._last_seen(n)) for n in contracts)

    def _may_control_by_price(self, date: float) -> bool:
        """A price's mean owes something to jumps, so it is no control where they may go unseen."""
        law = self.dynamics.jump_law
        return self.has_controls and (law is None or not law.are_rare(date))

    @functools.cached_property
    def _price_controls(self) -> list[tuple[int, int]]:
        """The first and last contracts, halfway and at their end. One with no fourth moment is unsound."""
        contracts = {0, len(self.product.futures) - 1} if self.has_controls else set()
        ends = {n: self._last_date(n) for n in contracts if self.has_moment(FOR_LIGHT_TAILS, n)}
        places = sorted({(date, n) for n, end in ends.items() for date in (end // 2, end)})
        return [(date, n) for date, n in places if self._may_control_by_price(self.dates[date])]

    def _last_date(self, contract: int) -> int:
        return int(np.flatnonzero(~np.isnan(self.maturities[:, contract]))[-1])

    def _last_seen(self, contract: int) -> tuple[float, float]:
        date = self._last_date(contract)
        return self.dates[date], float(self.maturities[date, contract])

    @functools.cached_property
    def _probes(self) -> _Probes:
        returns = self._probe_returns()
        extremes = np.array([np.nanmin(returns, axis=0), np.nanmax(returns, axis=0)])
        cash, bounds = [], []
        for stretch in _STRETCHES:
            by_contract = [
                chance_beyond(self.dynamics, *self._last_seen(n), stretch * extremes[:, n])
                for n in range(returns.shape[1])
            ]
            chances = np.min(by_contract, axis=(0, 1))
            if (kept := chances > _NEGLIGIBLE_CHANCE).any():
                cash.append(self.cash(self.forwards[:, :, None] * np.exp(stretch * returns[:, :, kept])))
                bounds.append(chances[kept])
        return _Probes(self.discount * np.concatenate(cash, axis=1), np.concatenate(bounds))

    def _probe_returns(self) -> Floats:
        """Log-returns by date, contract and path."""
        maturities = np.unique(self.maturities[~np.isnan(self.maturities)])
        count = int(np.clip(_PROBE_NUMBERS // self.maturities.size, _FEWEST_PROBES, _MOST_PROBES))
        grid = MonteCarlo(
            scheme="exact", seed=self._seed, steps_per_year=_PROBE_STEPS / (self.dates[-1] or 1)
        )
        futures = [Future(1, maturity) for maturity in maturities]
        run = Run(range(count), _PROBE_STREAM)
        sets = [self.dynamics.paths(futures, grid, run)]
        if (law := self.dynamics.jump_law) is not None and not self.is_constant:
            sets.append(law.probes(futures, grid, run, self.dates[-1]))
        return np.concatenate([self._returns_of(paths) for paths in sets], axis=-1)

    def _returns_of(self, paths: Paths) -> Floats:
        maturities = paths.maturities
        returns = np.full((*self.maturities.shape, paths.count), np.nan)
        for rows, date, read in zip(returns, self.dates, self.maturities, strict=True):
            paths.advance(date)
            paths.draw_hidden()
            trading = ~np.isnan(read)
            rows[trading] = np.log(paths.prices(maturities.searchsorted(read[trading])) + _LEAST_GROWTH)
        return returns


class KnownPayoffSampler(PayoffSampler):
    """A faster way. It knows its payoff, so its tails are in doubt only if the variance is out of reach."""

    is_continuous = True

    @functools.cached_property
    def has_light_tails(self) -> bool:  # type: ignore[override]
        return not (self.has_infinite_variance or self._has_heavy_jumps)

    @functools.cached_property
    def caveat(self) -> str:  # type: ignore[override]
        return "the payoff has infinite variance" if self.has_infinite_variance else ""
