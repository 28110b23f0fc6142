"""A hunt's cases and the diagnosis's mistakes need only what a model says of itself."""

import dataclasses

import pytest

import analytic as an
from analytic.domains import Correlation, NonNegative
from simlab.hunting.axes import ModelAxes, ParameterAxis, Range
from simlab.hunting.space import spaces
from simlab.validation.diagnosis.parameter_mistakes import in_parameters
from simlab.validation.guide import Case


@dataclasses.dataclass(frozen=True)
class Sabr:
    nu: float = 0.6
    rho: float = -0.3

    @property
    def parameters(self):
        return dataclasses.asdict(self)

    @property
    def domains(self):
        return {"nu": NonNegative(), "rho": Correlation()}

    def with_parameters(self, changes):
        return dataclasses.replace(self, **changes)


def test_a_hunt_varies_the_parameters_that_have_an_axis():
    axes = ModelAxes(Sabr(), [ParameterAxis("nu", "nu", ("nu",), Range(0, 2, 1, (0.1, 1, 2)))], {})
    (space,) = spaces("european", axes, {"nu": (0.1, 1)}, {})
    assert space.case(space.point([1.0] * len(space.free))).model == Sabr(nu=1)


def test_each_parameter_can_be_misread():
    case = Case(Sabr(), an.European(an.Future(100, 1), 100, 1), 0.0)
    made = {each.describe(0.5): each.make(case, 0.5).case.model for each in in_parameters(Sabr())}
    assert made["rho of the wrong sign (0.3 for -0.3)"] == Sabr(rho=0.3)
    assert made["nu misread (0.9892 for 0.6)"].nu == pytest.approx(0.9892, abs=1e-4)
