"""Simulated intervals kept in a file, so that a changed pricer can be judged with no simulation."""

import dataclasses
import json
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic import checks
from analytic.arrays import Floats
from analytic.errors import AccuracyWarning, InvalidArgument
from analytic.model import AnyModel, Model
from analytic.products import Product
from analytic.rates import Rate, RateCurve
from simlab.estimators.samplers.sampler import Indices
from simlab.io.codec import check_storable, encode, runs_user_code
from simlab.io.files import as_path, read_text, write_bytes
from simlab.simulation.provenance import FORMAT_VERSION, library_versions
from simlab.simulation.settings import MonteCarlo
from simlab.testing.early_baselines import with_bias_checked
from simlab.validation.engine.claims import Claims
from simlab.validation.engine.judge import Judge, verdicts
from simlab.validation.engine.settings import ALPHA, BUDGET, TOLERANCE, Settings
from simlab.validation.engine.tolerance import Tolerance, accepted_truths
from simlab.validation.pricers.names import name_of
from simlab.validation.report.dataset import assemble, attributes_of
from simlab.validation.report.descriptions import rebuild
from simlab.validation.report.report import Report
from simlab.validation.subjects.models import Models, checked_models
from simlab.validation.subjects.prices import (
    Pricer,
    book_references,
    checked_products,
    price_claims,
    with_rates,
)

_HEADROOM = 0.25  # of the tolerance, on either side: a pricer within half of it is then sure to pass
_COLUMNS = ("estimate", "std_error", "bias", "lower", "upper", "paths", "steps", "looks")
_EVIDENCE = {"changes": "", "change_ratio": np.nan}  # since format 3, and what stands for each before it
_FIRST_CHECKED_FORMAT = 3  # whose bounds on the bias were checked as they were recorded
_FILE_BYTES = 100_000_000
_PROBED_PRICES = 200_000
_TOO_WIDE = "the baseline's interval reaches across the edge of the tolerance; record a tighter one"


