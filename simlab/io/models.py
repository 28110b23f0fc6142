"""Models in files: inline in an experiment, or in a model file that experiments share."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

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
from analytic.equations.model import Equations
from analytic.errors import InvalidArgument
from analytic.model import AnyModel, Model
from analytic.products import Future
from analytic.products.positivity import require_positive
from simlab.io import shipped
from simlab.io.codec import decode, encode, spec_of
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


FutureSpec: Any = spec_of(Future)


class _Remarks(Spec):
    """What a model's file may hold besides the model."""

    format: Format = 1
    description: str = ""
    curve: list[FutureSpec] = Field([])
    """Today's futures prices, in order of maturity."""
    calibration: dict[str, JsonValue] = Field({})
    """Where the parameters came from, in any form. Nothing is computed from it."""

    @model_validator(mode="after")
    def _ordered_curve(self) -> Self:
        if self.curve and (np.diff([future.maturity for future in self.curve]) <= 0).any():
            raise ValueError("curve must be in order of maturity, with no repeats")
        return self

    def future(self, maturity: float, default: float = 100.0) -> Future:
        """The contract on the curve (log-linear if positive, flat beyond its ends), or else at `default`."""
        if not self.curve:
            return Future(default, maturity)
        maturities, prices = np.transpose([(future.maturity, future.price) for future in self.curve])
        if prices.min() <= 0:
            return Future(float(np.interp(maturity, maturities, prices)), maturity)
        return Future(float(np.exp(np.interp(maturity, maturities, np.log(prices)))), maturity)


class ModelSpec(_Remarks, spec_of(Model)):  # type: ignore[misc]
    """A model, with what else a calibration knows about it."""

    @model_validator(mode="after")
    def _positive_curve(self) -> Self:
        require_positive(tuple(future.build() for future in self.curve), "the model")
        return self


class EquationsSpec(_Remarks, spec_of(Equations)):  # type: ignore[misc]
    """A model written as stochastic differential equations."""


AnyModelSpec: TypeAlias = ModelSpec | EquationsSpec


def has_equations(written: Any) -> bool:
    """Whether a model's keys are nearer to those of Equations than to those of factors."""
    if not isinstance(written, dict):
        return isinstance(written, EquationsSpec)
    return "equations" in written or ("factors" not in written and "parameters" in written)


def decode_model(data: Any) -> AnyModel:
    """The inverse of `encode`."""
    return decode(Equations if has_equations(data) else Model, data)


def read_model(name: str | os.PathLike[str], folder: Path = Path()) -> AnyModelSpec:
    """The model file at `name`, relative to `folder`, or else the shipped model of that name."""
    path = folder / name
    if not os.path.exists(path) or os.path.isdir(path):  # noqa: PTH110, PTH112 (these never raise)
        models = shipped.named_files(shipped.MODELS)
        if spelled(str(name)) not in models:
            hint = suggestion(str(name), models)
            raise InvalidArgument(f"there is no model file {path}, nor a shipped model so named; {hint}")
        path = models[spelled(str(name))]
    document = read_document(path)
    if has_equations(document.data):
        return parse(EquationsSpec, document.data, document)
    return parse(ModelSpec, document.data, document)


def write_model(
    path: Path,
    model: AnyModel,
    *,
    description: str = "",
    curve: Sequence[Future] = (),
    calibration: Mapping[str, Any] | None = None,
) -> None:
    """Save a model file that reads back to the same bits."""
    checks.instance("model", model, Model, Equations)
    data = {
        "format": FORMAT,
        "description": description,
        **encode(model),
        "curve": encode(curve),
        "calibration": dict(calibration or {}),
    }
    spec = EquationsSpec if has_equations(data) else ModelSpec
    plain = spec.model_validate(data).model_dump(mode="json")
    yaml, text = YAML(typ="safe", pure=True), io.BytesIO()
    yaml.width = 200
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump({key: plain[key] for key in data if plain[key]}, text)
    write_bytes(path, text.getvalue())


def _inline(value: Any, info: ValidationInfo) -> Any:
    """The model itself, wherever it was written."""
    if isinstance(value, str):
        return Context.of(info).load(read_model, value)
    return encode(value) if isinstance(value, AnyModel) else value


def _inline_factors(value: Any, info: ValidationInfo) -> Any:
    if has_equations(written := _inline(value, info)):
        raise ValueError("is given as equations, but this study needs the formulas of a model of factors")
    return written


def _without_remarks(model: AnyModelSpec) -> AnyModelSpec:
    """Editing a remark must not move a cell's seed."""
    return model.model_copy(update={"description": "", "calibration": {}})


ModelField = Annotated[
    ModelSpec,
    BeforeValidator(_inline_factors, json_schema_input_type=ModelSpec | str),
    AfterValidator(_without_remarks),
]
AnyModelField = Annotated[
    Annotated[ModelSpec, Tag("of factors")] | Annotated[EquationsSpec, Tag("of equations")],
    Discriminator(lambda written: "of equations" if has_equations(written) else "of factors"),
    BeforeValidator(_inline, json_schema_input_type=ModelSpec | EquationsSpec | str),
    AfterValidator(_without_remarks),
]
