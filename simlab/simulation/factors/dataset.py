"""The columns that `simulate` gives under the factor model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import AccuracyError
from analytic.model import Model
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.simulation.factors.paths import FactorPaths, simulated_factors
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo


class FactorColumns:
    """The price of each contract, and then each factor's variance."""

    def __init__(
        self, model: Model, underlyings: Sequence[Underlying], dates: Floats, rates: RateCurve
    ) -> None:
        self._model = model
        self._observed = [[each.observed_on(date, rates) for each in underlyings] for date in dates.tolist()]
        self.count = len(underlyings) + len(model.factors)

    def by_date(self, dates: Floats, monte_carlo: MonteCarlo, run: Run) -> Iterator[Floats]:
        distinct = dict.fromkeys(future for futures in self._observed for future in futures)
        places = {future: place for place, future in enumerate(distinct)}
        paths = FactorPaths(simulated_factors(self._model), list(places), monte_carlo, run)
        for date, futures in zip(dates, self._observed, strict=True):
            paths.advance(date)
            paths.draw_hidden()
            prices = paths.prices(np.array([places[future] for future in futures]))
            rows = np.concatenate([prices, paths.variances()])
            if not np.isfinite(rows.max()):
                raise AccuracyError(
                    f"paths overflow by time {date:g}; raise steps_per_year, or check the model"
                )
            rows[: len(futures)][[not future.trades_on(date) for future in futures]] = np.nan
            yield rows

    def beside_prices(self, table: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"variance": (("path", "time", "factor"), table)}, {
            "factor": np.arange(len(self._model.factors))
        }
