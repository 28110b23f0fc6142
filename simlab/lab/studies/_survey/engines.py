"""The engines that are surveyed, each with what it claims and with its control.

A control is an exact engine of the same library, or the same engine refined. It gets its model and its
product through the same lines of our adapter. So where it is right and the engine is not, the adapter is
not the cause.
"""

import importlib.metadata
import importlib.util
from collections.abc import Mapping
from typing import Any, NamedTuple

from simlab.lab.studies._survey import books
from simlab.lab.studies._survey.books import Book
from simlab.validation.pricers.command import Command
from simlab.validation.pricers.peers.serve import isolated


class Library(NamedTuple):
    title: str
    module: str
    adapter: str

    @property
    def is_installed(self) -> bool:
        return importlib.util.find_spec(self.module) is not None

    def __str__(self) -> str:
        return f"{self.title} {importlib.metadata.version(self.module)}"


QUANTLIB = Library("QuantLib", "QuantLib", "quantlib_pricer")
PYFENG = Library("PyFENG", "pyfeng", "pyfeng_pricer")


class Engine(NamedTuple):
    library: Library
    name: str
    arguments: tuple[Any, ...] = ()
    options: Mapping[str, Any] = {}

    def pricer(self, timeout: float) -> Command:
        path = f"{self.library.module}.{self.name}"
        return isolated(self.library.adapter, path, self.arguments, self.options, timeout)

    def __str__(self) -> str:
        settings = [*map(repr, self.arguments), *(f"{name}={x!r}" for name, x in self.options.items())]
        return f"{self.name}({', '.join(settings)})" if settings else self.name


class Entry(NamedTuple):
    engine: Engine  # with no settings
    book: Book
    claim: str
    control: Engine
    is_slow: bool = False  # the engine, or its reference

    @property
    def has_noisy_control(self) -> bool:
        """Whether it simulates with random numbers, and so cannot be held to half a tick."""
        return "n_path" in self.control.options


# What an engine claims. Only the first two promise the true price, and the second only in the limit.
EXACT, CONVERGES, SAMPLES, APPROXIMATES = "exact", "converges", "samples", "approximates"


def _quantlib(name: str, *arguments: Any, **options: Any) -> Engine:
    return Engine(QUANTLIB, f"{name}Engine", arguments, options)


def _pyfeng(name: str, **options: Any) -> Engine:
    return Engine(PYFENG, name, (), options)


_ADAPTIVE = (1e-10, 100_000)  # the relative error of an integral, and the most evaluations
_BLACK, _BSM = _quantlib("AnalyticEuropean"), _pyfeng("Bsm")
_FINE_GRID = _quantlib("FdBlackScholesVanilla", 4000, 2000)
_HESTON, _LONG_FFT = _quantlib("AnalyticHeston", *_ADAPTIVE), _pyfeng("HestonFft", x_lim=2000, n_x=2**15)
_BATES = _quantlib("Bates", *_ADAPTIVE)
_BARRIER = _quantlib("AnalyticBarrier")
_GEOMETRIC = "AnalyticDiscreteGeometricAveragePriceAsian"
_PEARSON, _CHOI = _quantlib("PearsonSpread"), _quantlib("ChoiBasket")
# SabrFinDiff would not do: refining its grid does not widen it, and it can stay 2% too low.
_SABR = _pyfeng("SabrMcTimeDisc", n_path=1_000_000, dt=0.02)
_QUADRATURE = _pyfeng("BsmBasketChoi2018")

