import dataclasses
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.products import Product
from simlab.io.codec import check_storable, decode, encode, request, spec_of
from simlab.validation.report.descriptions import describe, rebuild
from tests.reference import MODELS

NEAR, FAR, SPOT = an.Future(100, 0.5), an.Future(98, 1), an.Spot(100)


def highest(prices):
    return prices.max(axis=(1, 2))


class Squared(an.European):
    def payoff(self, prices):
        return super().payoff(prices) ** 2


@dataclasses.dataclass(frozen=True, eq=False)
class Booked(an.European):
    trade: str = "T1"


PRODUCTS = [
    an.European(NEAR, 0.1 + 0.2, 0.5),
    an.European(SPOT, [[90, 100], [110, 120]], 0.5, "put"),
    an.American(an.Spot(100, 0.02), [100], 0.5, exercise_dates=[0.25]),
    an.AmericanCalendarSpread(NEAR, FAR, -2, 0.5),
    an.Digital(NEAR, [90, 110], 0.25),
    an.Asian([NEAR, FAR], 100, [0.25, 0.75], average="geometric", past=[99]),
    an.Payoff(highest, SPOT, [0.5, 1], name="<lookback>"),
    Squared(NEAR, 100, 0.5),
]


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda product: product.type_name)
def test_a_product_comes_back_the_same_through_json(product):
    assert decode(Product, json.loads(json.dumps(encode(product)))) == product
    check_storable(product)


def test_a_validations_arguments_come_back_the_same():
    arguments = {
        "model": MODELS["mixed"],
        "products": PRODUCTS,
        "rate": [0.01, 0.02],
        "monte_carlo": simlab.MonteCarlo(paths=3, scheme="euler", seed=2**80, control=False),
    }
    for tolerance in (simlab.Tolerance(relative=0.1), {"delta": simlab.Tolerance(absolute=1), "vega": 0.5}):
        assert rebuild(describe(arguments | {"tolerance": tolerance})) == arguments | {"tolerance": tolerance}


def test_a_request_is_spelled_as_in_experiment_files():
    model = an.Model([an.DeterministicFactor(volatility=0.3)])
    assert request(model, an.Digital(SPOT, 90, 1), np.float32(0.5)) == {
        "model": {"factors": [{"volatility": 0.3, "damping": 0}]},
        "product": {
            "type": "digital",
            "future": {"price": 100, "dividend": 0},
            "strike": [90],
            "expiry": 1,
            "kind": "call",
        },
        "rate": 0.5,
    }


def test_a_future_that_lacks_its_maturity_is_not_taken_for_a_spot():
    written = encode(PRODUCTS[0])
    with pytest.raises(an.InvalidArgument, match=r"future\.maturity: is required"):
        decode(Product, written | {"future": {"price": 100}})
    with pytest.raises(an.InvalidArgument, match="did you mean 'dividend'"):
        decode(Product, written | {"future": {"price": 100, "divident": 0}})


def test_only_a_subclass_that_pays_the_same_is_written_as_its_parent():
    class Local(Squared):
        pass

    assert encode(Booked(NEAR, 100, 0.5)) == encode(an.European(NEAR, 100, 0.5))
    assert encode(Squared(NEAR, 100, 0.5))["type"].endswith("test_codec:Squared")
    with pytest.raises(an.InvalidArgument, match="class <Local> cannot be found"):
        check_storable(Local(NEAR, 100, 0.5))


def test_a_lambda_fails_only_where_it_must_be_stored_or_called():
    product = an.Payoff(lambda prices: prices[:, 0, 0], NEAR, [0.5])
    read = decode(Product, encode(product))
    assert (read.futures, read.dates) == (product.futures, product.dates)
    for attempt in (lambda: read.payoff(np.ones((1, 1, 1))), lambda: check_storable(product)):
        with pytest.raises(an.InvalidArgument, match="function <lambda> has no name"):
            attempt()


@pytest.mark.usefixtures("empty_folder")
def test_reading_imports_nothing():
    Path("codec_payoffs.py").write_text("def first(prices): return prices[:, 0, 0]")
    product = decode(Product, encode(PRODUCTS[-2]) | {"function": "codec_payoffs:first"})
    with pytest.raises(an.InvalidArgument, match="import its module first"):
        decode(Product, {"type": "codec_payoffs:Own"})
    assert "codec_payoffs" not in sys.modules
    assert product.payoff(np.ones((2, 1, 1))).tolist() == [1, 1]


def test_a_spec_travels_to_a_worker():
    spec = spec_of(an.Asian).model_validate(encode(PRODUCTS[5]) | {"strike": 100})
    assert pickle.loads(pickle.dumps(spec)) == spec
