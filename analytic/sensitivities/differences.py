"""Greeks by finite differences of fourth order, for the prices that are not one Fourier integral.

With V_n the change in the price after n steps of h in one argument,

    V' = (V_-2 - 8 V_-1 + 8 V_1 - V_2) / (12 h),    V'' = (-V_-2 + 16 V_-1 + 16 V_1 - V_2) / (12 h^2),

or, on one side, V' = (48 V_1 - 36 V_2 + 16 V_3 - 3 V_4) / (12 h) (Fornberg 1988).

The first step is kept if a formula of lower order agrees. Otherwise it is halved, so that it clears a narrow
peak or an exercise boundary. The error of a derivative D of order m is then taken as

    |D(h) - D(2h)|  +  noise / h^m.

The noise is the error of the prices. An inversion's is a smooth ripple, on which small steps settle as well
as on the price itself, so agreement alone proves nothing. It shows on the way down: h^m |D(h) - D(2h)| falls
at least 32 times a halving where the price is smooth, but stays level on noise.

Today's prices and the rate move with the inverted law held, so its errors cancel. Time and the rate move on
one side: the first date may be too near to step over, and early exercise begins to pay at a rate of 0.
"""

import functools
import math
import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np

from analytic import work
from analytic.arrays import Floats, Repricer
from analytic.errors import AccuracyWarning
from analytic.model import Model
from analytic.products import Product
from analytic.products.barrier import Barrier
from analytic.products.digital import Digital
from analytic.rates import RateCurve
from analytic.transform.covariance import expected_covariance

P = TypeVar("P", bound=Product)


class _Stencil(NamedTuple):
    """The rows are for the first derivative and perhaps the second, in twelfths."""

    steps: tuple[int, ...]
    weights: tuple[tuple[int, ...], ...]
    errors: tuple[tuple[int, ...], ...]  # the weights, less those of a formula of lower order


_CURVATURE = _Stencil((-2, -1, 1, 2), ((1, -8, 8, -1), (-1, 16, 16, -1)), ((1, -2, 2, -1), (-1, 4, 4, -1)))
_CENTRAL = _Stencil((-2, -1, 1, 2), ((1, -8, 8, -1),), ((1, -2, 2, -1),))
_ONE_SIDED = _Stencil((1, 2, 3, 4), ((48, -36, 16, -3),), ((12, -18, 12, -3),))
_ONE_SIDED_CURVATURE = _Stencil(
    (1, 2, 3, 4, 5),
    ((48, -36, 16, -3, 0), (-154, 214, -156, 61, -10)),
    ((24, -30, 16, -3, 0), (-94, 166, -144, 61, -10)),
)

_AGREED = 1e-3  # the relative error of the lower order, at which that of the fourth is about its square
_SETTLED = 1e-4  # a relative change on halving. The error that is left is a fifteenth of it
_LEAST_FALL = 4  # on halving, of a change in price that is not noise
_MOST_HALVINGS = 12
# Of the underlying's deviation, a volatility, the mean date and 1 / expiry.
_PRICE_STEP, _VOLATILITY_STEP, _TIME_STEP, _RATE_STEP = 0.04, 0.02, 0.005, 1e-4
_SMALL = 0.01  # of a Greek's size at the money. The error of a smaller one is measured against this
_MOST_NOISE = 1e-7  # of the underlying's price, or a digital's cash: a hundred times the formulas' aim
_TOLERATED = 0.01  # with no warning


