"""Simulated prices as labelled Datasets."""

import dataclasses
import json
from collections.abc import Mapping

import xarray as xr

from analytic.arrays import Floats
from analytic.model import AnyModel
from analytic.products import Product
from analytic.rates import RateCurve
from simlab.simulation.provenance import provenance
from simlab.simulation.settings import MonteCarlo


def price_dataset(
    model: AnyModel,
    product: Product,
    monte_carlo: MonteCarlo,
    rates: RateCurve,
    by_strike: Mapping[str, Floats],
) -> xr.Dataset:
    """Flat arrays, given the shape of the product's strike."""
    rank = len(product.shape)
    dimensions = ("strike",) if rank == 1 else tuple(f"strike_{axis}" for axis in range(rank))

    def shaped(values: Floats) -> xr.Variable:
        return xr.Variable(
            dimensions, values.reshape(product.shape), fastpath=True
        )  # or it imports dask.array

    return xr.Dataset(
        {name: shaped(values) for name, values in by_strike.items()},
        coords={"strike": shaped(product.strikes.copy())} if hasattr(product, "strike") else {},
        attrs={**provenance(model, monte_carlo), "product": repr(product), "rate": _as_attribute(rates)},
    )


def _as_attribute(rates: RateCurve) -> float | str:
    """netCDF holds numbers and text, so a curve is JSON."""
    if isinstance(rates.given, float):
        return rates.given
    return json.dumps(dataclasses.asdict(rates.given))
