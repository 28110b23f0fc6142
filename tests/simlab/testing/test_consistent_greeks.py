import numpy as np
import pytest
from hypothesis import given, settings

import analytic as an
import simlab
from simlab import testing
from tests.reference import MODELS

MODEL, FUTURE = MODELS["table1"], an.Future(100, 0.75)
SMILE = an.European(FUTURE, [80, 100, 120], 0.5)
TIGHT = {"delta": 1e-5, "gamma": 1e-5, "vega": 1e-3, "theta": 1e-3, "rho": 1e-3}
RELATIVE = {name: simlab.Tolerance(absolute=size, relative=1e-4) for name, size in TIGHT.items()}


def check(my_greeks=an.greeks, pricer=an.price, product=SMILE, model=MODEL, tolerance=TIGHT):
    testing.assert_consistent_greeks(my_greeks, pricer, model, product, 0.05, tolerance=tolerance)


def with_a_fault(name, change):
    def my_greeks(model, product, rate):
        right = an.greeks(model, product, rate)
        return right | {name: change(right[name])}

    return my_greeks


@settings(max_examples=6)
@given(testing.models("ordinary"), testing.products(an.European, an.Digital), testing.rates())
def test_our_greeks_are_the_derivatives_of_our_prices(model, product, rate):
    testing.assert_consistent_greeks(an.greeks, an.price, model, product, rate, tolerance=RELATIVE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "product",
    [
        an.CalendarSpread(FUTURE, an.Future(98, 1.25), [0, 4], 0.5),
        an.Asian([an.Future(101, 0.3), FUTURE], [95, 105], [0.25, 0.5], average="geometric", past=[99]),
        an.Asian(an.Spot(100, 0.02), 100, [0.25, 0.5]),
        an.American(FUTURE, 105, 0.5, "put"),
    ],
    ids=lambda product: product.type_name,
)
def test_so_they_are_for_other_products(product):
    check(product=product)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("delta", lambda delta: delta * np.exp(0.025)),
        ("gamma", lambda gamma: gamma * 1.01),
        ("vega", lambda vega: vega[:, ::-1]),
        ("theta", lambda theta: theta / 365),
        ("rho", lambda rho: 0 * rho),
    ],
)
def test_a_planted_fault_is_named(name, change):
    with pytest.raises(AssertionError, match=rf"^{name}(\[0\])?: at strike \d+ it is") as failure:
        check(with_a_fault(name, change), tolerance={name: TIGHT[name]})
    assert "too rough" not in str(failure.value)


def test_only_the_named_greeks_are_tested():
    check(with_a_fault("theta", np.negative), tolerance={"delta": 1e-5})


def test_rounded_prices_cannot_pass_a_tolerance_that_they_cannot_resolve():
    def in_cents(model, product, rate):
        return np.round(an.price(model, product, rate), 2)

    check(pricer=in_cents, tolerance={"delta": 0.01})
    with pytest.raises(AssertionError, match="bumped prices give"):
        check(pricer=in_cents, tolerance={"delta": 1e-6})
    with pytest.raises(AssertionError, match="it is 0, but"):
        check(
            with_a_fault("rho", np.zeros_like),
            in_cents,
            an.European(FUTURE, 170, 0.5),
            tolerance={"rho": 0.1},
        )


@pytest.mark.parametrize(
    ("my_greeks", "message"),
    [
        (lambda *_, rate: {}, "raised KeyError: 'delta'"),
        (with_a_fault("delta", lambda delta: delta * np.nan), "returned .*nan"),
        (with_a_fault("delta", lambda delta: delta[:2]), "returned shape"),
    ],
)
def test_a_missing_greek_fails(my_greeks, message):
    with pytest.raises(AssertionError, match=f"delta: my_greeks {message}"):
        check(my_greeks, tolerance={"delta": 1.0})
