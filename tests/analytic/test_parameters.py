import dataclasses

import pytest

import analytic as an
from analytic.factors import FACTOR_KINDS

MODEL = an.Model(
    [
        an.StochasticFactor(kappa=1, theta=0.09, sigma=0.5, rho=-0.3, v0=0.04),
        an.DeterministicFactor(volatility=0.3, damping=2),
    ]
)


@pytest.mark.parametrize("kind", FACTOR_KINDS.values())
def test_every_field_of_a_factor_has_a_domain(kind):
    assert list(kind.domains) == [field.name for field in dataclasses.fields(kind)]


def test_a_copy_differs_only_where_it_is_asked_to():
    changes = {"factors.0.rho": 0.5, "factors.1.damping": 0.0}
    assert MODEL.with_parameters(changes).parameters == MODEL.parameters | changes
    assert MODEL.with_parameters({}) == MODEL
    assert MODEL.with_volatility(0, 0.5).volatilities == (0.5, 0.3)


def test_a_copy_is_checked():
    with pytest.raises(an.InvalidArgument, match="rho must lie strictly between"):
        MODEL.with_parameters({"factors.0.rho": 1})
    with pytest.raises(an.InvalidArgument, match=r"no parameter 'factors\.1\.rho'"):
        MODEL.with_parameters({"factors.1.rho": 0})


@pytest.mark.parametrize("size", [-2.5, 0, 2.5])
def test_a_parameter_moves_within_its_domain(size):
    moved = {name: MODEL.domains[name].moved(value, size) for name, value in MODEL.parameters.items()}
    assert (MODEL.with_parameters(moved).parameters == pytest.approx(MODEL.parameters)) == (size == 0)
