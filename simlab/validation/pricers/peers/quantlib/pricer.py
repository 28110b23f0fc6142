"""A QuantLib engine as a pricer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from analytic import American, Asian, Barrier, CalendarSpread, Digital, European, StochasticFactor
from analytic.arrays import Floats
from analytic.rates import RateCurve
from simlab.validation.pricers.peers.base import Peer
from simlab.validation.pricers.peers.forms import Form, Heston, Inexpressible, WithJumps
from simlab.validation.pricers.peers.quantlib import engines
from simlab.validation.pricers.peers.quantlib.clock import Clock
from simlab.validation.pricers.peers.quantlib.instruments import dates_of, digital, instrument, underlyings_of
from simlab.validation.pricers.peers.quantlib.models import Market

_ANY_FACTOR = StochasticFactor(kappa=1, theta=0.04, sigma=0.2, rho=0, v0=0.04)
_OTHER_INSTRUMENT = "wrong argument type"  # QuantLib's words


def quantlib_pricer(engine: Callable[..., Any], *arguments: Any, **options: Any) -> Peer:
    """A pricer from a QuantLib engine's class, as in `quantlib_pricer(ql.COSHestonEngine)`.

    The engine is built from the model, or from its process, and then `arguments` and `options`.
    docs/pricers.md says which engine takes which model and product.
    """
    return _QuantLib(engine, arguments, options)


class _QuantLib(Peer):
    library, adapter = "QuantLib", "quantlib_pricer"
    types = (European, Digital, American, Barrier, Asian, CalendarSpread)

    def _prices_spreads(self) -> bool:
        return engines.prices_spreads(self._engine)

    def _prices(self, form: Form, option: Any, rates: RateCurve) -> Floats:
        clock = Clock(dates_of(option))
        if _may_end_at_any_moment(option) and clock.changes_within_a_day(rates):
            clock = Clock(dates_of(option), is_fine=True)
        market = Market(underlyings_of(option), rates, clock)
        engine = self._built(form, market, option.expiry)
        engines.check(engine, self._options, form, option, rates)
        if not engines.is_listed(engine):
            self._check_jumps_are_read(form, market, option.expiry)
            _check_cash_is_read(engine, option, clock)
        strikes = option.strikes.tolist()
        return np.array([_value(engine, instrument(option, strike, clock), option) for strike in strikes])

    def _check_jumps_are_read(self, form: Form, market: Market, expiry: float) -> None:
        """Bates's model descends from Heston's, so an engine that takes Heston's takes it too."""
        if not isinstance(form, WithJumps):
            return
        try:
            self._built(Heston(_ANY_FACTOR), market, expiry)
        except Inexpressible:
            return
        raise Inexpressible(form.words)

    def _built(self, form: Form, market: Market, expiry: float) -> Any:
        complaints = []
        for spelling in market.spellings(form, expiry):
            try:
                return self._engine(*spelling, *self._arguments, **self._options)
            except TypeError as error:
                complaints.append(str(error).partition("\n")[0])
        raise Inexpressible(f"{form.words} with these arguments: {complaints[0]}")


def _check_cash_is_read(engine: Any, option: Any, clock: Clock) -> None:
    """An engine that reads only a digital's strike and kind finds value in one that pays nothing."""
    if not isinstance(option, Digital):
        return
    if _value(engine, digital(option, option.future.price, clock, cash=0.0), option) != 0:
        raise Inexpressible("a product of type digital")


def _value(engine: Any, contract: Any, option: Any) -> float:
    contract.setPricingEngine(engine)
    try:
        return contract.NPV()
    except RuntimeError as error:
        if _OTHER_INSTRUMENT in str(error):
            raise Inexpressible(f"a product of type {option.type_name}") from None
        raise


def _may_end_at_any_moment(option: Any) -> bool:
    """The moment at which a rate changes then matters: it may be the best for exercise."""
    if isinstance(option, Barrier):
        return True
    return option.early_exercise and not option.exercise_dates
