"""Every quote in a file, in one layout whatever the source, with the reason why each dropped one went."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InvalidArgument
from simlab.io.tables import account
from simlab.market.reading.rates import ZeroRates

# Times are in years. A calendar spread has a far leg. `reason` stays empty while a quote is in use.
_BLANK = {
    "line": 0,
    "contract": "",
    "expiry": np.nan,
    "maturity": np.nan,
    "future": np.nan,
    "far_maturity": np.nan,
    "far_future": np.nan,
    "strike": np.nan,
    "kind": "",
    "exercise": "european",
    "price": np.nan,
    "margin": 0.0,  # by which the price may be off
    "volatility": np.nan,
    "listed_volatility": np.nan,  # the file's own, beside a price
    "rate": np.nan,
    "weight": 1.0,
    "reason": "",
}
UNDERLYING = ["expiry", "maturity", "far_maturity"]  # quotes that agree in these make one smile


@dataclass
class Chain:
    date: datetime.date | None
    rows: pd.DataFrame
    curve: dict[float, float]  # futures prices by maturity
    notes: list[str] = field(default_factory=list)  # what had to be assumed
    listed: dict[str, float] = field(default_factory=dict)  # the prices in a table of futures, by code
    zero_rates: ZeroRates | None = None
    is_by_parity: bool = False  # whether the futures are parity's forwards
    is_lenient: bool = False

    def refuse(self, path: Path, finding: str) -> None:
        """For what makes no sense as a market. A user who is sure of the file gets a note instead."""
        if not self.is_lenient:
            raise InvalidArgument(f"{path}: {finding}. If the file is read rightly as it is, give --lenient")
        self.notes.append(f"{path.name}: {finding}.")

    def note(self, which: pd.Series, text: str) -> None:
        """Make a note if `which` holds for a row in use. `text` has {} for their count and lines."""
        if len(
            lines := self.kept.line[which.groupby(level=0).any().reindex(self.kept.index, fill_value=False)]
        ):
            self.notes.append(text.replace("{}", account.rows_at(lines.tolist())))

    @property
    def kept(self) -> pd.DataFrame:
        return self.rows[self.rows.reason == ""]

    def drop(self, which: Any, reason: str) -> None:
        """Drop the rows where the boolean series `which` holds. A quote keeps its first reason."""
        self.rows.loc[
            which.reindex(self.rows.index, fill_value=False) & (self.rows.reason == ""), "reason"
        ] = reason


def chain_rows(records: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows from records that may leave out, or give None for, what they do not know."""
    filled = [
        _BLANK | {key: value for key, value in record.items() if value is not None} for record in records
    ]
    return pd.DataFrame(filled, columns=list(_BLANK))


def is_spread(rows: pd.DataFrame) -> pd.Series:
    return rows.far_maturity.notna()


def distance_from_money(rows: pd.DataFrame) -> pd.Series:
    """The strike less the futures price, or less the spread between the two futures."""
    return (rows.strike - (rows.future - rows.far_future.fillna(0))).round(10)


def intrinsic_value(rows: pd.DataFrame) -> pd.Series:
    return (distance_from_money(rows) * np.where(rows.kind == "call", -1, 1)).clip(lower=0)
