"""A study that is instant and misbehaves on request. Run as a module, this is `simlab` with that study."""

import os
import signal
import time
import warnings
from pathlib import Path
from typing import Literal

import dask
import numpy as np
import xarray as xr
from pydantic import Field

from analytic.errors import AccuracyWarning
from simlab.lab import studies
from simlab.lab.study import DataFile, MonteCarloSpec, Study
from simlab.reporting.drawing import new_figure

ROOT = Path(__file__).parents[3]
find_real_study = studies.find_study


class Toy(Study):
    """Noise around x + y."""

    noisy = ("draw",)

    x: float = 0.0
    y: float = 0.0
    points: list[float] = Field([1.0, 2.0])
    note: str = ""
    act: Literal["pass", "fail", "inconclusive", "raise", "warn", "die", "misdraw"] = "pass"
    pause: float = 0.0
    estimated: float = 0.001
    die_once: str | None = None
    """The worker that is first to create this file is killed."""
    monte_carlo: MonteCarloSpec = MonteCarloSpec(paths=123)
    data: DataFile | None = None

    def compute(self, seed):
        time.sleep(self.pause)
        self._misbehave()
        level = dask.delayed(sum)([self.x, self.y]).compute()
        if self.data:
            with self.data.local() as path:
                level += float(path.read_text())
        noise = np.random.default_rng(seed).standard_normal(len(self.points))
        verdict = self.act if self.act in ("fail", "inconclusive") else "pass"
        variables = {
            "value": ("point", level + 0.01 * noise),
            "std_error": ("point", np.full(noise.size, 0.01)),
            "verdict": ("point", [verdict] * noise.size),
            "level": level,
            "draw": noise[0],
            "paths": self.monte_carlo.paths,
            "note": self.note,
            "solve_seconds": time.perf_counter(),
        }
        return xr.Dataset(variables, {"point": self.points}, {"act": self.act, "x": self.x, "nothing": None})

    def _misbehave(self):
        if self.act == "raise":
            raise ZeroDivisionError("as asked")
        if self.act == "warn":
            warnings.warn("only roughly right", AccuracyWarning, stacklevel=1)
        if self.act == "die" or (self.die_once and _is_first_to_create(self.die_once)):
            os.kill(os.getpid(), signal.SIGKILL)

    def cost(self):
        return self.estimated + self.pause

    @staticmethod
    def figures(data):
        if data.act == "misdraw":
            raise KeyError("no such colour")
        figure, axes = new_figure()
        axes.plot(data.point, data.value)
        axes.set(title=data.note.item(), yscale="symlog")
        yield "own", figure

    @staticmethod
    def tables(data):
        yield "Own table", data[["level", "solve_seconds"]].expand_dims("row").to_dataframe()


def _is_first_to_create(path):
    try:
        Path(path).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def find_study(name):
    return Toy if name == "toy" else find_real_study(name)


if __name__ == "__main__":
    from simlab.cli import main
    from tests.simlab.lab import toy  # under the name by which workers import it

    studies.find_study = toy.find_study
    main()
