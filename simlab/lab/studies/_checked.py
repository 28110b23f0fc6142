"""What the studies share that put a number before the validator."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, PositiveFloat

from simlab.lab.panels import FEW_CELLS
from simlab.lab.study import ModelField, Study
from simlab.validation.engine.settings import ALPHA, BUDGET, LARGEST_ALPHA, SMALLEST_ALPHA
from simlab.validation.report.report import Report

BAND = "simulated interval"

Alpha = Annotated[float, Field(ge=SMALLEST_ALPHA, le=LARGEST_ALPHA)]


class Checked(Study):
    drawn_cells = FEW_CELLS

    model: ModelField
    tolerance: PositiveFloat = 0.01
    """For the check against simulation."""
    alpha: Alpha = ALPHA
    """The chance of any wrong verdict in one cell."""
    budget: PositiveFloat = BUDGET
    """As for `simlab.validate`."""

    def options(self, seed: int, runs: int = 1, tolerance: Any = None) -> dict[str, Any]:
        """For one of `runs` validations, which share `alpha`."""
        return {
            "tolerance": tolerance or self.tolerance,
            "alpha": self.alpha / runs,
            "seed": seed,
            "budget": self.budget,
        }


def checks_of(name: str, reports: Report | Sequence[Report], coords: Mapping[str, Any]) -> xr.Dataset:
    """The checks, in their order, laid out over `coords`. Each variable's name starts with `name`."""
    parts = [report.dataset for report in ([reports] if isinstance(reports, Report) else reports)]
    shape = [len(labels) for labels in coords.values()]
    sources = {"analytic": "value"} | {key: key for key in ("estimate", "std_error", "lower", "upper")}
    data = xr.Dataset(coords=coords)
    for ending, source in (sources | {"verdict": "verdict", "reason": "reason"}).items():
        values = np.concatenate([part[source].values for part in parts]).reshape(shape)
        data[f"{name}_{ending}"] = list(coords), values
    return noisy(data, *(f"{name}_{ending}" for ending in ("lower", "upper", "reason")))


def noisy(data: xr.Dataset, *names: str) -> xr.Dataset:
    """Mark variables as `Study.noisy` does."""
    return data.assign({name: data[name].assign_attrs(noisy=1) for name in names})


def check_summary(data: xr.Dataset, **titles: str) -> pd.DataFrame:
    """One row for each group of checks that `checks_of` named."""
    rows = {
        title: {
            "checks": int((data[f"{name}_verdict"] != "").sum()),
            "passed": int((data[f"{name}_verdict"] == "pass").sum()),
            "largest gap": rounded(abs(data[f"{name}_analytic"] - data[f"{name}_estimate"]).max()),
            "widest interval": rounded((data[f"{name}_upper"] - data[f"{name}_lower"]).max()),
        }
        for name, title in titles.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("of")


def rounded(size: Any) -> float:
    return float(f"{float(size):.2g}")


def draw_intervals(axes: Any, x: Any, lower: Any, upper: Any, **style: Any) -> None:
    """Bars with caps, which stay visible where an interval is thinner than a line."""
    axes.errorbar(x, (lower + upper) / 2, abs(upper - lower) / 2, linestyle="", **{"capsize": 4} | style)


def legend_with_band(axes: Any, **options: Any) -> None:
    draw_intervals(axes, [np.nan], np.full(1, np.nan), np.full(1, np.nan), color="0.3", label=BAND)
    axes.legend(fontsize="small", title_fontsize="small", **options)
