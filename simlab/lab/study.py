"""What a study is, and everything that one imports from the lab. docs/extending.md shows how to add one."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import xarray as xr
from pydantic import Field

from simlab.io.models import ModelField, ModelSpec
from simlab.io.spec import Spec
from simlab.lab.fields import MonteCarloSpec, Products
from simlab.lab.inputs import Answers, DataFile
from simlab.reporting.document import Figures, Tables

__all__ = [
    "DataFile",
    "Figures",
    "ModelField",
    "ModelSpec",
    "MonteCarloSpec",
    "Products",
    "Spec",
    "Study",
    "Tables",
]


class Study(Spec):
    """A kind of experiment. Its fields are the keys of the file, and an instance is one cell."""

    noisy: ClassVar[tuple[str, ...]] = ()
    """Variables that move with the seed but have no standard error. `simlab diff` passes over them."""
    drawn_cells: ClassVar[int] = 0
    """The largest sweep that `figures` and `tables` can take, as they can through `simlab.lab.panels`."""

    seed: int = Field(0, ge=0)
    """Mixed with the rest of the cell's content into the seed that is used."""

    def compute(self, seed: int) -> xr.Dataset:
        """The cell's result, which must depend on nothing but the fields and `seed`."""
        raise NotImplementedError

    def judged(self) -> Callable[..., Any] | Answers | None:
        """The user's pricer, if there is one. It is asked on every run, whatever is in the cache."""
        return None

    def asked(self) -> Self:
        """The same cell, with that pricer replaced by its answers."""
        return self

    def payoffs(self) -> list[Callable[..., Any]]:
        """The user's payoff functions. Their answers are the simulation, so such a cell is never cached."""
        products = getattr(self, "products", ())
        return [value for item in products for value in vars(item).values() if callable(value)]

    def size(self) -> int:
        """How many values `compute` gives, at least, so that too large a result is refused at once."""
        return 1

    def cost(self) -> float:
        """Rough CPU seconds for `compute`, to order and group the work and for `--dry-run`."""
        return 1.0

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        """The study's own figures, from the stored result alone. With none, default plots are drawn."""
        yield from ()

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        """Short tables for the report. The first also closes a run on the terminal."""
        yield from ()
