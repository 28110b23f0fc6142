"""An active dask.distributed client changes what xarray and dask do by default. No result may change."""

import contextlib
import functools
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import distributed
import pytest
import xarray as xr

import analytic as an
import simlab
from tests import manual
from tests.reference import MODELS

pytestmark = pytest.mark.usefixtures("empty_folder")

ON_LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "threads_per_worker": 1,
    "dashboard_address": "127.0.0.1:0",
}
MODEL, FUTURE = MODELS["table1"], an.Future(100, 0.25)
CALL = an.European(FUTURE, [95, 105], 0.25)
PAYOFF = an.Payoff(lambda prices: prices[:, :, 0].max(axis=1), FUTURE, [0.125, 0.25])
SETTINGS = simlab.MonteCarlo(paths=40_000, steps_per_year=12)
PRICING = {"study": "pricing", "model": MODEL, "products": CALL, "sweep": {"rate": [0, 0.01]}}
QUOTES = "expiry,maturity,future,strike,kind,price\n0.25,0.25,100,100,call,9.5\n"
LAW = {"model": MODEL, "horizon": 0.25, "maturities": [0.25, 0.75], "tolerance": 0.05}


@contextlib.contextmanager
def active_client(**options):
    with distributed.LocalCluster(**ON_LOOPBACK, **options) as cluster, distributed.Client(cluster):
        yield


def test_a_run_is_saved_under_an_active_client():
    alone = simlab.run(PRICING, out=None)
    with active_client(n_workers=1, processes=False):
        xr.testing.assert_identical(simlab.run(PRICING), alone)
        xr.testing.assert_identical(simlab.open_result("results/experiment"), alone)


def every_entry_point(cli, folder):
    """What each gives, read back from its files where it saves any."""
    Path(folder).mkdir()
    american = an.American(FUTURE, 100, 0.25, "put")
    paths = simlab.simulate(MODEL, [FUTURE], [0.25], SETTINGS)
    paths.to_zarr(f"{folder}/paths.zarr", consolidated=False)
    report = simlab.validate(an.price, MODEL, [CALL, american], 0.03, tolerance=0.3)
    report.save(folder)
    simlab.testing.Baseline.record(MODEL, CALL, tolerance=0.5).save(f"{folder}/baseline.json")
    simlab.run(PRICING | {"study": "validation", "tolerance": 0.3, "pricer": an.price}, folder)
    Path("quotes.csv").write_text(QUOTES)
    for command in (
        "validate quotes.csv --model table1 --rate 0 --tolerance 5 --out {0}/checked --junit {0}/junit.xml",
        "calibrate quotes.csv --factors cs1f --fix damping=0 --rate 0 --starts 1 --out {0}/fit",
        "report {0}/experiment",
        "diff {0}/experiment {0}/experiment",
    ):
        status, printed = cli(*command.format(folder).split())
        assert status == 0, printed
    hunted = simlab.hunt(lambda *case, rate: an.price(*case, rate) + 1, examples=10, tolerance=0.1)
    hunted.save(f"{folder}/hunted")
    law, checks = an.JointLaw(MODEL, 0.25, [0.25, 0.75]), simlab.validation
    return [
        xr.open_zarr(f"{folder}/paths.zarr", consolidated=False).load(),
        *(simlab.price(MODEL, product, SETTINGS, 0.03) for product in (CALL, american, PAYOFF)),
        simlab.price(MODEL, CALL, accuracy=0.05),
        simlab.greeks(MODEL, CALL, SETTINGS),
        *(xr.load_dataset(f"{place}/validation.nc").drop_attrs() for place in (folder, f"{folder}/checked")),
        simlab.open_result(f"{folder}/experiment"),
        simlab.testing.Baseline.load(f"{folder}/baseline.json").check(an.price).dataset,
        xr.Dataset(attrs={"verdict": hunted.verdict, "worst": repr(hunted.worst.product)}),
        checks.validate_greeks(an.greeks, MODEL, CALL, tolerance={"delta": 0.02}).dataset,
        checks.validate_characteristic_function(an.characteristic_function, u=([1], [1]), **LAW).dataset,
        checks.validate_distribution_function([law.cdf(0, 0)], x=([0], [0]), **LAW).dataset,
        checks.validate_copula([law.copula(0.5, 0.5)], v=([0.5], [0.5]), **LAW).dataset,
        checks.validate_dependence({"spearman_rho": law.spearman_rho()}, **LAW).dataset,
    ]


@pytest.mark.slow
def test_every_entry_point_gives_the_same_under_an_active_client(cli):
    alone = every_entry_point(cli, "alone")
    with active_client(n_workers=2):
        for found, expected in zip(every_entry_point(cli, "shared"), alone, strict=True):
            xr.testing.assert_identical(found, expected)


@pytest.mark.slow
def test_the_manuals_cluster_example_with_a_local_cluster_in_slurms_place(monkeypatch):
    class Jobs(distributed.LocalCluster):
        def __init__(self, **slurm):
            super().__init__(n_workers=0, **ON_LOOPBACK)

        def scale(self, n=0, jobs=0):
            return super().scale(min(n or jobs, 2))

    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=Jobs))
    page, names = manual.read(manual.ROOT / "docs/experiments.md"), {}
    Path("skew.yaml").write_text(re.search(r"file=skew.yaml\n(.*?)```", page, re.DOTALL)[1])
    exec(re.search(r"needs=slurm\n(.*?)```", page, re.DOTALL)[1], names)
    assert (names["data"].cell_message == "").all()
    xr.testing.assert_identical(simlab.open_result("results/skew"), simlab.run("skew.yaml", out=None))


@pytest.mark.slow
def test_the_pricer_is_asked_afresh_on_a_cluster():
    def with_the_offset_on_file(model, product, rate):
        return an.price(model, product, rate) + float(offset.read_text())

    offset, lines = Path("offset.txt").absolute(), "import analytic as an\ndef price(*case, rate):\n"
    Path("desk.py").write_text(
        f"{lines}    return an.price(*case, rate) + float(open({str(offset)!r}).read())"
    )
    pricers = [with_the_offset_on_file, functools.partial(with_the_offset_on_file), "desk.py:price"]
    experiment = PRICING | {"study": "validation", "tolerance": 0.3, "sweep": {"pricer": pricers}}
    with active_client(n_workers=1):
        for text, verdict in (("0", "pass"), ("1", "fail"), ("an error", "fail"), ("0", "pass")):
            offset.write_text(text)
            assert (simlab.run(experiment).verdict == verdict).all(), text
