"""American quotes are converted at one rate. Under a curve, their premiums depend on its forward rates."""

import warnings

import numpy as np

from analytic.american.conversion import european_equivalent
from analytic.arrays import Floats
from analytic.calibration.quotes import black_volatilities
from analytic.errors import NoSolutionWarning
from analytic.products import American
from simlab.io.tables.account import rows_at
from simlab.market.quotes.chain import Chain
from simlab.market.quotes.cleaning import products_of

_NOTICEABLE = 1e-4  # in volatility: the last digit of a fit's errors


def note_flattened_curve(chain: Chain) -> None:
    """Say how far a premium moves if the least or the greatest forward rate holds throughout."""
    if (curve := chain.zero_rates) is None:
        return
    americans = chain.kept[(chain.kept.exercise == "american") & chain.kept.price.notna()]
    lines, largest = [], 0.0
    for product, rows in products_of(americans):
        if curve.is_flat_until(product.expiry):
            continue
        prices = rows.price.to_numpy()
        used = _premiums(product, prices, curve(product.expiry))
        least, most = (_premiums(product, prices, rate) for rate in curve.forward_range(product.expiry))
        doubts = np.nan_to_num(np.fmax(np.abs(least - used), np.abs(most - used)))
        lines += rows.line[doubts > _NOTICEABLE].tolist()
        largest = max(largest, doubts.max())
    if lines:
        chain.notes.append(
            f"The American prices of {rows_at(lines)} are converted at the zero rate to their expiry, though "
            "early exercise depends on the whole curve. Their volatilities may be off by up to "
            f"{100 * largest:.2f} points."
        )


def _premiums(product: American, prices: Floats, rate: float) -> Floats:
    """Of early exercise, in volatility. NaN for a price that is outside its bounds at this rate."""
    with warnings.catch_warnings(action="ignore", category=NoSolutionWarning):
        converted = np.ravel(european_equivalent(product, prices, rate))
    european = product.as_european()
    return black_volatilities(european, prices, rate) - black_volatilities(european, converted, rate)
