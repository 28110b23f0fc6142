"""QuantLib's engines and PyFENG's models as pricers. Neither library is needed until one is used."""

import fractions
import inspect
import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np

from analytic.arrays import Floats, Shaped
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, Factor, Model
from analytic.products import American, European, Product, standard_type
from analytic.products.positivity import check_prices
from analytic.rates import Rate, RateCurve

Limits: TypeAlias = dict[str, tuple[float, float]]  # the least and the most of a factor's parameters

_LONGEST = 36_500  # days
_PYFENG_SEED = 0  # its own default is a new seed for each model


class Peer:
    """A library that prices options on one stock, under Heston's model or Black's.

    A future is then a stock whose dividend is the rate.
    """

    library: ClassVar[str]
    adapter: ClassVar[str]
    types: ClassVar[tuple[type[Product], ...]]
    limits: ClassVar[Limits] = {"damping": (0, 0), "kappa": (1e-12, math.inf), "sigma": (1e-12, math.inf)}

    def __init__(
        self, engine: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
    ) -> None:
        if not callable(engine):
            raise InvalidArgument(
                f"give {self.library}'s class, not an object of it: got {type(engine).__name__}"
            )
        self._engine, self._arguments, self._options = engine, arguments, options

    def __call__(self, model: Model, product: Any, rate: Rate = 0.0) -> Shaped:
        if len(model.factors) > 1:
            raise self._refusal(f"a model of {len(model.factors)} factors")
        if model.has_steps or model.has_jumps:
            raise self._refusal("Steps in a factor, or a JumpFactor")
        if model.factors[0].damping:
            raise self._refusal("damping")
        for name in ("kappa", "sigma"):
            if getattr(model.factors[0], name, None) == 0:
                raise self._refusal(f"a {name} of 0")
        if standard_type(product) not in self.types:
            raise self._refusal(f"a product of type {product.type_name}")
        check_prices(model, product)
        prices = self._prices(model.factors[0], product, RateCurve.of(rate))
        return np.reshape(prices, product.shape)[()]

    def source(self) -> tuple[list[str], str] | None:
        """As `names.source_of`."""
        name, module = getattr(self._engine, "__name__", ""), getattr(self._engine, "__module__", "")
        is_plain = all(
            type(x) in (str, int, float, bool) for x in (*self._arguments, *self._options.values())
        )
        if not is_plain or (package := module.partition(".")[0]).lower() != self.library.lower():
            return None
        words = ", ".join([f"{package}.{name}", *self._settings()])
        return [f"import {package}"], f"simlab.validation.{self.adapter}({words})"

    def __str__(self) -> str:
        name = getattr(self._engine, "__name__", type(self._engine).__name__)
        return ", ".join([f"{self.library} {name}", *self._settings()])

    def _settings(self) -> list[str]:
        return [*map(repr, self._arguments), *(f"{name}={x!r}" for name, x in self._options.items())]

    def _prices(self, factor: Factor, option: Any, rates: RateCurve) -> Floats:
        raise NotImplementedError

    def _refusal(self, what: str) -> InvalidArgument:
        return InvalidArgument(f"{self} cannot express {what}")


def quantlib_pricer(engine: Callable[..., Any], *arguments: Any, **options: Any) -> Peer:
    """A pricer from a QuantLib engine's class, as in `quantlib_pricer(ql.COSHestonEngine)`.

    The engine is built from the model, or from its process, and then `arguments` and `options`. A stochastic
    factor is Heston's model, and a deterministic one Black's. It prices Europeans, and Americans if it can.
    """
    return _QuantLib(engine, arguments, options)


def pyfeng_pricer(model: Callable[..., Any], **settings: Any) -> Peer:
    """A pricer of Europeans from a PyFENG Heston or Bsm class, as in `pyfeng_pricer(pf.HestonFft)`.

    `settings` are attributes of the model, such as `x_lim=400`. A Monte Carlo model's `rn_seed` is 0
    unless it is given, so equal calls give equal prices.
    """
    return _PyFeng(model, (), settings)


