"""PyFENG's models as pricers. Its `sigma` is today's volatility, but today's variance in Heston's model."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.products import CalendarSpread, European
from analytic.rates import RateCurve
from simlab.validation.pricers.peers import forms
from simlab.validation.pricers.peers.base import Peer
from simlab.validation.pricers.peers.forms import Form, Inexpressible

_SEED = 0  # its own default is a new seed for each model
_SPREAD_WEIGHTS = (1.0, -1.0)
_SPREAD_CLASSES = ("BsmSpreadKirk", "BsmSpreadBjerksund2014", "BsmBasketChoi2018")
# By a word of its name: the parameter that a class takes for 0, whatever it is given, and our name for it.
_TAKEN_FOR_ZERO = {"Uncorr": "rho", "SabrNorm": "beta"}


def pyfeng_pricer(model: Callable[..., Any], **settings: Any) -> Peer:
    """A pricer of Europeans or calendar spreads from a PyFENG class, as in `pyfeng_pricer(pf.HestonFft)`.

    `settings` are attributes of the model, such as `x_lim=400`. A Monte Carlo model's `rn_seed` is 0
    unless it is given, so equal calls give equal prices. docs/pricers.md says which class takes which model.
    """
    return _PyFeng(model, (), settings)


class _PyFeng(Peer):
    """It takes a flat rate. These products read a curve only at their expiry, so the zero rate is exact."""

    library, adapter, types = "PyFENG", "pyfeng_pricer", (European, CalendarSpread)

    def _prices_spreads(self) -> bool:
        return self._descends_from(*_SPREAD_CLASSES)

    def _prices(self, form: Form, option: Any, rates: RateCurve) -> Floats:
        first, expiry, sign = option.futures[0], option.expiry, int(option.sign)
        carry = {"intr": rates.zero_rate(expiry), "divr": first.yields(rates).zero_rate(expiry)}
        if isinstance(form, forms.LognormalPair):
            peer = self._built(self._pair_parameters(form) | carry)
            prices = np.array([option.near.price, option.far.price])
            return np.array([peer.price(strike, prices, expiry, cp=sign) for strike in option.strikes])
        peer = self._built(self._parameters(form) | carry)
        return peer.price(option.strikes.copy(), first.price, expiry, cp=sign)

    def _pair_parameters(self, pair: forms.LognormalPair) -> dict[str, Any]:
        if not self._prices_spreads():
            raise Inexpressible(f"{pair.words}, which needs one of {', '.join(_SPREAD_CLASSES)}")
        parameters = {"sigma": np.array(pair.volatilities), "rho": pair.correlation}
        if "weight" in inspect.signature(self._engine).parameters:
            parameters["weight"] = np.array(_SPREAD_WEIGHTS)
        return parameters

    def _parameters(self, form: Form) -> dict[str, float]:
        family, parameters = _family_and_parameters(form)
        if getattr(self._engine, "model_type", None) != family:  # other families take the same arguments
            raise Inexpressible(f"{form.words}, which needs one of the {family} classes")
        if self._descends_from("Amer"):
            raise Inexpressible("a product of type european")
        if family == "Cev" and parameters["beta"] == 1:
            raise Inexpressible("a beta of 1")
        for word, name in _TAKEN_FOR_ZERO.items():
            if self._descends_from(word) and parameters[name] != 0:
                raise Inexpressible(f"a {name} other than 0")
        return parameters

    def _descends_from(self, *words: str) -> bool:
        """Whether it is, or descends from, one of PyFENG's classes whose name holds one of `words`."""
        classes = getattr(self._engine, "__mro__", ())
        names = [each.__name__ for each in classes if each.__module__.partition(".")[0] == "pyfeng"]
        return any(word in name for word in words for name in names)

    def _built(self, parameters: dict[str, Any]) -> Any:
        """The constructor gets every setting that it takes, as it seeds generators and lays out grids."""
        accepted = inspect.signature(self._engine).parameters
        arguments = {name: value for name, value in self._options.items() if name in accepted}
        if "rn_seed" in accepted:
            arguments.setdefault("rn_seed", _SEED)
        peer = self._engine(**parameters | arguments)
        for name, value in self._options.items():
            if name in arguments:
                continue
            if not hasattr(peer, name):
                raise InvalidArgument(f"{self}: there is no setting {name}")
            setattr(peer, name, value)
        return peer


def _family_and_parameters(form: Form) -> tuple[str, dict[str, float]]:
    """The family is a class's `model_type`."""
    match form:
        case forms.Black(volatility):
            return "Bsm", {"sigma": volatility}
        case forms.Heston(factor):
            variance = {"sigma": factor.v0, "mr": factor.kappa, "theta": factor.theta}
            return "Heston", variance | {"vov": factor.sigma, "rho": factor.rho}
        case forms.ShippedEquations("bachelier", given):
            return "Norm", {"sigma": given["volatility"]}
        case forms.ShippedEquations("cev", given):
            return "Cev", {"sigma": given["volatility"], "beta": given["beta"]}
        case forms.ShippedEquations("sabr", given):
            return "SABR", {
                "sigma": given["a"],
                "beta": given["beta"],
                "vov": given["nu"],
                "rho": given["rho"],
            }
    raise Inexpressible(form.words)
