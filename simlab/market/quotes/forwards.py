"""Parity's forwards in place of a table's futures."""

import numpy as np
import pandas as pd

from simlab.market.quotes.chain import Chain, is_spread
from simlab.market.quotes.parity import implied_forward
from simlab.market.quotes.smiles import smiles_in

NO_FORWARD = "parity gives no forward for this expiry, which needs both calls and puts"
_LISTED = 12  # forwards in the note


def take_parity_forwards(chain: Chain) -> None:
    """A vanilla for which parity gives none is dropped, since the table's own future is not trusted."""
    smiles = smiles_in(chain.kept)
    forwards = {smile: forward for smile in smiles if (forward := implied_forward(smile))}
    futures = pd.Series(np.nan, chain.rows.index)
    for smile, rows in smiles.items():
        if smile in forwards:
            futures[rows] = forwards[smile].price
        else:
            chain.drop(pd.Series(True, rows), NO_FORWARD)
    chain.rows["future"] = chain.rows.future.where(is_spread(chain.rows), futures)
    chain.curve = {smile.maturity: forward.price for smile, forward in reversed(forwards.items())}
    chain.is_by_parity = True
    texts = [f"{forward} at {smile.expiry:.3g} years" for smile, forward in forwards.items()]
    more = f", and {len(texts) - _LISTED} more" if len(texts) > _LISTED else ""
    chain.notes.append(
        f"The futures are the forwards that put-call parity gives: {', '.join(texts[:_LISTED])}{more}."
    )
    if any(smile.is_american for smile in forwards):
        chain.notes.append(
            "Early exercise is valued as on a future. On a spot it differs, and then moves parity's forwards "
            "and the volatilities a little."
        )
