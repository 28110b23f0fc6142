"""A barrier on dates, where the log-price has independent Gaussian steps. It guides a diagnosis, and no more.

The density of the paths that have not hit is carried from date to date: it is convolved with a step's normal
law by Fourier transforms, and cut at the barrier, which lies on the edge of a cell. The midpoint rule then
errs as a shift of the barrier by about width^2 / (24 deviation), for a cell's width and a step's deviation.
"""

import math

import numpy as np

from analytic.arrays import Floats
from analytic.barrier.clock import Clock
from analytic.model import Model
from analytic.products.barrier import Barrier
from analytic.rates import RateCurve

_CELLS_PER_DEVIATION, _FEWEST_CELLS = 24, 4096
_REACH = 7  # deviations of the whole return
_MOST_WORK = 3e7  # cells times dates: about a second
_MOST_VARIANCE = 4.0  # beyond which a price would magnify the transforms' rounding


def dated_prices(model: Model, product: Barrier, rates: RateCurve) -> Floats | None:
    """None where the steps are not such, or would take too much work."""
    if not model.has_fixed_variances or (product.has_spot and model.is_damped) or product.is_settled:
        return None
    assert product.dates is not None
    clock, dates = Clock(model, product, rates), [date for date in product.observation_dates if date > 0]
    if not dates:
        return None
    variances = clock.variances([0.0, *dates])
    means = clock.carries([0.0, *dates]) - variances / 2
    if not (np.diff(variances).min() > 0 and variances[-1] < _MOST_VARIANCE):
        return None
    reach = _REACH * math.sqrt(variances[-1]) + variances[-1] + abs(means).max()
    needed = 2 * reach * _CELLS_PER_DEVIATION / math.sqrt(np.diff(variances).min())
    count = 2 ** math.ceil(math.log2(max(needed, _FEWEST_CELLS)))
    if count * len(dates) > _MOST_WORK:
        return None

    width, level = 2 * reach / count, math.log(product.barrier / product.future.price)
    returns = level + width * (np.arange(count) - count // 2 - round(level / width) + 0.5)
    prices, frequencies = product.future.price * np.exp(returns), 2 * np.pi * np.fft.rfftfreq(count, width)
    today = np.exp(1j * frequencies * returns[0])

    def step(mean: float, variance: float) -> Floats:
        return np.exp(-1j * frequencies * mean - frequencies**2 * variance / 2)

    transform, rebates = today, 0.0
    for date, mean, variance in zip(dates, np.diff(means), np.diff(variances), strict=True):
        untouched = np.fft.irfft(transform * step(mean, variance), count)
        if date <= product.dates[-1]:
            is_hit = product.is_beyond(prices)
            rebates += rates.discount(date) * untouched[is_hit].sum()
            untouched[is_hit] = 0
        transform = np.fft.rfft(untouched)
    vanillas, discount = product.intrinsic(prices), rates.discount(product.expiry)
    if product.knocks_out:
        return discount * vanillas @ untouched + product.rebate * rebates
    touched = np.fft.irfft(today * step(means[-1], variances[-1]), count) - untouched
    return discount * (vanillas @ touched + product.rebate * untouched.sum())
