"""The copula of two contracts and its density: the paper's section 3.3 and its Figure 2."""

from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat, model_validator

import analytic as an
import simlab
from analytic import checks
from simlab.lab.studies._checked import Checked, check_summary, checks_of, draw_intervals, legend_with_band
from simlab.lab.study import Figures, Tables
from simlab.reporting.drawing import new_figure

_CHECKED = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_LEVELS = {"copula": np.linspace(0.1, 0.9, 9), "density": np.array([0.01, 0.1, 0.5, 1, 2, 3, 5, 10])}
_LEGS = {"xlabel": "v₁ (near contract)", "ylabel": "v₂ (far contract)"}


class Copula(Checked):
    """The copula of two contracts and its density, as surfaces and contours, checked against simulation."""

    drawn_cells = 0

    tolerance: PositiveFloat = 0.002
    """For the check of the copula's values."""
    horizon: PositiveFloat = 0.25
    maturities: tuple[PositiveFloat, PositiveFloat] = (0.25, 0.75)
    points: int = Field(40, ge=2, le=400)
    """Along each side of the unit square."""

    @model_validator(mode="after")
    def _still_trading(self) -> Self:
        checks.horizon_and_maturities(self.horizon, self.maturities)
        return self

    def compute(self, seed: int) -> xr.Dataset:
        model = self.model.build()
        law, v = (
            an.JointLaw(model, self.horizon, self.maturities),
            (np.arange(self.points) + 0.5) / self.points,
        )
        report = simlab.validation.validate_copula(
            law.copula,
            model,
            (_CHECKED[:, None], _CHECKED),
            self.horizon,
            self.maturities,
            **self.options(seed),
        )
        surfaces = {"copula": law.copula(v[:, None], v), "density": law.copula_density(v[:, None], v)}
        data = xr.Dataset({name: (("v1", "v2"), grid) for name, grid in surfaces.items()}, {"v1": v, "v2": v})
        return data.merge(checks_of("point", report, {"at_v1": _CHECKED, "at_v2": _CHECKED}))

    def cost(self) -> float:
        return 2 + 3e-4 * self.points**2

    @staticmethod
    def figures(data: xr.Dataset) -> Figures:
        figure, grid = new_figure(2, 2)
        figure.set_figheight(8.4)
        for row, name in enumerate(_LEVELS):
            grid[row, 0].remove()
            _surface(figure.add_subplot(grid[row, 0].get_subplotspec(), projection="3d"), data[name])
            _contours(grid[row, 1], data[name])
        yield "copula", figure
        figure, axes = new_figure()
        _excess(axes, data)
        yield "check", figure

    @staticmethod
    def tables(data: xr.Dataset) -> Tables:
        yield "Formula against simulation", check_summary(data, point="copula values")


def _surface(axes: Any, values: xr.DataArray) -> None:
    axes.plot_surface(*np.meshgrid(values.v1, values.v2), values.values.T, cmap="viridis", lw=0)
    axes.view_init(25, -70)
    axes.set(title=str(values.name), **_LEGS)


def _contours(axes: Any, values: xr.DataArray) -> None:
    lines = axes.contour(values.v1, values.v2, values.T, _LEVELS[str(values.name)], colors="C0", linewidths=1)
    axes.clabel(lines, fontsize="small", fmt="%g")
    axes.set(title=f"contours of the {values.name}", xlim=(0, 1), ylim=(0, 1), aspect=1, **_LEGS)


def _excess(axes: Any, data: xr.Dataset) -> None:
    """Less independence, which would swamp the picture."""
    for level in data.at_v2.values:
        curve = data.copula.interp(v2=level, method="cubic" if data.sizes["v2"] > 3 else "linear")
        (line,) = axes.plot(data.v1, curve - level * data.v1, lw=1, label=f"v₂ = {level:g}")
        ends = (data[f"point_{end}"].sel(at_v2=level) - level * data.at_v1 for end in ("lower", "upper"))
        draw_intervals(axes, data.at_v1, *ends, color=line.get_color())
    axes.set(xlabel=_LEGS["xlabel"], ylabel="C(v₁, v₂) − v₁ v₂")
    axes.set_ylim(top=1.3 * axes.get_ylim()[1])
    legend_with_band(axes, ncols=3, loc="upper center")
