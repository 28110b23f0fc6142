"""Simulated prices as labelled Datasets."""

from collections.abc import Mapping

import xarray as xr

from analytic.arrays import Floats
from analytic.model import Model
from analytic.products import Product
from simlab.simulation.provenance import provenance
from simlab.simulation.settings import MonteCarlo


def price_dataset(
    model: Model, product: Product, monte_carlo: MonteCarlo, rate: float, by_strike: Mapping[str, Floats]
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
        attrs={**provenance(model, monte_carlo), "product": repr(product), "rate": rate},
    )
