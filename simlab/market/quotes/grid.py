"""Choosing the quotes to fit from a full chain."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from analytic.arrays import Floats
from simlab.market.quotes.chain import Chain, distance_from_money, intrinsic_value, is_spread

# Schneider and Tavin, section 4.2: five expiries from two months to four years, and seven strikes.
PAPER_EXPIRIES = (1 / 6, 0.5, 1.0, 2.0, 4.0)
PAPER_MONEYNESS = (0.6, 0.8, 0.9, 1.0, 1.1, 1.2, 1.5)
_MONEYNESS_REACH = 0.05  # how far a listed strike may lie from the level that it stands for
_MISSING_STRIKE = 0.05  # a level with no strike counts against an expiry as much as being 5% further off
_SPREAD_STRIKES = 3


def keep_grid(chain: Chain, expiries: Floats, moneyness: Floats) -> None:
    """Keep the vanillas nearest to a grid. Each listed expiry and strike stands for at most one level."""
    vanillas = chain.kept[~is_spread(chain.kept)]
    sides = vanillas.groupby("expiry").kind.transform("nunique")
    in_the_money = (intrinsic_value(vanillas) > 0) & (sides > 1)
    chain.drop(in_the_money, "in the money")
    vanillas = vanillas[~in_the_money]
    strikes = {expiry: _grid_strikes(smile, moneyness) for expiry, smile in vanillas.groupby("expiry")}
    listed = np.array([expiry for expiry, found in strikes.items() if len(found)])
    missing = np.array([len(moneyness) - len(strikes[expiry]) for expiry in listed])
    gaps = np.abs(listed[:, None] / expiries - 1) + _MISSING_STRIKE * missing[:, None]
    chosen = listed[linear_sum_assignment(gaps**2)[0]]
    chain.drop(~vanillas.expiry.isin(chosen), "expiry is not on the grid")
    on_grid = vanillas.index.to_series().isin([row for expiry in chosen for row in strikes[expiry]])
    chain.drop(~on_grid, "strike is not on the grid")


def keep_liquid_spreads(chain: Chain, months: int) -> None:
    """Keep the strikes nearest to the money, on the first `months` expiries."""
    spreads = chain.kept[is_spread(chain.kept)].sort_values("strike")
    chain.drop(spreads.expiry.rank(method="dense") > months, f"spread is beyond the first {months} expiries")
    distance = distance_from_money(spreads).abs()
    place = distance.groupby([spreads.expiry, spreads.far_maturity]).rank(method="first")
    chain.drop(place > _SPREAD_STRIKES, f"spread is not among the {_SPREAD_STRIKES} nearest to the money")


def _grid_strikes(smile: pd.DataFrame, moneyness: Floats) -> pd.Index:
    """The rows that match, one to one, the levels that have a strike within reach."""
    smile = smile.sort_values("strike")
    gaps = np.abs((smile.strike / smile.future).to_numpy()[:, None] - moneyness).round(12)
    rows, levels = linear_sum_assignment(np.minimum(gaps, _MONEYNESS_REACH) ** 2)
    return smile.index[rows[gaps[rows, levels] <= _MONEYNESS_REACH]]
