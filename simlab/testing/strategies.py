"""Hypothesis strategies for models and products.

Numbers are drawn on grids, and shrink towards round, ordinary values; lists shrink towards one item. So a
failing case comes out short, and differs from a plain one only where it has to.
"""

import dataclasses
import math
from typing import Any

from hypothesis import strategies as st

from analytic import checks
from analytic.model import DeterministicFactor, Factor, Model, StochasticFactor
from analytic.products import American, CalendarSpread, European, Future

REGIMES = ("ordinary", "feller-violating", "near-degenerate")

_PRICE = 100.0
_DAYS = (365, 182, 91, 30, 7, 1, 730, 1825)
_WAITS = (0, 5, 91, 365)  # days from the option's expiry to its future's maturity
_GAPS = (182, 30, 365, 1)  # days between the maturities of a spread
_TINY = (0.0, 1e-2, 1e-4, 1e-8, 1e-12)
_EDGES = {
    "sigma": _TINY,
    "kappa": _TINY,
    "damping": _TINY,
    "rho": (-0.99, 0.99),
    "v0": (0.0, 1e-4),
    "theta": (0.0, 1e-4),
}


def _grid(low: float, plain: float, high: float, step: float) -> st.SearchStrategy[float]:
    steps = st.integers(round((low - plain) / step), round((high - plain) / step))
    return steps.map(lambda count: round(plain + count * step, 10))


def models(
    regime: str | None = None, *, max_factors: int = 2, damped: bool = True, deterministic: bool = True
) -> st.SearchStrategy[Model]:
    """Models from one of `REGIMES`, or from any. The first factor is stochastic, and sets the regime.

    "ordinary" factors meet the Feller condition. "near-degenerate" ones have a parameter on or next to the
    edge of its range. `models(max_factors=1, damped=False)` gives Heston's.
    """
    regimes = REGIMES if regime is None else (checks.one_of("regime", regime, REGIMES),)
    others = st.one_of(*(_factors(name, damped) for name in dict.fromkeys(("ordinary", *regimes))))
    if deterministic:
        others |= st.builds(
            DeterministicFactor, volatility=_grid(0.05, 0.2, 0.5, 0.05), damping=_dampings(damped)
        )
    return st.builds(
        lambda first, rest: Model([first, *rest]),
        st.one_of(*(_factors(name, damped) for name in regimes)),
        st.lists(others, max_size=checks.whole("max_factors", max_factors, 1) - 1),
    )


def _dampings(damped: bool) -> st.SearchStrategy[float]:
    return _grid(0, 0, 3, 0.1) if damped else st.just(0.0)


@st.composite
def _factors(draw: Any, regime: str, damped: bool) -> Factor:
    kappa, theta = draw(_grid(0.2, 1, 6, 0.2)), draw(_grid(0.01, 0.04, 0.25, 0.01))
    # As a share of the sigma at which the Feller condition just holds.
    share = draw(_grid(1.25, 1.25, 4, 0.25) if regime == "feller-violating" else _grid(0.2, 0.5, 0.9, 0.1))
    factor = StochasticFactor(
        kappa=kappa,
        theta=theta,
        sigma=float(f"{min(share * math.sqrt(2 * kappa * theta), 4):.2g}"),
        rho=draw(_grid(-0.9, 0, 0.6, 0.1)),
        v0=draw(_grid(0.01, 0.04, 0.25, 0.01)),
        damping=draw(_dampings(damped)),
    )
    if regime != "near-degenerate":
        return factor
    name = draw(st.sampled_from([name for name in _EDGES if damped or name != "damping"]))
    return dataclasses.replace(factor, **{name: draw(st.sampled_from(_EDGES[name]))})


def rates() -> st.SearchStrategy[float]:
    """From -2% to 10%."""
    return _grid(-0.02, 0, 0.1, 0.01)


@st.composite
def _terms(draw: Any, max_expiry: float) -> tuple[int, int, str]:
    """Days to the expiry and to the first maturity, and the kind."""
    checks.positive("max_expiry", max_expiry)
    days = draw(st.sampled_from([days for days in _DAYS if days <= max(365 * max_expiry, 1)]))
    return days, days + draw(st.sampled_from(_WAITS)), draw(st.sampled_from(("call", "put")))


def _strikes(strike: st.SearchStrategy[float], max_strikes: int) -> st.SearchStrategy[list[float]]:
    most = checks.whole("max_strikes", max_strikes, 1)
    return st.lists(strike, min_size=1, max_size=most, unique=True).map(sorted)


@st.composite
def europeans(draw: Any, *, max_expiry: float = 5.0, max_strikes: int = 3) -> European:
    """On a future of 100, with expiries of whole days, and a list of strikes that widens with the expiry."""
    days, maturity, kind = draw(_terms(max_expiry))
    reach = min(math.sqrt(days / 365), 1.5)
    strike = _grid(-0.8, 0, 0.8, 0.1).map(lambda depth: round(_PRICE * math.exp(depth * reach), 1))
    return European(Future(_PRICE, maturity / 365), draw(_strikes(strike, max_strikes)), days / 365, kind)


def americans(*, max_expiry: float = 5.0, max_strikes: int = 3) -> st.SearchStrategy[American]:
    """As `europeans`, with exercise at any time."""
    options = europeans(max_expiry=max_expiry, max_strikes=max_strikes)
    return options.map(lambda option: American(option.future, option.strike, option.expiry, option.kind))


@st.composite
def calendar_spreads(draw: Any, *, max_expiry: float = 5.0, max_strikes: int = 3) -> CalendarSpread:
    """A near future of 100 less one of 90 to 110, from a day to a year later, at strikes of either sign."""
    days, maturity, kind = draw(_terms(max_expiry))
    far = Future(draw(_grid(90, _PRICE, 110, 1)), (maturity + draw(st.sampled_from(_GAPS))) / 365)
    strike = _grid(-10, 0, 10, 0.5).map(lambda shift: _PRICE - far.price + shift)
    near = Future(_PRICE, maturity / 365)
    return CalendarSpread(near, far, draw(_strikes(strike, max_strikes)), days / 365, kind)
