"""A QuantLib engine as a pricer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from analytic import American, Asian, Barrier, CalendarSpread, Digital, European
from analytic.arrays import Floats
from analytic.rates import RateCurve
from simlab.validation.pricers.peers.base import Peer
from simlab.validation.pricers.peers.forms import Form, Inexpressible
from simlab.validation.pricers.peers.quantlib import engines
from simlab.validation.pricers.peers.quantlib.clock import Clock
from simlab.validation.pricers.peers.quantlib.instruments import dates_of, instrument, underlyings_of
from simlab.validation.pricers.peers.quantlib.models import Market


def quantlib_pricer(engine: Callable[..., Any], *arguments: Any, **options: Any) -> Peer:
    """A pricer from a QuantLib engine's class, as in `quantlib_pricer(ql.COSHestonEngine)`.

    The engine is built from the model, or from its process, and then `arguments` and `options`.
    docs/pricers.md says which engine takes which model and product. Any other is refused.
    """
    return _QuantLib(engine, arguments, options)


class _QuantLib(Peer):
    library, adapter = "QuantLib", "quantlib_pricer"
    types = (European, Digital, American, Barrier, Asian, CalendarSpread)

    def _prices_spreads(self) -> bool:
        return engines.prices_spreads(self._name)

    def _prices(self, form: Form, option: Any, rates: RateCurve) -> Floats:
        clock = Clock(dates_of(option))
        if _may_end_at_any_moment(option) and clock.changes_within_a_day(rates):
            clock = Clock(dates_of(option), is_fine=True)
        engine = self._built(form, Market(underlyings_of(option), rates, clock), option.expiry)
        engines.check(type(engine).__name__, self._options, form, option, rates)
        prices = []
        for strike in option.strikes.tolist():
            contract = instrument(option, strike, clock)
            contract.setPricingEngine(engine)
            prices.append(contract.NPV())
        return np.array(prices)

    def _built(self, form: Form, market: Market, expiry: float) -> Any:
        complaints = []
        for spelling in market.spellings(form, expiry):
            try:
                return self._engine(*spelling, *self._arguments, **self._options)
            except TypeError as error:
                complaints.append(str(error).partition("\n")[0])
        raise Inexpressible(f"{form.words} with these arguments: {complaints[0]}")


def _may_end_at_any_moment(option: Any) -> bool:
    """The moment at which a rate changes then matters: it may be the best for exercise."""
    if isinstance(option, Barrier):
        return True
    return option.early_exercise and not option.exercise_dates
