"""The values under test. A function that raises, or returns what is not a number, has failed its checks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.arrays import Floats
from analytic.rates import Rate
from simlab.estimators.samplers.sampler import Indices
from simlab.validation.engine.settings import Settings
from simlab.validation.engine.tolerance import accepted_truths


@dataclass(frozen=True)
class Claims:
    """By check."""

    labels: Mapping[str, Any]  # the coordinates that say what each check is of
    values: Floats
    accepted: Floats  # the least and the greatest true value that each is right for; NaN if it has a fault
    faults: Any  # text, empty where there is a number to judge

    @classmethod
    def of(
        cls,
        labels: Mapping[str, Any],
        answer: tuple[Floats, str],
        settings: Settings,
        product: Any = None,
        rate: Rate = 0.0,
    ) -> "Claims":
        values, fault = answer
        is_finite = np.isfinite(values)
        accepted = accepted_truths(
            np.where(is_finite, values, 0), settings.tolerance, settings.bound, product, rate
        )
        faults = np.array(["" if np.isfinite(value) else fault or f"returned {value}" for value in values])
        labels = {name: np.broadcast_to(label, values.shape) for name, label in labels.items()}
        return cls(labels, values, np.where(is_finite, accepted, np.nan), faults)

    @classmethod
    def joined(cls, parts: Sequence["Claims"]) -> "Claims":
        columns = (
            np.concatenate([getattr(p, name) for p in parts], axis=-1)
            for name in ("values", "accepted", "faults")
        )
        return cls(joined_labels([(part.labels, part.values.size) for part in parts]), *columns)

    def tolerances(self) -> Floats:
        """From each value to the nearer end of what it is right for."""
        return np.nan_to_num(np.abs(self.accepted - np.nan_to_num(self.values)).min(axis=0), nan=1.0)

    def only(self, checks: Indices) -> "Claims":
        labels = {name: label[checks] for name, label in self.labels.items()}
        return Claims(labels, self.values[checks], self.accepted[:, checks], self.faults[checks])

    def given(self, checks: Indices, lower: Floats, upper: Floats) -> "Claims":
        """The claims once these checks' truths are known to lie so. A pricer's stay as they are."""
        return self


def joined_labels(parts: Sequence[tuple[Mapping[str, Any], int]]) -> dict[str, Any]:
    """Of parts with so many rows each. A label that only some parts have is blank in the others."""
    joined = {}
    for name, example in {name: label for labels, _ in parts for name, label in labels.items()}.items():
        blank = "" if np.asarray(example).dtype.kind == "U" else np.nan
        joined[name] = np.concatenate([np.full(rows, labels.get(name, blank)) for labels, rows in parts])
    return joined


def ask(call: Callable[[], Any], shape: tuple[int, ...], kind: type = float) -> tuple[Any, str]:
    """What `call` returns as a flat array of `kind`, or else NaNs and the fault."""
    nothing: Any = np.full(shape, complex(np.nan, np.nan) if kind is complex else np.nan).ravel()
    try:
        answer = call()
    except (Exception, SystemExit) as error:
        return nothing, f"raised {type(error).__name__}: {error}"
    try:
        values = np.asarray(answer)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype.kind not in ("iufc" if kind is complex else "iuf"):
        return nothing, f"returned {repr(answer)[:60]}, not {'' if kind is complex else 'real '}numbers"
    if values.shape != shape and not values.size == nothing.size == 1:
        return nothing, f"returned shape {values.shape}, not {shape}"
    return np.where(np.ma.getmask(answer), np.nan, values).astype(kind).ravel(), ""
