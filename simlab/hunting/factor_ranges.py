"""The factor model as a hunt sees it: its default ranges, by the name of each parameter.

This is the one file of the hunt that knows that model.
"""

from typing import Any

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.factors import FACTOR_KINDS
from analytic.model import Model
from simlab.hunting.axes import ModelAxes, ParameterAxis, Range

MOST_FACTORS = 5

_TINY = (0, 1e-12, 1e-6, 0.01)  # where a formula may divide 0 by 0, or lose its digits
_VARIANCE = Range(0.01, 0.5, 0.04, (1e-6, 1e-4, 0.001, 0.01, 0.02, 0.04, 0.09, 0.16, 0.25, 0.5, 1))
_RANGES = {
    "kappa": Range(0, 10, 1, (*_TINY, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10)),
    "theta": _VARIANCE,
    "sigma": Range(0, 3, 0.3, (*_TINY, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5, 3)),
    "rho": Range(-0.95, 0.95, 0, (-0.95, -0.9, -0.7, -0.5, -0.3, 0, 0.3, 0.5, 0.7, 0.9, 0.95)),
    "v0": _VARIANCE,
    "volatility": Range(0.05, 1, 0.2, (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 1)),
    "intensity": Range(0, 5, 1, (*_TINY, 0.1, 0.2, 0.5, 1, 2, 3, 5)),
    "mean": Range(-0.3, 0.3, 0, (-0.3, -0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2, 0.3)),
    "deviation": Range(0, 0.4, 0.1, (*_TINY, 0.05, 0.1, 0.2, 0.3, 0.4)),
    "damping": Range(0, 3, 0, (0, 0, 0, *_TINY, 0.05, 0.1, 0.2, 0.5, 1, 2, 3)),
}
# For spreads and averages, whose formulas invert a joint law. Beyond these one price can take many seconds.
_JOINT_LIMITS = {
    "kappa": (0.3, 10.0),
    "theta": (0.04, 0.5),
    "sigma": (0.0, 1.0),
    "rho": (-0.8, 0.8),
    "v0": (0.04, 0.5),
    "damping": (0.0, 1.0),
}


def factor_axes(factors: Any) -> ModelAxes:
    """From a count of stochastic factors, or their kinds. A lone factor's axes go by their short names."""
    kinds = [FACTOR_KINDS[name] for name in _kind_names(factors)]
    plain = Model(kind(**{name: _RANGES[name].plain for name in kind.domains}) for kind in kinds)
    axes = []
    for parameter in plain.parameters:
        short_name = parameter.rpartition(".")[2]
        name = short_name if len(kinds) == 1 else parameter
        axes.append(ParameterAxis(name, parameter, (parameter, short_name), _RANGES[short_name]))
    return ModelAxes(plain, axes, _JOINT_LIMITS)


def _kind_names(factors: Any) -> list[str]:
    if isinstance(factors, str | list | tuple):
        names = [factors] if isinstance(factors, str) else factors
    else:
        names = ["stochastic"] * min(checks.whole("factors", factors, 1), MOST_FACTORS + 1)
    if not 1 <= len(names) <= MOST_FACTORS:
        raise InvalidArgument(f"a hunt takes from 1 to {MOST_FACTORS} factors, got {factors!r}")
    return [checks.one_of("factors", name, FACTOR_KINDS) for name in names]
