"""Models in files: inline in an experiment, or in a model file that experiments share."""

import dataclasses
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    JsonValue,
    Tag,
    ValidationInfo,
    model_validator,
)
from ruamel.yaml import YAML

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.model import DeterministicFactor, Model, StochasticFactor
from analytic.products import Future
from simlab.io import shipped
from simlab.io.document import read_document
from simlab.io.files import write_bytes
from simlab.io.problems import parse
from simlab.io.spec import Context, Spec, spelled, suggestion

FORMAT = 1  # of experiment and model files


def _readable(version: int) -> int:
    if version > FORMAT:
        raise ValueError(f"is {version}, but this simlab reads up to {FORMAT}; upgrade simlab")
    return version


Format = Annotated[int, Field(ge=1), AfterValidator(_readable)]


class Buildable(Spec):
    """Describes an object of `analytic`, whose own checks decide what is valid."""

    def build(self) -> Any:
        raise NotImplementedError

    @model_validator(mode="after")
    def _builds(self) -> Self:
        self.build()
        return self


class FutureSpec(Buildable):
    """A futures contract: today's price, and its maturity in years."""

    price: float
    maturity: float

    def build(self) -> Future:
        return Future(self.price, self.maturity)


class StochasticFactorSpec(Buildable):
    """A factor with a square-root variance. `theta` and `v0` are variances."""

    kappa: float
    theta: float
    sigma: float
    rho: float
    v0: float
    damping: float = 0.0

    def build(self) -> StochasticFactor:
        return StochasticFactor(**self.__dict__)


class DeterministicFactorSpec(Buildable):
    """A Clewlow-Strickland factor."""

    volatility: float
    damping: float = 0.0

    def build(self) -> DeterministicFactor:
        return DeterministicFactor(**self.__dict__)


def _factor_kind(factor: Any) -> str:
    keys = factor if isinstance(factor, dict) else getattr(factor, "__dict__", {})
    stochastic = any(name in keys for name in ("kappa", "theta", "rho", "v0"))
    return "stochastic" if stochastic else "deterministic"


FactorSpec = Annotated[
    Annotated[StochasticFactorSpec, Tag("stochastic")]
    | Annotated[DeterministicFactorSpec, Tag("deterministic")],
    Discriminator(_factor_kind),
]


class ModelSpec(Spec):
    """A model, with what else a calibration knows about it."""

    format: Format = 1
    description: str = ""
    factors: list[FactorSpec] = Field(min_length=1)
    curve: list[FutureSpec] = Field([])
    """Today's futures prices, in order of maturity."""
    calibration: dict[str, JsonValue] = Field({})
    """Where the parameters came from, in any form. Nothing is computed from it."""

    @model_validator(mode="after")
    def _ordered_curve(self) -> Self:
        if self.curve and (np.diff([future.maturity for future in self.curve]) <= 0).any():
            raise ValueError("curve must be in order of maturity, with no repeats")
        return self

    def build(self) -> Model:
        return Model(factor.build() for factor in self.factors)

    def future(self, maturity: float, default: float = 100.0) -> Future:
        """The contract on the curve (log-linear, flat beyond its ends), or at `default` with no curve."""
        if not self.curve:
            return Future(default, maturity)
        maturities, prices = np.transpose([(future.maturity, future.price) for future in self.curve])
        return Future(float(np.exp(np.interp(maturity, maturities, np.log(prices)))), maturity)


def read_model(name: str | os.PathLike[str], folder: Path = Path()) -> ModelSpec:
    """The model file at `name`, relative to `folder`, or else the shipped model of that name."""
    path = folder / name
    if not os.path.exists(path) or os.path.isdir(path):  # noqa: PTH110, PTH112 (these never raise)
        models = shipped.named_files(shipped.MODELS)
        if spelled(str(name)) not in models:
            hint = suggestion(str(name), models)
            raise InvalidArgument(f"there is no model file {path}, nor a shipped model so named; {hint}")
        path = models[spelled(str(name))]
    document = read_document(path)
    return parse(ModelSpec, document.data, document)


def write_model(
    path: Path,
    model: Model,
    *,
    description: str = "",
    curve: Sequence[Future] = (),
    calibration: Mapping[str, Any] | None = None,
) -> None:
    """Save a model file that reads back to the same bits."""
    checks.instance("model", model, Model)
    data = {
        "format": FORMAT,
        "description": description,
        "factors": [dataclasses.asdict(factor) for factor in model.factors],
        "curve": [dataclasses.asdict(future) for future in curve],
        "calibration": dict(calibration or {}),
    }
    plain = ModelSpec.model_validate(data).model_dump(mode="json")
    yaml, text = YAML(typ="safe", pure=True), io.BytesIO()
    yaml.width = 200
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump({key: value for key, value in plain.items() if value}, text)
    write_bytes(path, text.getvalue())


def _inline(value: Any, info: ValidationInfo) -> Any:
    """The model itself, wherever it was written."""
    if isinstance(value, str):
        return Context.of(info).load(read_model, value)
    return dataclasses.asdict(value) if isinstance(value, Model) else value


def _without_remarks(model: ModelSpec) -> ModelSpec:
    """Editing a remark must not move a cell's seed."""
    return model.model_copy(update={"description": "", "calibration": {}})


ModelField = Annotated[
    ModelSpec,
    BeforeValidator(_inline, json_schema_input_type=ModelSpec | str),
    AfterValidator(_without_remarks),
]
