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


SEASONS = an.Steps([0.25, 0.75, 1], [0.45, 0.1, 0.45], period=1)
SEASONAL = an.StochasticFactor(
    kappa=an.Steps([0.1 + 0.2 - 0.05, 9], [1, 2]), theta=SEASONS, sigma=1, rho=0, v0=0
)


def test_pieces_end_where_a_value_changes():
    pieces = [(start, end, each.kappa, each.theta) for start, end, each in SEASONAL.pieces(1.75)]
    assert pieces == [(0, 0.25, 1, 0.45), (0.25, 0.75, 2, 0.1), (0.75, 1.25, 2, 0.45), (1.25, 1.75, 2, 0.1)]
    assert MODEL.factors[0].pieces(3) == [(0, 3, MODEL.factors[0])]
    with pytest.raises(an.InvalidArgument, match="kappa and theta make 2201 pieces in 1100 years"):
        SEASONAL.pieces(1100)


def test_each_value_of_steps_is_a_checked_parameter():
    model = an.Model([SEASONAL, an.JumpFactor(intensity=1, mean=-0.1, deviation=0.2)])
    changes = {"factors.0.theta.values.1": 0.2, "factors.1.mean": 0.3}
    changed = model.with_parameters(changes)
    assert changed.parameters == model.parameters | changes
    assert changed.factors[0].theta == an.Steps([0.25, 0.75, 1], [0.45, 0.2, 0.45], period=1)
    assert model.domains.keys() == model.parameters.keys()
    assert len({model, changed, model.with_parameters({})}) == 2
    with pytest.raises(an.InvalidArgument, match=r"theta\.values\.2 must be at least 0"):
        model.with_parameters({"factors.0.theta.values.2": -1})


@pytest.mark.parametrize("name", ["v0", "damping"])
def test_what_cannot_step_is_refused(name):
    with pytest.raises(an.InvalidArgument, match=f"{name} must be a number: it cannot be Steps"):
        dataclasses.replace(SEASONAL, **{name: SEASONS})


def test_steps_and_jumps_are_never_taken_for_a_constant_variance():
    for factor in (SEASONAL, an.DeterministicFactor(volatility=SEASONS), an.JumpFactor(1, 0, 0.1)):
        with pytest.raises(an.InvalidArgument, match=r"Steps|JumpFactor"):
            factor.as_stochastic()
