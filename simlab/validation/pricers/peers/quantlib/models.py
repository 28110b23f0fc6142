"""Each form of model as the first arguments of a QuantLib engine, on a clock's time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from analytic.factors.base import Piece
from analytic.model import JumpFactor, StochasticFactor
from analytic.products.underlyings import Underlying
from analytic.rates import RateCurve
from simlab.validation.pricers.peers import forms
from simlab.validation.pricers.peers.quantlib.clock import Clock

# Its Python has no engine for Merton's model, which is Bates's with a sigma of 0. It wants sigma above 0.
# With no correlation a price moves by the square of this, which is below its last digit.
_MERTON_SIGMA = 1e-8


class Market:
    def __init__(self, underlyings: Sequence[Underlying], rates: RateCurve, clock: Clock) -> None:
        import QuantLib as ql

        self._clock, self._interest = clock, clock.curve(rates)
        self._dividends = clock.curve(underlyings[0].yields(rates))  # a spread's two futures have the same
        self._spots = [ql.QuoteHandle(ql.SimpleQuote(each.price)) for each in underlyings]

    def spellings(self, form: forms.Form, expiry: float) -> Iterator[tuple[Any, ...]]:
        """Some engines take a model and some its process, so there may be several to try."""
        import QuantLib as ql

        match form:
            case forms.Black(volatility):
                yield (self._black(self._spots[0], volatility),)
            case forms.Heston(factor):
                process = ql.HestonProcess(*self._heston_arguments(factor))
                yield (ql.HestonModel(process),)
                yield (process,)
                yield (self._piecewise_heston(factor.pieces(expiry)),)
            case forms.PiecewiseHeston(pieces):
                yield (self._piecewise_heston(pieces),)
            case forms.Bates(factor, jumps):
                yield (self._bates(factor, jumps),)
            case forms.Merton(volatility, jumps):
                variance = volatility**2
                still = StochasticFactor(kappa=1, theta=variance, sigma=_MERTON_SIGMA, rho=0, v0=variance)
                yield (self._bates(still, jumps),)
            case forms.LognormalPair(volatilities, correlation):
                processes = list(map(self._black, self._spots, volatilities))
                yield (*processes, correlation)
                matrix = ql.Matrix([[1.0, correlation], [correlation, 1.0]])
                yield processes, matrix
                yield (ql.StochasticProcessArray(processes, matrix),)
            case _:
                raise forms.Inexpressible(form.words)

    def _black(self, spot: Any, volatility: float) -> Any:
        import QuantLib as ql

        clock = self._clock
        scaled = math.sqrt(clock.speed) * volatility
        surface = ql.BlackConstantVol(clock.today, ql.NullCalendar(), scaled, clock.day_count)
        handle = ql.BlackVolTermStructureHandle(surface)
        return ql.BlackScholesMertonProcess(spot, self._dividends, self._interest, handle)

    def _heston_arguments(self, factor: StochasticFactor) -> tuple[Any, ...]:
        scaled = (self._clock.speed * each for each in (factor.v0, factor.kappa, factor.theta, factor.sigma))
        return self._interest, self._dividends, self._spots[0], *scaled, factor.rho

    def _bates(self, factor: StochasticFactor, jumps: JumpFactor) -> Any:
        """Its nu and delta are the mean and the deviation of a jump in the logarithm, as ours are."""
        import QuantLib as ql

        intensity = self._clock.speed * jumps.intensity
        process = ql.BatesProcess(*self._heston_arguments(factor), intensity, jumps.mean, jumps.deviation)
        return ql.BatesModel(process)

    def _piecewise_heston(self, pieces: Sequence[Piece[StochasticFactor]]) -> Any:
        """Its pieces end at times and not on dates, so they need not be whole days."""
        import QuantLib as ql

        speed = self._clock.speed
        ends = [piece.end / speed for piece in pieces]

        def stepped(name: str, scale: float) -> Any:
            parameter = ql.PiecewiseConstantParameter(ends[:-1], ql.NoConstraint())
            for index, piece in enumerate(pieces):
                parameter.setParam(index, scale * getattr(piece.factor, name))
            return parameter

        return ql.PiecewiseTimeDependentHestonModel(
            self._interest,
            self._dividends,
            self._spots[0],
            speed * pieces[0].factor.v0,
            stepped("theta", speed),
            stepped("kappa", speed),
            stepped("sigma", speed),
            stepped("rho", 1.0),
            ql.TimeGrid(ends),
        )