@dataclass(frozen=True, eq=False, repr=False)
class Baseline:
    """Intervals for true prices. Make one with `record` or `load`.

    No pricer enters it. The chance that any interval misses is `alpha`, however often it is used.
    """

    _model: AnyModel | list[AnyModel]
    _products: list[Product]
    _rate: Rate
    _settings: Settings
    _columns: dict[str, Any]
    _versions: str
    _payoffs: Floats

    @classmethod
    def record(
        cls,
        model: Models,
        products: Product | Iterable[Product],
        rate: Rate = 0.0,
        *,
        tolerance: float | Tolerance = TOLERANCE,
        alpha: float = ALPHA,
        seed: int | None = None,
        monte_carlo: MonteCarlo | None = None,
        budget: float = BUDGET,
    ) -> "Baseline":
        """Simulate until every interval is at most half as wide as `tolerance`, or warn that it is not.

        `model` may be a list, with one for each product.
        """
        settings = Settings.checked(tolerance, alpha, seed, monte_carlo, budget)
        listed, rate = checked_products(products), RateCurve.of(rate).given
        tight = Tolerance(**{name: _HEADROOM * size for name, size in vars(settings.tolerance).items()})
        model = checked_models(model, len(listed))
        references = book_references(model, with_rates(listed, rate), settings.monte_carlo)
        judge = Judge(_Midpoints.start(tight, listed, rate), references, settings)
        judge.run()
        found = judge.findings()
        if (wide := found["verdict"] != "pass").any():
            message = f"{wide.sum()} of the baseline's intervals are too wide: {found['reason'][wide][0]}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        columns = {name: found[name] for name in (*_COLUMNS, *_EVIDENCE)}
        return cls(model, listed, rate, settings, columns, library_versions(), _fingerprints(listed, rate))

    def check(self, pricer: Pricer, *, tolerance: float | Tolerance | None = None) -> Report:
        """Judge `pricer` as `simlab.validate` would, by default at the tolerance of the recording."""
        if not np.allclose(_fingerprints(self._products, self._rate), self._payoffs, 1e-9, 0, equal_nan=True):
            raise InvalidArgument("a payoff has changed since the baseline was recorded; record it again")
        settings = self._settings
        if tolerance is not None:
            settings = Settings.checked(
                tolerance, settings.alpha, None, settings.monte_carlo, settings.budget
            )
        claims = price_claims(pricer, self._model, self._products, self._rate, settings)
        found = verdicts(claims.accepted, self._columns["lower"], self._columns["upper"])
        findings = {name: column.copy() for name, column in self._columns.items()} | {
            "verdict": found,
            "reason": np.where(found == "inconclusive", _TOO_WIDE, claims.faults),
            "budget_needed": np.full(found.size, np.nan),
        }
        attributes = attributes_of(self._model, settings, {"products": self._products, "rate": self._rate})
        return assemble(
            claims, findings, attributes | {"versions": self._versions, "pricer": name_of(pricer)}
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON, to be committed beside the tests."""
        for product in self._products:
            check_storable(product)
        settings, ratios = self._settings.arguments(), self._columns["change_ratio"].tolist()
        content = {
            "format_version": FORMAT_VERSION,
            "versions": self._versions,
            "arguments": {"model": self._model, "products": self._products, "rate": self._rate, **settings},
            "checks": self._columns | {"change_ratio": [None if np.isnan(each) else each for each in ratios]},
            "payoffs": self._payoffs,
        }
        write_bytes(as_path("path", path), (json.dumps(encode(content), indent=1) + "\n").encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Baseline":
        text = read_text(as_path("path", path), _FILE_BYTES)
        try:
            content = json.loads(text)
            if (version := content["format_version"]) > FORMAT_VERSION:
                raise InvalidArgument(f"its format is {version}; upgrade simlab")
            return cls._from_content(content)
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InvalidArgument(f"{path} is not a baseline that this simlab can read: {cause}") from None

    @classmethod
    def _from_content(cls, content: dict[str, Any]) -> "Baseline":
        arguments = rebuild(json.dumps(content["arguments"]))
        products, rate = checked_products(arguments.pop("products")), arguments.pop("rate")
        model = checked_models(arguments.pop("model"), len(products))
        columns = {name: np.array(content["checks"][name]) for name in _COLUMNS}
        shape = (sum(product.strikes.size for product in products),)
        if any(checks.real_array(name, column).shape != shape for name, column in columns.items()):
            raise InvalidArgument("its checks do not match its products")
        if not (columns["lower"] <= columns["upper"]).all():
            raise InvalidArgument("an interval ends before it starts")
        settings = Settings.checked(seed=None, **arguments)
        for name, blank in _EVIDENCE.items():
            columns[name] = np.full(shape, content["checks"].get(name, blank), dtype=object).astype(
                type(blank)
            )
        if content["format_version"] < _FIRST_CHECKED_FORMAT:
            only_model = checks.instance("model", model, Model)
            columns = with_bias_checked(columns, only_model, with_rates(products, rate))
        payoffs = checks.real_array("payoffs", content.get("payoffs", []))
        if payoffs.shape != (sum(map(runs_user_code, products)),):
            raise InvalidArgument("its payoffs do not match its products")
        return cls(model, products, RateCurve.of(rate).given, settings, columns, content["versions"], payoffs)


def _fingerprints(products: list[Product], rate: Rate) -> Floats:
    """For each payoff that the user wrote, a weighted sum of its cash on fixed paths, calm and wild."""
    sums = []
    for product in filter(runs_user_code, products):
        forwards, _ = product.curve(rate)
        paths = max(_PROBED_PRICES // forwards.size, 100)
        random = np.random.RandomState(0)  # unlike a Generator's, its stream is the same in every NumPy
        moves = random.standard_normal((paths, *forwards.shape)).cumsum(axis=1) / len(forwards) ** 0.5
        cash = product.payoff(forwards * np.exp(np.geomspace(0.01, 1.5, paths)[:, None, None] * moves))
        sums.append(np.sum(cash * random.uniform(1, 2, np.shape(cash))))
    return np.array(sums, dtype=float)


@dataclass(frozen=True)
class _Midpoints(Claims):
    """Claims that follow the evidence, so they pass just when the interval is narrow enough."""

    tolerance: Tolerance
    products: list[Product]
    rate: Rate
    starts: Indices  # of each product's checks, and then their end

    @classmethod
    def start(cls, tolerance: Tolerance, products: list[Product], rate: Rate) -> "_Midpoints":
        starts = np.cumsum([0, *(product.strikes.size for product in products)])
        size = starts[-1]
        return cls(
            {}, np.zeros(size), np.zeros((2, size)), np.full(size, ""), tolerance, products, rate, starts
        )

    def given(self, checks: Indices, lower: Floats, upper: Floats) -> "_Midpoints":
        is_bounded = np.isfinite([lower, upper]).all(axis=0)
        middle = (np.where(is_bounded, lower, 0) + np.where(is_bounded, upper, 0)) / 2
        values, accepted = self.values.copy(), self.accepted.copy()
        values[checks] = np.clip(middle, lower, upper)
        for number in np.unique(self.starts.searchsorted(checks, side="right") - 1).tolist():
            own, product = slice(*self.starts[number : number + 2]), self.products[number]
            accepted[:, own] = accepted_truths(values[own], self.tolerance, None, product, self.rate)
        return dataclasses.replace(self, values=values, accepted=accepted)
