import math

import numpy as np
import pytest
from scipy.special import ndtr

import analytic as an
from tests.reference import MODELS, black, heston, rows

FUTURE = an.Future(100, 20)


def test_reference_values_and_parity():
    for row in rows("damped/greeks"):
        terms = an.Future(row.future, row.maturity), row.strike, row.expiry
        call, put = (
            an.price(MODELS[row.model], an.Digital(*terms, kind), row.rate) for kind in ("call", "put")
        )
        assert call == pytest.approx(row.digital_call, abs=1e-7)
        assert call + put == pytest.approx(math.exp(-row.rate * row.expiry), abs=1e-14)


@pytest.mark.parametrize("expiry", [1e-6, 1 / 365, 1, 15])
@pytest.mark.parametrize("model", [black(0.3), heston(1, 0.09, 1e-12, 0, 0.09)])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_blacks_digital_is_met_with_relative_accuracy_in_the_wings(model, expiry, kind):
    deviation, scores = 0.3 * math.sqrt(expiry), np.array([-25, -9, -4, -1, 0, 1, 4, 9, 25])
    digital = an.Digital(FUTURE, 100 * np.exp(deviation * scores), expiry, kind)
    exact = ndtr(-digital.sign * (scores + deviation / 2))
    np.testing.assert_allclose(an.price(model, digital), exact, rtol=1e-6)


@pytest.mark.parametrize("expiry", [1 / 365, 0.1, 5])
@pytest.mark.parametrize(
    "model", [MODELS["wti_like"], heston(2, 0.1, 4, -0.9, 0, 1.0), heston(1, 0.1, 2, 0.8, 0.1)]
)
@pytest.mark.parametrize("side", [-1, 1])
def test_a_digital_is_the_limit_of_call_spreads(model, expiry, side):
    strikes, kind = (
        100 * np.exp(side * math.sqrt(expiry) * np.array([0.01, 0.3, 2])),
        ["put", "call"][side > 0],
    )
    steps = 1e-4 * np.abs(strikes - 100).clip(max=strikes / 10)
    vanillas = an.price(model, an.European(FUTURE, strikes + np.outer([-2, -1, 1, 2], steps), expiry, kind))
    slopes = np.array([1, -8, 8, -1]) @ vanillas / (12 * steps)
    found = an.price(model, an.Digital(FUTURE, strikes, expiry, kind))
    np.testing.assert_allclose(found, -side * slopes, rtol=1e-4)


@pytest.mark.parametrize(("kind", "paid"), [("call", [1, 0, 0]), ("put", [0, 0, 1])])
def test_with_no_variance_it_pays_what_it_is_sure_to(kind, paid):
    for model, expiry in ((black(0.0), 1.0), (MODELS["skewed"], 0.0)):
        assert an.price(model, an.Digital(FUTURE, [90, 100, 110], expiry, kind)).tolist() == paid
