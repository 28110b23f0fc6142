"""The columns that `simulate` gives under a user's equations."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.equations.model import PRICE, Equations
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.simulation.equations.contracts import Contracts
from simlab.simulation.equations.paths import EquationPaths
from simlab.simulation.noise import Run
from simlab.simulation.settings import MonteCarlo


class EquationColumns:
    """The price of each contract, and then each contract's other states."""

    def __init__(self, model: Equations, underlyings: Sequence[Underlying], rates: RateCurve) -> None:
        self._contracts = Contracts.checked(model, underlyings, rates)
        self._names = [state for state in model.states if state != PRICE]
        self.count = len(underlyings) * len(model.states)

    def by_date(self, dates: Floats, monte_carlo: MonteCarlo, run: Run) -> Iterator[Floats]:
        contracts = self._contracts
        paths = EquationPaths(contracts, (), monte_carlo, run, dates[-1])
        rows = [contracts.model.states.index(name) for name in self._names]
        expired = np.full(paths.count, np.nan)
        for date, growth in zip(dates.tolist(), contracts.growths(dates), strict=True):
            paths.advance(date)
            prices, others = [], []
            for place, underlying in enumerate(contracts.underlyings):
                if underlying.trades_on(date):
                    prices.append(growth * paths.bounded_prices(place))
                    others += [paths.state(place, row, growth) for row in rows]
                else:
                    prices.append(expired)
                    others += [expired] * len(rows)
            yield np.array([*prices, *others])

    def beside_prices(self, table: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if not self._names:
            return {}, {}
        states = table.reshape(*table.shape[:2], -1, len(self._names))
        return {"state": (("path", "time", "contract", "variable"), states)}, {"variable": self._names}
