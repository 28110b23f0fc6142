"""What each engine is asked: a product under a model, on ranges that a desk would meet. Prices are 100."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from simlab.validation.pricers.peers.forms import shipped_model


class Book(NamedTuple):
    title: str
    gallery: str  # the figure that holds its maps
    product: str
    model: tuple[str, ...] | str  # the kinds of its factors, or the name of a shipped model
    ranges: Mapping[str, Any]

    def hunted(self) -> dict[str, Any]:
        """As arguments of `simlab.hunt`."""
        arguments = {"products": self.product, "ranges": dict(self.ranges)}
        if isinstance(self.model, str):
            return arguments | {"model": shipped_model(self.model)}
        return arguments | {"factors": list(self.model)}


_TERMS = {"expiry": (0.02, 3), "moneyness": (0.7, 1.4), "rate": (0, 0.06), "lag": 0}
_ON_SPOT = _TERMS | {"underlying": "spot", "dividend": (0, 0.06)}
_BLACK = {"volatility": (0.1, 0.8), "damping": 0}
_HESTON = {
    "kappa": (0.5, 5),
    "theta": (0.02, 0.25),
    "sigma": (0.2, 1.2),
    "rho": (-0.9, 0.3),
    "v0": (0.02, 0.25),
    "damping": 0,
}
_JUMPS = {"intensity": (0.1, 2), "mean": (-0.2, 0.1), "deviation": (0.05, 0.3)}
_AVERAGE = {"expiry": (0.08, 2), "moneyness": (0.8, 1.25), "fixings": (4, 12)}
_TWO_CONTRACTS = {
    "volatility": (0.15, 0.5),
    "factors.0.damping": 0,
    "factors.1.damping": (0.3, 3),
    "expiry": (0.02, 2),
    "moneyness": (0.9, 1.1),
    "far": (0.9, 1.1),
    "gap": (0.08, 1),
}
_WATCHED = {"watching": "continuous", "rebate": (0, 2)}
_DOWN = _WATCHED | {"knock": ["down-and-out", "down-and-in"], "barrier": (0.7, 0.98)}
_UP = _WATCHED | {"knock": ["up-and-out", "up-and-in"], "barrier": (1.02, 1.4)}
_ONE_VOLATILITY, _ONE_VARIANCE = ("deterministic",), ("stochastic",)

BLACK = Book("European, Black", "black", "european", _ONE_VOLATILITY, _BLACK | _ON_SPOT)
DIGITAL = BLACK._replace(title="digital, Black", product="digital")
AMERICAN = Book("American, Black", "americans", "american", _ONE_VOLATILITY, _BLACK | _ON_SPOT)
HESTON = Book("European, Heston", "heston", "european", _ONE_VARIANCE, _HESTON | _ON_SPOT)
UNCORRELATED = HESTON._replace(title="European, uncorrelated Heston", ranges={**HESTON.ranges, "rho": 0})
BATES = Book("European, Bates", "heston", "european", ("stochastic", "jump"), _HESTON | _JUMPS | _ON_SPOT)
DOWN = Book("down barrier, Black", "paths", "barrier", _ONE_VOLATILITY, _BLACK | _ON_SPOT | _DOWN)
UP = DOWN._replace(title="up barrier, Black", ranges=_BLACK | _ON_SPOT | _UP)
GEOMETRIC = Book(
    "geometric Asian, Black",
    "paths",
    "asian",
    _ONE_VOLATILITY,
    _BLACK | _ON_SPOT | _AVERAGE | {"average": "geometric"},
)
GEOMETRIC_HESTON = Book(
    "geometric Asian, Heston",
    "paths",
    "asian",
    _ONE_VARIANCE,
    _HESTON | _ON_SPOT | _AVERAGE | {"average": "geometric"},
)
ARITHMETIC = GEOMETRIC._replace(
    title="arithmetic Asian, Black", ranges={**GEOMETRIC.ranges, "average": "arithmetic"}
)
SPREAD = Book(
    "calendar spread, two lognormal contracts",
    "spreads",
    "calendar-spread",
    ("deterministic", "deterministic"),
    _TERMS | _TWO_CONTRACTS,
)
# Only at a beta of 1 has PyFENG an engine that is sharp enough for a control. A call can then have no finite
# variance, so puts are asked. The two differ by a forward.
_SABR = {"a": (0.2, 0.5), "beta": 1, "nu": (0.2, 1), "rho": (-0.7, 0), "expiry": (0.02, 2), "kind": "put"}
SABR = Book("European, SABR", "equations", "european", "sabr", _TERMS | _SABR)
# At a beta of a half, 2 to 5 stands for a volatility of 20% to 50%.
CEV = Book("European, CEV", "equations", "european", "cev", _TERMS | {"volatility": (2, 5), "beta": 0.5})
