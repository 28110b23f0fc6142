"""What an experiment takes from outside: data files, programs, and a pricer's answers."""

import contextlib
import functools
import hashlib
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PositiveFloat, ValidationInfo, model_validator
from pydantic_core import core_schema

from analytic.arrays import Floats
from analytic.errors import InvalidArgument
from analytic.model import AnyModel
from analytic.products import Product
from analytic.rates import Rate
from simlab.io.files import read_bytes
from simlab.io.spec import Context, Spec
from simlab.lab import limits
from simlab.validation.engine.claims import ask
from simlab.validation.pricers.command import TIMEOUT, Command


@dataclass(frozen=True)
class DataFile:
    """A file, relative to the experiment. Its bytes travel with the cell, so workers need no shared disk."""

    name: str
    digest: str
    content: bytes = field(repr=False)

    @classmethod
    def find(cls, name: str, folder: Path) -> Self:
        content = read_bytes(folder / name, limits.DATA_FILE_BYTES)
        return cls(name, hashlib.sha256(content).hexdigest(), content)

    @contextlib.contextmanager
    def local(self) -> Iterator[Path]:
        """A temporary copy under the same file name, for readers that take a path."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(self.name).name)
            path.write_bytes(self.content)
            yield path

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        def validate(name: str, info: Any) -> DataFile:
            context = Context.of(info)
            found = context.load(cls.find, name)
            context.digests[name] = found.digest
            return found

        as_name = core_schema.plain_serializer_function_ser_schema(lambda found: found.name)
        return core_schema.with_info_after_validator_function(
            validate, core_schema.str_schema(), serialization=as_name
        )


class CommandSpec(Spec):
    """A program that prices, as for `simlab.Command`. It runs in the experiment's folder."""

    arguments: str | list[Annotated[str, Field(coerce_numbers_to_str=True)]]
    timeout: PositiveFloat = TIMEOUT
    """Seconds for each reply."""

    _command: Command

    @model_validator(mode="after")
    def _is_found(self, info: ValidationInfo) -> Self:
        def command(name: str, folder: Path) -> Command:
            try:
                return Command(self.arguments, self.timeout, cwd=folder)
            except InvalidArgument as error:  # the field's name comes with its line
                raise InvalidArgument(str(error).removeprefix("command: ")) from None

        self._command = Context.of(info).load(command, self.model_dump_json())  # one process for all cells
        return self

    def build(self) -> Command:
        return self._command


def _with_default_timeout(value: Any) -> Any:
    return value if isinstance(value, dict) else {"arguments": value}


CommandField = Annotated[
    CommandSpec, BeforeValidator(_with_default_timeout, json_schema_input_type=CommandSpec | str | list[str])
]


@dataclass(frozen=True)
class Answers:
    """What a pricer said of each product. Nothing else about it can bear on a verdict."""

    prices: tuple[Floats, ...]
    faults: tuple[str, ...]

    @classmethod
    def of(cls, pricer: Callable[..., Any], model: AnyModel, products: Iterable[Product], rate: Rate) -> Self:
        replies = [ask(functools.partial(pricer, model, item, rate=rate), item.shape) for item in products]
        return cls(*zip(*replies, strict=True))

    @property
    def digest(self) -> str:
        """Empty after a fault, which may not happen again."""
        content = b"".join(prices.tobytes() for prices in self.prices)
        return "" if any(self.faults) else hashlib.sha256(content).hexdigest()

    def as_pricer(self, products: Iterable[Product]) -> Callable[..., Any]:
        known = dict(zip(map(id, products), self.prices, strict=True))
        return lambda model, product, rate: known[id(product)].reshape(product.shape)