class _QuantLib(Peer):
    """QuantLib counts whole days. On a clock that runs c times as fast, so that the dates are whole days,
    the prices are the same if the rates, the variances, kappa and sigma are all multiplied by c.
    """

    library, adapter, types = "QuantLib", "quantlib_pricer", (European, American)

    def _prices(self, factor: Factor, option: Any, rates: RateCurve) -> Floats:
        import QuantLib as ql

        today, dates = ql.Settings.instance().evaluationDate, getattr(option, "exercise_dates", None)
        days = self._whole_days(dates or (option.expiry,))
        if option.early_exercise and not dates and _changes_within_a_day(rates, option.expiry, days[-1]):
            days = [_LONGEST]  # the moment of a change may be the best for exercise, so days must be short
        engine = self._built(factor, option, rates, days[-1])
        exercise = ql.EuropeanExercise(today + days[-1])
        if dates:
            exercise = ql.BermudanExercise([today + day for day in days])
        elif option.early_exercise:
            exercise = ql.AmericanExercise(today, today + days[-1])
        kind, prices = ql.Option.Call if option.kind == "call" else ql.Option.Put, []
        for strike in option.strikes.tolist():
            contract = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), exercise)
            contract.setPricingEngine(engine)
            prices.append(contract.NPV())
        return np.array(prices)

    def _whole_days(self, dates: tuple[float, ...]) -> list[int]:
        """In the proportions of `dates`, and as near to them as can be."""
        if dates[-1] == 0:
            raise self._refusal("an option that expires today")
        shares = [fractions.Fraction(date / dates[-1]).limit_denominator(_LONGEST) for date in dates]
        unit = math.lcm(*(share.denominator for share in shares))
        if unit > _LONGEST or not np.allclose(np.array(shares, float) * dates[-1], dates, rtol=0, atol=1e-12):
            raise self._refusal("exercise dates that fall on no common grid of days")
        last = unit * max(round(min(365 * dates[-1], _LONGEST) / unit), 1)
        return [int(share * last) for share in shares]

    def _built(self, factor: Factor, option: Any, rates: RateCurve, days: int) -> Any:
        """The engine, on the clock by which the option expires in `days`."""
        import QuantLib as ql

        today, year = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
        spot, speed = ql.QuoteHandle(ql.SimpleQuote(option.future.price)), option.expiry * 365 / days
        interest = _term_structure(rates, option.expiry, days)
        dividends = _term_structure(option.future.yields(rates), option.expiry, days)
        if isinstance(factor, DeterministicFactor):
            curve = ql.BlackConstantVol(today, ql.NullCalendar(), speed**0.5 * factor.volatility, year)
            bases = [
                ql.BlackScholesMertonProcess(spot, dividends, interest, ql.BlackVolTermStructureHandle(curve))
            ]
        else:
            factor = factor.as_stochastic()
            scaled = (speed * each for each in (factor.v0, factor.kappa, factor.theta, factor.sigma))
            process = ql.HestonProcess(interest, dividends, spot, *scaled, factor.rho)
            bases = [ql.HestonModel(process), process]
        for base in bases:
            try:
                return self._engine(base, *self._arguments, **self._options)
            except TypeError as error:
                complaint = str(error).partition("\n")[0]
        raise self._refusal(f"a {type(factor).__name__} with these arguments: {complaint}")


def _term_structure(rates: RateCurve, expiry: float, days: int) -> Any:
    """QuantLib's curve, on the clock by which `expiry` is `days` away. It is exact on every whole day."""
    import QuantLib as ql

    today, year = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    if rates.is_flat_until(expiry):
        speed = expiry * 365 / days
        return ql.YieldTermStructureHandle(ql.FlatForward(today, speed * rates.zero_rate(0), year))
    changes = _days_of_changes(rates, expiry, days)
    nodes = sorted({0, days, *map(math.floor, changes), *map(math.ceil, changes)})
    discounts = [rates.discount(expiry * node / days) for node in nodes]
    curve = ql.DiscountCurve([today + node for node in nodes], discounts, year)  # log-linear between them
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def _days_of_changes(rates: RateCurve, expiry: float, days: int) -> list[float]:
    """Rounded, so that a whole day is seen as one."""
    if rates.is_flat_until(expiry):
        return []
    return [round(days * change / expiry, 6) for change in rates.changes_before(expiry)]


def _changes_within_a_day(rates: RateCurve, expiry: float, days: int) -> bool:
    return not all(day.is_integer() for day in _days_of_changes(rates, expiry, days))


class _PyFeng(Peer):
    """It takes a flat rate. A European reads a curve only at its expiry, so the zero rate is exact."""

    library, adapter, types = "PyFENG", "pyfeng_pricer", (European,)

    def _prices(self, factor: Factor, option: Any, rates: RateCurve) -> Floats:
        if isinstance(factor, DeterministicFactor):
            family, parameters = "Bsm", {"sigma": factor.volatility}
        else:
            factor = factor.as_stochastic()
            family, parameters = "Heston", {"sigma": factor.v0, "theta": factor.theta, "rho": factor.rho}
            parameters |= {"vov": factor.sigma, "mr": factor.kappa}
        if getattr(self._engine, "model_type", None) != family:  # SABR's would take the same arguments
            raise self._refusal(f"a {type(factor).__name__}, which needs one of the {family} classes")
        rate, dividend = (each.zero_rate(option.expiry) for each in (rates, option.future.yields(rates)))
        peer = self._built(parameters | {"intr": rate, "divr": dividend})
        return peer.price(option.strikes.copy(), option.future.price, option.expiry, cp=int(option.sign))

    def _built(self, parameters: dict[str, float]) -> Any:
        """The constructor gets every setting that it takes, as it seeds generators and lays out grids."""
        accepted = inspect.signature(self._engine).parameters
        arguments = {name: value for name, value in self._options.items() if name in accepted}
        if "rn_seed" in accepted:
            arguments.setdefault("rn_seed", _PYFENG_SEED)
        peer = self._engine(**parameters | arguments)
        for name, value in self._options.items():
            if name in arguments:
                continue
            if not hasattr(peer, name):
                raise InvalidArgument(f"{self}: there is no setting {name}")
            setattr(peer, name, value)
        return peer
