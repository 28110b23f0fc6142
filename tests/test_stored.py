"""Files saved in each released format must still open. Add a folder for a new format; never edit one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.io.models import read_model
from simlab.lab.run.plan import plan
from simlab.lab.spec.sources import find_experiments
from tests import bachelier

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def folder(request):
    return request.param


def test_the_experiment_and_its_model_still_give_the_stored_result(folder, cli, tmp_path):
    assert cli("run", folder / "experiment.yaml", "--out", tmp_path, "--workers", 1)[0] == 0
    status, printed = cli("diff", folder / "result.nc", tmp_path / "stored")
    assert status == 0, printed
    assert simlab.open_result(folder).cell_seed.equals(simlab.open_result(tmp_path).cell_seed)


def test_the_spec_in_the_result_gives_its_seeds_though_defaults_have_changed(folder):
    stored = simlab.open_result(folder)
    cells = plan(*find_experiments(json.loads(stored.spec)))
    assert [cell.seed for cell in cells] == stored.cell_seed.values.ravel().tolist()


def test_the_result_opens_whole(folder):
    stored, opened = xr.load_dataset(folder / "result.nc", engine="h5netcdf"), simlab.open_result(folder)
    assert (opened.attrs, set(opened.variables)) == (stored.attrs, set(stored.variables))
    for name, variable in stored.variables.items():
        np.testing.assert_array_equal(opened[name].values, variable.values)


def test_the_result_can_be_redrawn(folder, cli, tmp_path):
    shutil.copy(folder / "result.nc", tmp_path)
    assert cli("report", tmp_path)[0] == 0
    assert "12 pass" in (tmp_path / "report.md").read_text()


def test_the_baseline_still_judges(folder):
    assert simlab.testing.Baseline.load(folder / "baseline.json").check(an.price).verdict == "pass"


def test_the_validation_still_replays(folder):
    report = simlab.validation.Report(xr.load_dataset(folder / "validation.nc", engine="h5netcdf"))
    assert simlab.validate(an.price, **report.arguments()).verdict == report.verdict == "pass"


def by_replication(model, product, rate):
    """The payoff in the sample is a put, and its up-and-out call is watched at expiry alone."""
    if isinstance(product, an.Payoff):
        return an.price(model, an.European(*product.futures, 100, product.expiry, "put"), rate)

    def price(kind, strike):
        return an.price(model, kind(product.future, strike, product.expiry), rate)

    strike, barrier = product.strike, product.barrier
    return (
        price(an.European, strike)
        - price(an.European, barrier)
        - (barrier - strike) * price(an.Digital, barrier)
    )


def test_products_with_no_formula_come_back():
    folder = STORED / "format-2"
    assert (
        simlab.testing.Baseline.load(folder / "exotic-baseline.json").check(by_replication).verdict == "pass"
    )
    report = simlab.validation.Report(xr.load_dataset(folder / "exotic-validation.nc", engine="h5netcdf"))
    assert simlab.validate(by_replication, **report.arguments()).verdict == report.verdict == "pass"


def test_equations_open_from_a_model_file_and_a_baseline():
    def pricer(model, product, rate):
        volatility, price = model.parameters["volatility"], product.future.price

        def short_of_the_barrier(start):
            calls = bachelier.european(start, np.array([product.strike, product.barrier]), 1, volatility)
            beyond = bachelier.digital(start, product.barrier, 1, volatility)
            return calls[0] - calls[1] - (product.barrier - product.strike) * beyond

        if isinstance(product, an.European):
            return bachelier.european(price, product.strike, 1, volatility)
        rebate = 2 * product.rebate * bachelier.digital(price, product.barrier, 1, volatility)
        return short_of_the_barrier(price) - short_of_the_barrier(2 * product.barrier - price) + rebate

    assert (
        simlab.testing.Baseline.load(STORED / "format-3/equations-baseline.json").check(pricer).verdict
        == "pass"
    )
    model = read_model(STORED / "format-3/equations-model.yaml").build()
    assert (model.states, model.absorbed, model.parameters["nu"]) == (("F", "a"), ("F",), 0.6)
