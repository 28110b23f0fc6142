"""Data files and pricers that an experiment names. Their content enters each cell's cache key."""

import contextlib
import hashlib
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic_core import core_schema

from analytic.errors import InvalidArgument
from simlab.io.files import read_bytes
from simlab.io.functions import load_function, load_module
from simlab.io.spec import Context
from simlab.lab import limits
from simlab.lab.versions import module_digest


@dataclass(frozen=True)
class _Input:
    """Written as text in a file, and found when the file is read."""

    name: str
    digest: str

    @classmethod
    def find(cls, name: str, folder: Path) -> Self:
        raise NotImplementedError

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        def validate(name: str, info: Any) -> _Input:
            context = Context.of(info)
            found = context.load(cls.find, name)
            context.digests[name] = found.digest
            return found

        as_name = core_schema.plain_serializer_function_ser_schema(lambda found: found.name)
        return core_schema.with_info_after_validator_function(
            validate, core_schema.str_schema(), serialization=as_name
        )


@dataclass(frozen=True)
class DataFile(_Input):
    """A file, relative to the experiment. Its bytes travel with the cell, so workers need no shared disk."""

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


@dataclass(frozen=True)
class Pricer(_Input):
    """`package.module:function`, installed or beside the experiment. Reading it imports the module."""

    folder: Path

    @classmethod
    def find(cls, name: str, folder: Path) -> Self:
        load_function(name, folder)
        return cls(name, module_digest(load_module(name, folder)), folder)

    def load(self) -> Callable[..., Any]:
        function = load_function(self.name, self.folder)
        if module_digest(load_module(self.name, self.folder)) != self.digest:
            raise InvalidArgument(f"pricer {self.name} has other code here than where the run began")
        return function
