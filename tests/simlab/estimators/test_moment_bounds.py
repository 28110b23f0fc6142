from hypothesis import given

import analytic as an
from simlab import testing
from simlab.estimators.moment_bounds import price_ceiling
from simlab.simulation.models import dynamics_of
from tests.reference import MODELS


@given(testing.models(max_factors=3), testing.europeans() | testing.calendar_spreads(max_expiry=2))
def test_a_ceiling_is_above_the_price(model, product):
    assert (
        price_ceiling(dynamics_of(model), product, product.strikes, product.sign)
        >= an.price(model, product) - 1e-7
    ).all()


def test_far_from_the_money_it_is_negligible():
    call = an.European(an.Future(100, 0.1), [300], 0.1)
    assert (
        an.price(MODELS["table1"], call)
        < price_ceiling(dynamics_of(MODELS["table1"]), call, call.strikes, 1)
        < 1e-6
    )
