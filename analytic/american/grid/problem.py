"""The optimal stopping problem of an option with a strike of 1.

Let x be the log of the forward to the expiry, and u(t, x, v) the option's value discounted to today. With
w = exp(-damping (maturity - t)) for each factor, wherever the option is held

    u_t + (sum over all factors of w^2 v) (u_xx - u_x) / 2
        + sum over random variances of (kappa (theta - v) u_v + sigma^2 v u_vv / 2 + rho sigma w v u_xv) = 0,

which is the equation of Heston (1993) for each factor of Schneider and Tavin. A variance that is not random
is a known function of time. Rates and dividends appear only in what exercise pays, of which u is at least

    sign (asset(t) exp(x) - cash(t)).

With R and Q the integrals of the rate and the yield, cash = exp(-R(t)) and asset = exp(Q(T) - Q(t) - R(T)).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from analytic.american.calls import require_one_state
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import Model, StochasticFactor, factor_model
from analytic.products import American
from analytic.rates import RateCurve
from analytic.transform.covariance import expected_covariance

MOST_RANDOM_VARIANCES = 2
LEAST_DEVIATION = 1e-7  # less adds under a tenth of the finest tolerance to a price


@dataclass(frozen=True)
class Problem:
    model: Model
    product: American
    rates: RateCurve

    def __post_init__(self) -> None:
        if factor_model(self.model).has_steps or self.model.has_jumps:
            raise InvalidArgument(
                "method 'finite-difference' is for constant parameters, and takes neither Steps nor a "
                "JumpFactor: simlab.price values the option by simulation"
            )
        if (count := len(self.random_factors)) > MOST_RANDOM_VARIANCES:
            raise InvalidArgument(
                f"method 'finite-difference' takes up to {MOST_RANDOM_VARIANCES} random variances, and the "
                f"model has {count}: simlab.price values the option by simulation"
            )
        require_one_state(self.model, self.product)

    @cached_property
    def random_factors(self) -> list[StochasticFactor]:
        return [factor for factor in self._factors if factor.is_random]

    @cached_property
    def deviation(self) -> float:
        """Of x at the expiry."""
        return math.sqrt(expected_covariance(self.model, self.product.expiry, [self._maturity]).item())

    @cached_property
    def moneyness(self) -> Floats:
        """Today's exp(x), for each strike."""
        return self.product.future.forward(self.product.expiry, self.rates) / self.product.strikes

    @property
    def is_still(self) -> bool:
        return self.deviation < LEAST_DEVIATION

    @property
    def is_continuous(self) -> bool:
        return self.product.exercise_dates is None

    @property
    def can_exercise_today(self) -> bool:
        return self.product.exercise_dates is None or self.product.exercise_dates[0] == 0

    @property
    def exercise_today(self) -> Floats:
        """What it pays, by strike, or 0 if it is not allowed."""
        if not self.can_exercise_today:
            return np.zeros_like(self.moneyness)
        return self.product.intrinsic(self.product.future.price)[:, 0]

    @cached_property
    def dates(self) -> Floats:
        """Today, the expiry, and between them the exercise dates, or else the changes of the rate."""
        expiry = self.product.expiry
        if self.product.exercise_dates is not None:
            return np.union1d([0.0], self.product.exercise_dates)
        changes = [] if self.rates.is_flat_until(expiry) else self.rates.changes_before(expiry)
        return np.array([0.0, *changes, expiry])

    def cash(self, times: Floats) -> Floats:
        return np.exp(-self.rates.integral(times))

    def asset(self, times: Floats) -> Floats:
        future, expiry = self.product.future, self.product.expiry
        yield_left = future.yield_integral(expiry, self.rates) - future.yield_integral(times, self.rates)
        return self.rates.discount(expiry) * np.exp(yield_left)

    def payoffs(self, date: float, forwards: Floats) -> Floats:
        """Of exercise on `date`, discounted to today. They are below 0 out of the money."""
        return self.product.sign * (self.asset(np.array(date)) * forwards - self.cash(np.array(date)))

    def mean_weight(self, damping: float, times: Floats, decay: float = 0.0) -> Floats:
        """The mean of exp(-damping (maturity - t) - decay t) between each of `times` and the next."""
        exponents = -damping * (self._maturity - times) - decay * times
        return np.exp(np.maximum(exponents[:-1], exponents[1:])) * exprel(-abs(np.diff(exponents)))

    def known_variance(self, times: Floats) -> Floats:
        """The mean of the sum of w^2 v between each of `times` and the next, where v is not random."""
        total = np.zeros(times.size - 1)
        for factor in self._factors:
            if not factor.is_random:
                lasting = self.mean_weight(2 * factor.damping, times)
                fading = self.mean_weight(2 * factor.damping, times, factor.kappa)
                total += factor.v0 * fading + factor.theta * (lasting - fading)
        return total

    def prices_at_no_volatility(self) -> Floats:
        """Exercise is on one of `dates`, or between two where the payoff's derivative in time is 0."""
        dates = self.dates
        cash, assets = self.cash(dates), np.outer(self.moneyness, self.asset(dates))
        candidates = [assets[:, 1:] - cash[1:]]
        if self.is_continuous and dates[-1] > 0:
            interest, dividend = -np.diff(np.log(cash)), -np.diff(np.log(self.asset(dates)))
            with np.errstate(divide="ignore", invalid="ignore"):  # where there is no such time
                shares = np.log(interest * cash[:-1] / (dividend * assets[:, :-1])) / (interest - dividend)
            shares = np.nan_to_num(shares).clip(0, 1)
            candidates.append(
                assets[:, :-1] * np.exp(-dividend * shares) - cash[:-1] * np.exp(-interest * shares)
            )
        later = (self.product.sign * np.hstack(candidates)).max(axis=1, initial=0)
        return np.maximum(self.product.strikes * later, self.exercise_today)

    @property
    def _factors(self) -> list[StochasticFactor]:
        return [factor.as_stochastic() for factor in self.model.factors]

    @property
    def _maturity(self) -> float:
        return self.product.future.maturity_on(self.product.expiry)
