"""Whether a table's strikes are in the unit of its futures."""

import numpy as np
from numpy.typing import ArrayLike

from analytic.errors import InvalidArgument
from simlab.io.tables.table import Table

_FAR_STRIKES = 5  # times the future, or that part of it


def check_strikes(table: Table, strikes: ArrayLike, futures: ArrayLike, most: float = _FAR_STRIKES) -> None:
    """Refuse strikes of which half are `most` times further than their futures, unless a scale is given."""
    ratios = np.divide(strikes, futures)
    if not ratios.size or not {"strike", "future", "spot"}.isdisjoint(table.scales) or "strike" not in table:
        return
    if not 1 / most < (ratio := float(np.median(ratios))) < most:
        factor = 10.0 ** -round(np.log10(ratio))
        like_ratios = f"; if they are K/F, {table.option('column', 'moneyness', table.heading('strike'))}"
        raise InvalidArgument(
            f"{table.path}: the strikes are about {ratio:.4g} times their futures, so the two seem to differ "
            f"in scale. Give {table.option('scale', 'strike', f'{factor:g}')}, or --scale future=FACTOR"
            f"{like_ratios * (ratio < 1)}; if they are meant, {table.option('scale', 'strike', 1)}"
        )
