"""Hypothesis strategies for models and rates.

Numbers are drawn on grids, and shrink towards round, ordinary values; lists shrink towards one item. So a
failing case comes out short, and differs from a plain one only where it has to.
"""

import dataclasses
import math
from typing import Any

from hypothesis import strategies as st

from analytic import checks
from analytic.model import DeterministicFactor, Factor, JumpFactor, Model, StochasticFactor
from analytic.steps import Steps

REGIMES = ("ordinary", "feller-violating", "near-degenerate")

_TINY = (0.0, 1e-2, 1e-4, 1e-8, 1e-12)
_EDGES = {
    "sigma": _TINY,
    "kappa": _TINY,
    "damping": _TINY,
    "rho": (-0.99, 0.99),
    "v0": (0.0, 1e-4),
    "theta": (0.0, 1e-4),
}


def grid(low: float, plain: float, high: float, step: float) -> st.SearchStrategy[float]:
    steps = st.integers(round((low - plain) / step), round((high - plain) / step))
    return steps.map(lambda count: round(plain + count * step, 10))


def models(
    regime: str | None = None,
    *,
    max_factors: int = 2,
    damped: bool = True,
    deterministic: bool = True,
    steps: bool = False,
    jumps: bool = False,
) -> st.SearchStrategy[Model]:
    """Models from one of `REGIMES`, or from any. The first factor is stochastic, and sets the regime.

    "ordinary" factors meet the Feller condition. "near-degenerate" ones have a parameter on or next to the
    edge of its range. `models(max_factors=1, damped=False)` gives Heston's. With `steps` a parameter of the
    first factor may be `Steps`, and with `jumps` a `JumpFactor` may follow the others.
    """
    regimes = REGIMES if regime is None else (checks.one_of("regime", regime, REGIMES),)
    others = st.one_of(*(_factors(name, damped) for name in dict.fromkeys(("ordinary", *regimes))))
    if deterministic:
        others |= st.builds(
            DeterministicFactor, volatility=grid(0.05, 0.2, 0.5, 0.05), damping=_dampings(damped)
        )
    firsts = st.one_of(*(_factors(name, damped) for name in regimes))
    return st.builds(
        lambda first, rest, last: Model([first, *rest, *last]),
        firsts | _stepped(firsts) if steps else firsts,
        st.lists(others, max_size=checks.whole("max_factors", max_factors, 1) - 1),
        st.lists(_jump_factors(damped), max_size=1) if jumps else st.just([]),
    )


@st.composite
def _stepped(draw: Any, factors: st.SearchStrategy[Factor]) -> Factor:
    """The later values are those of other factors from the regime."""
    factor = draw(factors)
    name = draw(st.sampled_from(factor.may_step))
    values = [getattr(each, name) for each in (factor, *draw(st.lists(factors, min_size=1, max_size=3)))]
    length = draw(grid(0.05, 0.25, 1, 0.05))
    ends = [round(length * count, 10) for count in range(1, len(values) + 1)]
    period = ends[-1] if draw(st.booleans()) else None
    return dataclasses.replace(factor, **{name: Steps(tuple(ends), tuple(values), period)})


def _jump_factors(damped: bool) -> st.SearchStrategy[JumpFactor]:
    return st.builds(
        JumpFactor,
        intensity=grid(0.1, 1, 5, 0.1),
        mean=grid(-0.3, 0, 0.3, 0.05),
        deviation=grid(0, 0.1, 0.4, 0.05),
        damping=_dampings(damped),
    )


def _dampings(damped: bool) -> st.SearchStrategy[float]:
    return grid(0, 0, 3, 0.1) if damped else st.just(0.0)


@st.composite
def _factors(draw: Any, regime: str, damped: bool) -> Factor:
    kappa, theta = draw(grid(0.2, 1, 6, 0.2)), draw(grid(0.01, 0.04, 0.25, 0.01))
    # As a share of the sigma at which the Feller condition just holds.
    share = draw(grid(1.25, 1.25, 4, 0.25) if regime == "feller-violating" else grid(0.2, 0.5, 0.9, 0.1))
    factor = StochasticFactor(
        kappa=kappa,
        theta=theta,
        sigma=float(f"{min(share * math.sqrt(2 * kappa * theta), 4):.2g}"),
        rho=draw(grid(-0.9, 0, 0.6, 0.1)),
        v0=draw(grid(0.01, 0.04, 0.25, 0.01)),
        damping=draw(_dampings(damped)),
    )
    if regime != "near-degenerate":
        return factor
    name = draw(st.sampled_from([name for name in _EDGES if damped or name != "damping"]))
    return dataclasses.replace(factor, **{name: draw(st.sampled_from(_EDGES[name]))})


def rates() -> st.SearchStrategy[float]:
    """From -2% to 10%."""
    return grid(-0.02, 0, 0.1, 0.01)
