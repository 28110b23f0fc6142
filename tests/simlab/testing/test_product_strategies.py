"""Every product, later ones too, is drawn from its own fields."""

import json
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

import analytic as an
from analytic.products import Product, product_types
from analytic.products.base import Dates, OptionOnOne, Strike
from simlab import testing
from simlab.io.codec import decode, encode


@pytest.mark.parametrize("name", product_types())
@settings(max_examples=10)
@given(data=st.data())
def test_every_type_is_drawn_and_can_be_paid_and_stored(name, data):
    product = data.draw(testing.products(name, max_expiry=1, max_strikes=2, rebates=True, continuous=True))
    assert (product.type_name, product.expiry <= 1, product.strikes.size <= 2) == (name, True, True)
    assert np.isfinite(product.payoff(product.curve(0.03)[0][None])).all()
    assert decode(Product, json.loads(json.dumps(encode(product)))) == product


def test_a_product_shrinks_to_a_plain_one_with_just_the_cause():
    asians, thorough = testing.products(an.Asian), settings(max_examples=100)
    found = find(asians, lambda option: option.has_spot, settings=thorough)
    assert found == an.Asian(an.Spot(100), [100], [183 / 365, 1])
    strip = find(asians, lambda option: len(option.futures) > 1, settings=thorough)
    assert strip.fixed_contracts() == [0, 1]


@given(testing.products(spots=False))
def test_spots_can_be_left_out(product):
    assert not product.has_spot


@dataclass(frozen=True, eq=False)
class Capped(OptionOnOne):
    future: an.Future
    strike: Strike
    expiry: float
    cap: float
    reset_dates: Dates
    kind: Literal["call"] = "call"
    fee: float = 0.0
    rebate: float = 2.0

    def __post_init__(self):
        super().__post_init__()
        if self.cap < 90:
            raise an.InvalidArgument("cap is too low")


@given(testing.products(Capped))
def test_a_users_product_is_drawn_within_its_own_checks(product):
    assert (product.cap >= 90, product.reset_dates[-1], product.fee) == (True, product.expiry, 0)
    assert product.rebate == 2


def test_what_cannot_be_drawn_is_named():
    @dataclass(frozen=True, eq=False)
    class Tagged(Product):
        desk: dict

    with pytest.raises(an.InvalidArgument, match=r"Tagged\.desk cannot be drawn"):
        testing.products(Tagged)
    with pytest.raises(an.InvalidArgument, match="types must be one of"):
        testing.products("cliquet")


@given(testing.products("barrier"))
def test_a_barrier_has_dates_and_no_rebate_unless_asked(barrier):
    assert (barrier.is_watched_continuously, barrier.rebate) == (False, 0)


def test_barriers_have_rebates_and_no_dates_if_asked():
    barriers = testing.products("barrier", rebates=True, continuous=True)
    found = find(barriers, lambda each: each.rebate and not each.dates, settings=settings(max_examples=100))
    assert (found.rebate, found.dates) == (1, None)