_ENTRIES = (
    Entry(_BLACK, books.BLACK, EXACT, _FINE_GRID),
    Entry(_quantlib("Integral"), books.BLACK, CONVERGES, _BLACK),
    Entry(_quantlib("FdBlackScholesVanilla"), books.BLACK, CONVERGES, _BLACK),
    Entry(_BSM, books.BLACK, EXACT, _pyfeng("BsmCos")),
    Entry(_pyfeng("BsmFft"), books.BLACK, CONVERGES, _BSM),
    Entry(_pyfeng("BsmCos"), books.BLACK, CONVERGES, _BSM),
    Entry(_quantlib("FdBlackScholesVanilla"), books.DIGITAL, CONVERGES, _BLACK),
    Entry(_quantlib("BaroneAdesiWhaleyApproximation"), books.AMERICAN, APPROXIMATES, _FINE_GRID),
    Entry(_quantlib("BjerksundStenslandApproximation"), books.AMERICAN, APPROXIMATES, _FINE_GRID),
    Entry(_quantlib("JuQuadraticApproximation"), books.AMERICAN, APPROXIMATES, _FINE_GRID),
    Entry(_quantlib("QdPlusAmerican"), books.AMERICAN, APPROXIMATES, _FINE_GRID),
    Entry(_quantlib("QdFpAmerican"), books.AMERICAN, CONVERGES, _FINE_GRID),
    Entry(_quantlib("FdBlackScholesVanilla"), books.AMERICAN, CONVERGES, _FINE_GRID),
    Entry(_quantlib("AnalyticHeston"), books.HESTON, CONVERGES, _HESTON),
    Entry(_quantlib("ExponentialFittingHeston"), books.HESTON, CONVERGES, _HESTON),
    Entry(_quantlib("COSHeston"), books.HESTON, CONVERGES, _HESTON),
    Entry(
        _quantlib("AnalyticPTDHeston"), books.HESTON, CONVERGES, _quantlib("AnalyticPTDHeston", *_ADAPTIVE)
    ),
    Entry(_quantlib("AnalyticPDFHeston"), books.HESTON, CONVERGES, _HESTON, True),
    Entry(_quantlib("FdHestonVanilla"), books.HESTON, CONVERGES, _HESTON, True),
    Entry(_pyfeng("HestonFft"), books.HESTON, CONVERGES, _LONG_FFT),
    Entry(_pyfeng("HestonCos"), books.HESTON, CONVERGES, _LONG_FFT),
    Entry(_pyfeng("HestonFinDiff"), books.HESTON, CONVERGES, _LONG_FFT, True),
    Entry(_pyfeng("HestonMcAndersen2008"), books.HESTON, SAMPLES, _LONG_FFT, True),
    Entry(_pyfeng("HestonMcChoiKwok2023PoisGe"), books.HESTON, SAMPLES, _LONG_FFT, True),
    Entry(_pyfeng("HestonUncorrBallRoma1994"), books.UNCORRELATED, APPROXIMATES, _LONG_FFT),
    Entry(_quantlib("Bates"), books.BATES, CONVERGES, _BATES),
    Entry(_BARRIER, books.DOWN, EXACT, _quantlib("FdBlackScholesBarrier", 2000, 2000)),
    Entry(_BARRIER, books.UP, EXACT, _quantlib("FdBlackScholesBarrier", 2000, 2000)),
    Entry(_quantlib("FdBlackScholesBarrier"), books.DOWN, CONVERGES, _BARRIER),
    Entry(_quantlib("FdBlackScholesBarrier"), books.UP, CONVERGES, _BARRIER),
    Entry(
        _quantlib(_GEOMETRIC),
        books.GEOMETRIC,
        EXACT,
        _quantlib("MCDiscreteGeometricAP", "ld", requiredSamples=2**20),
    ),
    Entry(
        _quantlib(f"{_GEOMETRIC}Heston"),
        books.GEOMETRIC_HESTON,
        CONVERGES,
        _quantlib(f"{_GEOMETRIC}Heston", xiRightLimit=500.0),
        True,
    ),
    Entry(_quantlib("TurnbullWakemanAsian"), books.ARITHMETIC, APPROXIMATES, _quantlib("ChoiAsian"), True),
    Entry(_quantlib("Kirk"), books.SPREAD, APPROXIMATES, _PEARSON),
    Entry(_quantlib("BjerksundStenslandSpread"), books.SPREAD, APPROXIMATES, _PEARSON),
    Entry(_quantlib("OperatorSplittingSpread"), books.SPREAD, APPROXIMATES, _PEARSON),
    Entry(_quantlib("DengLiZhouBasket"), books.SPREAD, APPROXIMATES, _CHOI),
    Entry(_PEARSON, books.SPREAD, CONVERGES, _CHOI),
    Entry(_CHOI, books.SPREAD, CONVERGES, _quantlib("ChoiBasket", 40.0)),
    Entry(_quantlib("GaussianCopulaSpread"), books.SPREAD, CONVERGES, _PEARSON),
    Entry(_quantlib("Fd2dBlackScholesVanilla"), books.SPREAD, CONVERGES, _PEARSON, True),
    Entry(_pyfeng("BsmSpreadKirk"), books.SPREAD, APPROXIMATES, _QUADRATURE),
    Entry(_pyfeng("BsmSpreadBjerksund2014"), books.SPREAD, APPROXIMATES, _QUADRATURE),
    Entry(_QUADRATURE, books.SPREAD, CONVERGES, _pyfeng("BsmBasketChoi2018", lam=20.0)),
    Entry(_pyfeng("SabrHagan2002"), books.SABR, APPROXIMATES, _SABR, True),
    Entry(_pyfeng("Cev"), books.CEV, EXACT, _pyfeng("CevMc", n_path=1_000_000), True),
)


def _by_name(entries: tuple[Entry, ...]) -> dict[str, Entry]:
    """An engine that meets several books is named with the first word of each one's title."""
    engines = [entry.engine for entry in entries]
    named = {}
    for entry in entries:
        product = entry.book.title.replace(",", "").split()[0]
        named[entry.engine.name if engines.count(entry.engine) == 1 else f"{entry.engine} {product}"] = entry
    return named


ENTRIES = _by_name(_ENTRIES)
