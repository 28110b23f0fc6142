"""What a study is, and everything that one imports from the lab. docs/extending.md shows how to add one."""

from typing import ClassVar

import xarray as xr
from pydantic import Field

from simlab.io.models import ModelField, ModelSpec
from simlab.io.spec import Spec
from simlab.lab.fields import MonteCarloSpec, Products
from simlab.lab.inputs import DataFile, Pricer
from simlab.reporting.document import Figures, Tables

__all__ = [
    "DataFile",
    "Figures",
    "ModelField",
    "ModelSpec",
    "MonteCarloSpec",
    "Pricer",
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
