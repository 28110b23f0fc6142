import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import analytic as an
from analytic.products import product_types
from simlab import testing

BLACK, FUTURE = an.Model([an.DeterministicFactor(volatility=0.3)]), an.Future(100, 1.25)
SMILE = an.European(FUTURE, [80, 100, 120], 1)
PUT = an.American(an.Future(100, 1), 140, 1, "put")
DIGITAL = an.Digital(FUTURE, [80, 100, 120], 1)
ASIAN = an.Asian(FUTURE, [40, 100, 120], [0.5, 1], past=[90, 110])


def toy(model, product, rate):
    """Exact in a model of 41 states, in which every price jumps at once and then stays."""
    moves = np.geomspace(0.45, 1.9, 41)
    cash = product.payoff(product.curve(rate)[0] * (moves / moves.mean())[:, None, None])
    return np.exp(-rate * product.expiry) * cash.mean(axis=-1).reshape(product.shape)


def changed(pricer, change):
    return lambda model, product, rate: change(pricer(model, product, rate), product)


@pytest.mark.parametrize("name", [name for name, kind in product_types().items() if not kind.early_exercise])
@settings(max_examples=15)
@given(data=st.data(), rate=testing.rates())
def test_exact_prices_of_every_type_have_its_properties(name, data, rate):
    product = data.draw(testing.products(name, rebates=True, continuous=True))
    assert "bounds" in testing.assert_no_arbitrage(toy, BLACK, product, rate, tolerance=1e-10)


def on_asians(change):
    return lambda price, option: change(price, option) if isinstance(option, an.Asian) else price


@pytest.mark.parametrize(
    ("name", "product", "change"),
    [
        ("bounds", SMILE, lambda price, _: price - 20),
        ("parity", SMILE, lambda price, option: price + 0.01 * option.sign),
        ("monotonicity", SMILE, lambda price, option: price + option.strike),
        ("convexity", SMILE, lambda price, option: price - 0.01 * option.strike**2),
        ("scaling", SMILE, lambda price, _: price + 0.01),
        ("early-exercise", PUT, lambda price, option: price - 2 * option.early_exercise),
        ("bounds", DIGITAL, lambda price, _: 100 * price),
        ("parity", DIGITAL, lambda price, _: price * np.exp(0.05)),
        ("monotonicity", DIGITAL, lambda price, option: price + 0.1 * option.strike),
        ("scaling", DIGITAL, lambda price, option: price * option.strike),
        ("bounds", ASIAN, lambda price, _: price - 0.01),
        ("parity", ASIAN, lambda price, option: price + 0.01 * option.sign),
        ("averaging", ASIAN, on_asians(lambda price, option: price + 5 * (option.average == "geometric"))),
        ("averaging", dataclasses.replace(ASIAN, past=()), on_asians(lambda price, _: price + 0.01)),
        ("past-fixings", ASIAN, lambda _, option: toy(BLACK, dataclasses.replace(option, past=()), 0.05)),
    ],
)
def test_each_property_catches_its_breach(name, product, change):
    pricer = an.price if product.early_exercise else toy
    assert testing.assert_no_arbitrage(pricer, BLACK, product, 0.05, properties=[name]) == [name]
    with pytest.raises(AssertionError, match=f"{name}: at strike"):
        testing.assert_no_arbitrage(changed(pricer, change), BLACK, product, 0.05, properties=[name])


def test_an_american_put_on_a_spot_may_beat_the_undiscounted_european():
    """With no randomness and a forward above the strike, it is exercised at once and the European is void."""

    def certain(model, option, rate):
        return 5.0 * option.early_exercise

    put, names = an.American(an.Spot(100), 105, 1, "put"), ["bounds", "early-exercise"]
    assert testing.assert_no_arbitrage(certain, BLACK, put, 0.1, properties=names) == names


def test_a_changed_payoff_is_not_held_to_its_parents_properties():
    class Short(an.European):
        def payoff(self, prices):
            return -super().payoff(prices)

    assert testing.assert_no_arbitrage(toy, BLACK, Short(FUTURE, 100, 1)) == ["bounds"]


def test_nan_breaks_every_property():
    with pytest.raises(AssertionError, match="nan"):
        testing.assert_no_arbitrage(changed(toy, lambda price, _: price * np.nan), BLACK, SMILE)


HUMPED = an.Steps([0.5, 1], [-0.2, 0.3])
STILL = an.Model([an.DeterministicFactor(volatility=0.05)])


@pytest.mark.parametrize(
    "product",
    [
        an.European(an.Spot(100, 0.02), [90, 110], 1),
        an.Asian(an.Spot(100, 0.02), [90, 110], [0.3, 0.6, 1], past=[95]),
        an.American(an.Future(100, 1), [5, 100], 1),  # worth more than the future, today or at expiry
        an.American(an.Spot(100, 0.02), [100, 2000], 1, "put"),
    ],
    ids=lambda product: product.type_name,
)
def test_right_prices_on_a_curve_allow_no_arbitrage(product):
    assert "bounds" in testing.assert_no_arbitrage(an.price, STILL, product, HUMPED, tolerance=1e-4)


def test_a_flattened_curve_breaks_an_averages_parity():
    average = an.Asian(an.Spot(100), 100, [0.5, 1])
    with pytest.raises(AssertionError, match=r"(?s)put-call parity.*rate=Steps"):
        testing.assert_no_arbitrage(lambda m, p, rate: an.price(m, p, 0.05), STILL, average, HUMPED)