@work.limited(work.FOR_MANY_PRICES)
def by_differences(
    model: Model, product: Product, rates: RateCurve, repricer: Callable[[Model, Any, RateCurve], Repricer]
) -> dict[str, Floats]:
    """Each with a last axis for the strikes."""
    budget = work.left()
    prices, reprice = np.array([each.price for each in product.futures]), repricer(model, product, rates)
    value, date = reprice(prices, rates), float(np.mean(product.observation_dates))
    _require_work_for_the_rest(model, budget - work.left())
    deviation = _deviation(model, product, date)
    stencil, scale = _price_stencil(product, deviation)
    differences = _differences_of(value, model, product, date)

    def along(move: Floats) -> Floats:
        return differences(lambda h: reprice(prices + h * move, rates), stencil, scale, _PRICE_STEP)

    def vega(n: int) -> Floats:
        roots = model.volatilities
        if roots[n] == 0:  # the price is an even function of it
            return np.zeros_like(value)

        def moved(h: float) -> Floats:
            return repricer(model.with_volatility(n, roots[n] + h), product, rates)(prices, rates)

        return differences(moved, _CENTRAL, max(roots[n], max(roots) / 10), _VOLATILITY_STEP)[0]

    def earlier(years: float) -> Floats:
        model_then, rates_then = model.after(-years, product.expiry), rates.after(-years, product.expiry)
        return repricer(model_then, postponed(product, years), rates_then)(prices, rates_then)

    def at_higher_rates(change: float) -> Floats:
        return reprice(prices, rates.shifted(change))

    found = _in_prices(along, prices) | {
        "vega": np.array([vega(n) for n in range(len(model.volatilities))]),
        "theta": -differences(earlier, _ONE_SIDED, date or 1e-4, _TIME_STEP)[0],
        "rho": differences(at_higher_rates, _ONE_SIDED, 1 / (1 + date), _RATE_STEP)[0],
    }
    if (is_doubtful := ~(differences.doubts <= _TOLERATED)).any():
        message = (
            f"the Greeks at strike {product.strikes[is_doubtful][0]:g} may be out by over {_TOLERATED:.0%}, "
            "as the price is not smooth there, or bends too sharply for its own accuracy"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return found


def _require_work_for_the_rest(model: Model, one_price: int) -> None:
    """Refuse now if even the fewest differences would run out: theta and each vega invert the law anew."""
    work.require(one_price * len(_CENTRAL.steps) * (1 + int(np.count_nonzero(model.volatilities))))


class _Trial(NamedTuple):
    """At one step. The arrays are by order and strike."""

    derivatives: Floats
    lower_order_error: Floats
    per_price: Floats  # 1 / h^m: from an error in the prices to one in the derivatives


class _Differences:
    """Derivatives of the prices `value`, whose own errors are at most `most_noise`.

    `doubts` has each strike's largest error so far, relative to the derivative plus `small`.
    """

    def __init__(self, value: Floats, small: float, most_noise: float) -> None:
        self._value, self._small, self._most_noise = value, small, most_noise
        self.doubts = np.zeros(value.size)

    def __call__(
        self, moved: Callable[[float], Floats], stencil: _Stencil, scale: float, step: float
    ) -> Floats:
        """By order and strike. `step` is the first to try, as a share of `scale`."""
        orders = 1 + np.arange(len(stencil.weights))[:, None]
        change = functools.cache(lambda share: moved(share * scale) - self._value)  # halving reuses two

        def trial(halvings: int) -> _Trial:
            h = step / 2**halvings
            twelfths = np.array([change(n * h) for n in stencil.steps]) / 12
            derivatives, errors = (np.dot(each, twelfths) / h**orders for each in stencil[1:])
            return _Trial(derivatives, abs(errors), 1 / h**orders)

        first = trial(0)
        doubts = self._relative(first.lower_order_error, first) ** 2
        best, is_open = first.derivatives, ~(doubts <= _AGREED**2).all(axis=0)
        trials = [first]
        while is_open.any() and len(trials) <= _MOST_HALVINGS:
            trials.append(trial(len(trials)))
            found, errors, is_final = self._best_of(trials)
            best, doubts = np.where(is_open, found, best), np.where(is_open, errors, doubts)
            is_open &= ~is_final.all(axis=0)
        self.doubts = np.maximum(self.doubts, doubts.max(axis=0))
        return best / scale**orders

    def _relative(self, errors: Floats, trial: _Trial) -> Floats:
        return errors / (abs(trial.derivatives) + self._small)

    def _best_of(self, trials: list[_Trial]) -> tuple[Floats, Floats, Floats]:
        """The derivatives with the least errors, those errors, and whether a smaller step is of no use."""
        every = _Trial(*map(np.array, zip(*trials, strict=True)))  # with a first axis for the step
        halved = _Trial(*(column[1:] for column in every))
        changes = abs(np.diff(every.derivatives, axis=0))
        from_noise = self._relative(self._noise(changes / halved.per_price) * halved.per_price, halved)
        # Two steps may agree by chance, but hardly with the lower order too.
        from_step = np.maximum(
            self._relative(changes, halved), self._relative(halved.lower_order_error, halved) ** 2
        )
        errors = from_step + from_noise
        least, place = errors.min(axis=0), errors.argmin(axis=0)[None]
        is_final = (least <= _SETTLED) | (from_noise[-1] >= least)
        return np.take_along_axis(halved.derivatives, place, axis=0)[0], least, is_final

    def _noise(self, in_price: Floats) -> Floats:
        """By strike: the largest change that is small, and yet hardly fell when the step was halved."""
        sizes = in_price.max(axis=1)
        is_noise = (sizes[1:] > sizes[:-1] / _LEAST_FALL) & (sizes[1:] <= self._most_noise)
        return np.where(is_noise, sizes[1:], 0).max(axis=0, initial=0)


def _differences_of(value: Floats, model: Model, product: Product, date: float) -> _Differences:
    if isinstance(product, Digital):
        return _Differences(value, small=_SMALL, most_noise=_MOST_NOISE)
    level = max(each.price for each in product.futures)
    small = _SMALL * level * _deviation(model, product, date)
    if product.early_exercise:  # the kink at its boundary would pass for noise
        return _Differences(value, small, most_noise=0.0)
    return _Differences(value, small, most_noise=_MOST_NOISE * level)


def _in_prices(along: Callable[[Floats], Floats], prices: Floats) -> dict[str, Floats]:
    """A cross gamma comes from the curvature as one price rises and the other falls."""
    moves = np.diag(prices)
    delta, own = np.array([along(move) for move in moves]).swapaxes(0, 1)
    gamma = np.eye(len(prices))[:, :, None] * own
    for i, j in combinations(range(len(prices)), 2):
        gamma[i, j] = gamma[j, i] = (own[i] + own[j] - 4 * along((moves[i] - moves[j]) / 2)[1]) / 2
    return {"delta": delta / prices[:, None], "gamma": gamma / np.outer(prices, prices)[:, :, None]}


def _deviation(model: Model, product: Product, date: float) -> float:
    """Of the first underlying's log-return. A spread bends over less."""
    maturity = max(product.futures[0].maturity_on(date), date)
    return min(max(math.sqrt(expected_covariance(model, date, [maturity]).item()), 1e-4), 1.0)


def _price_stencil(product: Product, deviation: float) -> tuple[_Stencil, float]:
    """With the scale of its steps. A barrier's price has a kink at the barrier, so they lead away from it."""
    if isinstance(product, Barrier):
        distance = product.barrier / product.future.price - 1
        if abs(distance) <= _PRICE_STEP * max(_CURVATURE.steps) * deviation:
            return _ONE_SIDED_CURVATURE, -math.copysign(deviation, distance)
    return _CURVATURE, deviation


def postponed(product: P, years: float) -> P:
    """As it stood `years` ago, at today's prices. A fixing of today is known, and stays where it is."""

    def later(time: float) -> float:
        return time + years

    def date(time: float) -> float:
        is_known = time == 0 and product.expiry > 0
        return time if is_known else later(time)

    return product.rewritten(futures=[each.retimed(later) for each in product.futures], date=date)
