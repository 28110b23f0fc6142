"""A pricer's Greeks against its own bumped prices. It needs no simulation, and does not judge the prices.

The bump of `estimators/greeks/stencil.py` is halved until its bias leaves no doubt.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product, check_product
from analytic.products.positivity import check_prices
from analytic.rates import Rate, RateCurve
from simlab.estimators.greeks import bumps
from simlab.estimators.greeks.stencil import stencil
from simlab.testing.replies import Pricer, case_text, prices_from, strike_text
from simlab.validation.engine.claims import ask
from simlab.validation.engine.tolerance import Tolerance, accepted_truths, as_tolerance

_HALVINGS = range(2, 9)  # prices have no noise, so even the first bump can be small
_CHANGE_PER_BIAS = 2  # B is half the change from the bump before. A pricer may be rough, so all of it counts


def assert_consistent_greeks(
    my_greeks: Callable[..., Any],
    pricer: Pricer,
    model: AnyModel,
    product: Product,
    rate: Rate = 0.0,
    *,
    tolerance: Mapping[str, float | Tolerance],
) -> None:
    """Raise `AssertionError` unless `my_greeks`, which is like `analytic.greeks`, differentiates `pricer`.

    Only the names in `tolerance` are tested, as in `{"delta": 1e-4, "vega": 0.01}`. Prices too rough to be
    differenced within the tolerance fail too, and the message says so.
    """
    __tracebackhide__ = True
    if not isinstance(tolerance, Mapping) or not tolerance:
        raise InvalidArgument('tolerance must name the Greeks to test, as in {"delta": 1e-4, "vega": 0.01}')
    allowed = {
        checks.one_of("tolerance", name, bumps.GREEKS): as_tolerance(tolerance[name]) for name in tolerance
    }
    today = bumps.Scenario(model, check_product(product), RateCurve.of(rate).given)
    check_prices(model, product)
    if not today.dynamics.moves_before(product.expiry):
        raise InvalidArgument(
            "model has no variance before the expiry, so the price need have no derivatives"
        )
    bumps.check_has_no_atom(today.dynamics, product)
    price_of = functools.cache(lambda case: prices_from(pricer, case.model, case.product, case.rate))
    answer = functools.cache(lambda: my_greeks(model, product, rate=rate))
    broken = []
    for name, size in allowed.items():
        axes = tuple(bumps.axes_of(name, model, product).values())
        values, fault = _read(answer, name, product.shape, axes)
        if not np.isfinite(values).all():
            broken.append(f"{name}: my_greeks {fault or f'returned {values}'}")
            continue
        parts = bumps.parts_of(name, model, product)
        for place, greek, claimed in zip(
            np.ndindex(axes), parts, values.reshape(-1, len(parts)).T, strict=True
        ):
            if breach := _breach(price_of, today, greek, claimed, size):
                broken.append(f"{name}{list(place) or ''}: {breach}")
    if broken:
        raise AssertionError("\n".join([*broken, case_text(model, product, rate)]))


def _read(answer: Callable[[], Any], name: str, shape: tuple[int, ...], axes: tuple[int, ...]) -> Any:
    """A lone factor's vega may lack its axis."""
    values, fault = ask(lambda: answer()[name], shape + axes)
    return ask(lambda: answer()[name], shape) if fault and axes == (1,) else (values, fault)


def _breach(
    price_of: Callable[[Any], Floats],
    today: bumps.Scenario,
    greek: bumps.Greek,
    claimed: Floats,
    size: Tolerance,
) -> str:
    least, greatest = accepted_truths(claimed, size, None)
    best, error = np.zeros_like(claimed), np.full_like(claimed, np.inf)
    for halvings in _HALVINGS:
        points = stencil(greek, today, halvings)
        difference, bias = np.sum([np.outer(weights, price_of(case)) for case, weights in points], axis=0)
        change = _CHANGE_PER_BIAS * abs(bias)
        # A bump too small to move a rounded price gives a steady 0, so it must agree with what came before.
        is_better = (change < error) & (abs(difference - best) <= 2 * error)
        best, error = np.where(is_better, difference, best), np.where(is_better, change, error)
        if (excess := np.maximum(least - best, best - greatest) + error).max() <= 0:
            return ""
    at = int(excess.argmax())
    doubt = "" if excess[at] > 2 * error[at] else ", which is too rough to tell at this tolerance"
    return (
        f"{strike_text(today.product, at)}it is {claimed[at]:.6g}, "
        f"but bumped prices give {best[at]:.6g} within {error[at]:.1g}{doubt}"
    )
