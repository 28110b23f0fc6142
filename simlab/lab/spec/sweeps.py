"""`sweep:` as axes. Each axis is a dimension of the result, and each point on it sets some fields."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from analytic.arrays import Floats
from simlab.io.document import Document, Location
from simlab.io.problems import parse
from simlab.io.spec import Spec
from simlab.lab import limits

Count = Annotated[int, Field(ge=1, le=limits.CELLS)]
_NAME = re.compile(r"[^\W\d][^\x00-\x1f\x7f/]{0,199}")


class Interval(Spec):
    """`linear: [from, to]` or `log: [from, to]`."""

    linear: tuple[float, float] | None = None
    log: tuple[float, float] | None = None
    whole: bool = False
    """Round to whole numbers, as for paths or steps."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if (self.linear is None) == (self.log is None):
            raise ValueError("needs either `linear: [from, to]` or `log: [from, to]`")
        if self.log and min(self.log) <= 0:
            raise ValueError("log needs both ends above 0")
        return self

    def at(self, fractions: Floats) -> list[float]:
        low, high = np.log(self.log) if self.log else np.array(self.linear)
        values = (1 - fractions) * low + fractions * high
        if self.log:
            values = np.exp(values)
        else:
            values[np.abs(values) < 1e-14 * max(abs(low), abs(high))] = 0.0
        # Rounded, so that a point is the same cell in a finer range, in a list and on another machine.
        return [round(value) if self.whole else float(f"{value:.12g}") for value in values.tolist()]


class Range(Interval):
    """Evenly spaced points, both ends included."""

    points: Count


class Cases(Spec):
    """Named or numbered cases, each of which sets any fields."""

    cases: dict[str, dict[str, Any]] | list[dict[str, Any]]


def _linear_by_default(value: Any) -> Any:
    return {"linear": value} if isinstance(value, list | tuple) else value


class Design(Spec):
    """`random: N` or `sobol: N` points in a box. A larger N keeps the earlier points."""

    random: Count | None = None
    sobol: Count | None = None
    seed: int = Field(0, ge=0)
    over: dict[
        str,
        Annotated[
            Interval,
            BeforeValidator(_linear_by_default, json_schema_input_type=Interval | tuple[float, float]),
        ],
    ] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.random is None) == (self.sobol is None):
            raise ValueError("needs either `random: N` or `sobol: N`")
        return self

    def fractions(self) -> Floats:
        generator = np.random.default_rng(self.seed)
        if self.sobol is None:
            return generator.random((self.random or 0, len(self.over)))
        from scipy.stats import qmc  # loaded late: it is slow to import

        sequence = qmc.Sobol(len(self.over), rng=generator)
        return sequence.random_base2(math.ceil(math.log2(self.sobol)))[: self.sobol]


AxisSpec = list[Any] | Range | Cases | Design


@dataclass(frozen=True)
class Setting:
    """A value for the field at a dotted `path`, written at `origin` in the file."""

    path: str
    value: Any
    origin: Location

    @property
    def key_origin(self) -> Location:
        """Where `path` is written."""
        return self.origin[:-1] if isinstance(self.origin[-1], int) else self.origin


@dataclass(frozen=True)
class Axis:
    name: str
    labels: list[Any]
    points: list[list[Setting]]
    kind: str = "grid"  # or "cases" or "design", whose names are the user's own and not a field's
    logarithmic: frozenset[str] = field(default_factory=frozenset)

    @property
    def paths(self) -> list[str]:
        return list(dict.fromkeys(setting.path for point in self.points for setting in point))


def read_axes(sweep: dict[str, Any], document: Document) -> list[Axis]:
    axes: list[Axis] = []
    for name, written in sweep.items():
        axis = _axis(name, written, document)
        _check(axis, axes, document)
        axes.append(axis)
    return axes


def _check(axis: Axis, earlier: list[Axis], document: Document) -> None:
    where = ("sweep", axis.name)
    cells = math.prod(len(item.points) for item in (*earlier, axis))
    taken = {name for item in earlier for name in (item.name, *item.paths)}
    if not axis.points:
        raise document.error(where, "needs at least one value")
    if cells > limits.CELLS:
        raise document.error(where, f"brings the sweep to {cells:,} cells; the limit is {limits.CELLS:,}")
    if len(set(axis.labels)) < len(axis.labels):
        raise document.error(where, "holds the same value twice")
    if axis.kind != "grid" and (axis.name in axis.paths or axis.name.startswith("cell_")):
        raise document.error(where, "needs another name, since the result uses this one")
    for name in (axis.name, *axis.paths):
        if not _NAME.fullmatch(name):
            raise document.error(where, f"{name!r} must start with a letter, be short and hold no `/`")
        if name in taken:
            raise document.error(where, f"{name} is swept twice")


def _axis(name: str, written: Any, document: Document) -> Axis:
    where = ("sweep", name)
    if isinstance(written, list):
        points = [[Setting(name, value, (*where, index))] for index, value in enumerate(written)]
        return Axis(name, labels_for(written), points)
    if not isinstance(written, dict):
        raise document.error(where, f"must be a list of values, a range, cases or a design, got {written!r}")
    if "cases" in written:
        return _cases(name, parse(Cases, written, document, where))
    if written.keys() & {"random", "sobol", "over"}:
        return _design(name, parse(Design, written, document, where))
    span = parse(Range, written, document, where)
    values = list(dict.fromkeys(span.at(np.linspace(0, 1, span.points))))
    points = [[Setting(name, value, where)] for value in values]
    return Axis(name, values, points, logarithmic=frozenset([name] if span.log else []))


def _cases(name: str, spec: Cases) -> Axis:
    cases: dict[Any, Any] = spec.cases if isinstance(spec.cases, dict) else dict(enumerate(spec.cases))
    points = [
        [Setting(path, value, ("sweep", name, "cases", label, path)) for path, value in case.items()]
        for label, case in cases.items()
    ]
    return Axis(name, list(cases), points, "cases")


def _design(name: str, design: Design) -> Axis:
    columns = [
        [Setting(path, value, origin) for value in interval.at(fractions)]
        for (path, interval), fractions in zip(design.over.items(), design.fractions().T, strict=True)
        if (origin := ("sweep", name, "over", path))
    ]
    points = [list(point) for point in zip(*columns, strict=True)]
    logarithmic = frozenset(path for path, interval in design.over.items() if interval.log)
    return Axis(name, list(range(len(points))), points, "design", logarithmic)


def labels_for(values: list[Any]) -> list[Any]:
    """Numbers if all are numbers, and otherwise text."""
    if all(type(value) is float or (type(value) is int and abs(value) < 2**63) for value in values):
        return values
    return [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False) for value in values]
