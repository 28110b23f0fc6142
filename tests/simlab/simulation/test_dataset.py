import json
from dataclasses import replace

import dask
import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from tests.reference import MODELS

MODEL = MODELS["mixed"]
FUTURES = [an.Future(100, 0.3), an.Future(98, 0.8)]
MC = simlab.MonteCarlo(paths=300_001, steps_per_year=12, seed=7)


@pytest.fixture(scope="module")
def serial():
    return simlab.simulate(MODEL, FUTURES, [0, 0.1, 0.25], MC).compute(scheduler="synchronous")


def test_layout(serial):
    assert serial.price.dims == ("path", "time", "contract")
    assert serial.variance.dims == ("path", "time", "factor")
    assert serial.price.sel(time=0).values[-1].tolist() == [100, 98]
    assert serial.variance.sel(time=0).values[-1].tolist() == [0.03, 0.2, 0.0625]
    assert simlab.MonteCarlo(**json.loads(serial.attrs["monte_carlo"])) == MC


def test_a_billion_paths_cost_nothing_until_asked_for(serial):
    lazy = simlab.simulate(MODEL, FUTURES, [0, 0.1, 0.25], replace(MC, paths=1e9))
    np.testing.assert_array_equal(lazy.price[299_000:300_001], serial.price[299_000:])


def test_joint_law_over_two_dates_has_the_characteristic_function(serial):
    for time in (0.1, 0.25):
        returns = np.log(serial.price.sel(time=time) / serial.initial_price).values
        for u in ((3, 0), (2, 4), (12, -12)):
            samples = np.exp(1j * returns @ u)
            error = samples.std() / np.sqrt(samples.size)
            assert error < 0.002
            assert abs(samples.mean() - an.characteristic_function(MODEL, u, time, (0.3, 0.8))) < 4 * error


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_same_bits_on_any_scheduler(serial, scheduler):
    spread = an.CalendarSpread(*FUTURES, [0, 2], 0.25)
    with dask.config.set(scheduler="synchronous"):
        price = simlab.price(MODEL, spread, MC)
    with dask.config.set(scheduler=scheduler, num_workers=2):
        xr.testing.assert_identical(simlab.simulate(MODEL, FUTURES, [0, 0.1, 0.25], MC).compute(), serial)
        xr.testing.assert_identical(simlab.price(MODEL, spread, MC), price)


def test_a_path_does_not_depend_on_other_paths_or_contracts(serial):
    few = simlab.simulate(MODEL, FUTURES[1], [0, 0.1, 0.25], replace(MC, paths=5))
    np.testing.assert_array_equal(few.price[:, :, 0], serial.price[:5, :, 1])


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_parallel_save_equals_a_serial_run(serial, tmp_path):
    lazy = simlab.simulate(MODEL, FUTURES, [0, 0.1, 0.25], MC)
    with dask.config.set(scheduler="threads", num_workers=2):
        lazy.to_zarr(tmp_path / "paths.zarr")
        lazy.to_netcdf(tmp_path / "paths.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "paths.zarr").compute(), serial)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "paths.nc"), serial)


def test_the_grid_lands_on_every_date():
    factor = an.StochasticFactor(kappa=3, theta=0.01, sigma=0, rho=0, v0=0.5)
    times = np.array([1e-9, 90 / 365, 0.3])
    paths = simlab.simulate(an.Model([factor]), FUTURES, times, replace(MC, paths=1, steps_per_year=100))
    np.testing.assert_allclose(paths.variance.values.ravel(), 0.01 + 0.49 * np.exp(-3 * times), rtol=1e-13)


def test_expired_contracts_can_be_left_blank():
    paths = simlab.simulate(MODEL, FUTURES, [0.3, 0.5], replace(MC, paths=1, scheme="qe-m"), expired="nan")
    assert paths.price.isnull().values[0].tolist() == [[False, False], [True, False]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"times": [0.2, 0.1]}, "times"),
        ({"times": []}, "times"),
        ({"times": [0.5]}, "maturity 0.3"),
        ({"futures": []}, "futures"),
        ({"futures": [100]}, r"futures\[0\]"),
        ({"model": None}, "model"),
        ({"monte_carlo": 1000}, "monte_carlo"),
        ({"monte_carlo": replace(MC, steps_per_year=1e12)}, "steps_per_year"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        simlab.simulate(**{"model": MODEL, "futures": FUTURES, "times": [0.1], "monte_carlo": MC, **change})


@pytest.mark.parametrize(
    "setting",
    [
        {"paths": 0},
        {"paths": 1.5},
        {"steps_per_year": 0},
        {"scheme": "milstein"},
        {"seed": -1},
        {"control": "yes"},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        simlab.MonteCarlo(**setting)
