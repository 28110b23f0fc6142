"""Under a curve of rates, the premium in an American quote depends on the forward rates up to its expiry."""

import warnings

import numpy as np

from analytic.american.conversion import european_equivalent
from analytic.calibration.quotes import price_bounds
from analytic.errors import NoSolutionWarning
from simlab.market.forward_rates import forward_rates
from simlab.market.quotes.chain import Chain
from simlab.market.quotes.cleaning import EUROPEAN_PRICE, products_of


def convert_on_the_curve(chain: Chain) -> None:
    """Give American quotes their European prices, for which the zero rate to expiry is enough."""
    if (zero_rates := chain.zero_rates) is None:
        return
    chain.rows[EUROPEAN_PRICE] = np.nan
    for product, rows in products_of(chain.kept[chain.kept.exercise == "american"]):
        if rows.price.isna().any() or zero_rates.is_flat_until(product.expiry):
            continue
        with warnings.catch_warnings(action="ignore", category=NoSolutionWarning):
            prices = european_equivalent(product, rows.price.to_numpy(), forward_rates(zero_rates, [product]))
        lower, upper = price_bounds(product.as_european(), zero_rates(product.expiry))
        is_usable = (lower < prices) & (prices < upper)
        chain.rows.loc[rows.index, EUROPEAN_PRICE] = prices
        chain.rows.loc[rows.index[~is_usable], "reason"] = "price fixes no volatility on this curve of rates"
