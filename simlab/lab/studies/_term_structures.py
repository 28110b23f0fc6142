"""The two term structures of the paper's section 4.3. The near contract matures at the horizon in both."""

from typing import Any

import xarray as xr
from pydantic import Field, PositiveFloat

from simlab.lab.studies._checked import Checked

VARIED = {"gap": "gap T₂ − T₁ (years)", "horizon": "horizon T = T₁ (years)"}


class TermStructures(Checked):
    years: list[PositiveFloat] = Field([0.25, 0.5, 0.75, 1.0], min_length=1)
    """The values that the gap between the maturities takes, and then the horizon."""
    horizon: PositiveFloat = 0.25
    """While the gap varies."""
    gap: PositiveFloat = 0.5
    """While the horizon varies."""

    def coords(self) -> dict[str, Any]:
        return {"varied": list(VARIED), "years": sorted(set(self.years))}

    def maturities(self) -> list[tuple[float, float]]:
        """In the order of `coords`."""
        years = self.coords()["years"]
        return [(self.horizon, self.horizon + gap) for gap in years] + [(t, t + self.gap) for t in years]

    def with_fixed(self, data: xr.Dataset) -> xr.Dataset:
        return data.assign_coords(fixed=("varied", [self.horizon, self.gap]))


def fixed_title(structure: xr.Dataset) -> str:
    return f"{'T = T₁' if structure.varied == 'gap' else 'T₂ − T₁'} = {structure.fixed.item():g}"
