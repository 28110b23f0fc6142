"""What release 0.1 offered must keep working. tests/stored/release-0.1 was written by that release."""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.lab.run.plan import plan
from simlab.lab.spec.sources import find_experiments

RELEASE = Path(__file__).parent / "stored" / "release-0.1"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
SEEDS = json.loads((RELEASE / "seeds.json").read_text())

BLACK = an.Model([an.DeterministicFactor(volatility=0.3, damping=0)])
MIXED = an.Model(
    [
        an.StochasticFactor(kappa=1, theta=0.09, sigma=0.3, rho=-0.3, v0=0.09, damping=0.1),
        an.DeterministicFactor(volatility=0.2, damping=2),
    ]
)
NEAR, FAR = an.Future(price=100, maturity=0.5), an.Future(98, 1)
CALL = an.European(future=NEAR, strike=[90, 110], expiry=0.5, kind="call")
SPREAD = an.CalendarSpread(near=NEAR, far=FAR, strike=2, expiry=0.5, kind="call")


@pytest.mark.parametrize(("name", "signature"), INTERFACE["signatures"].items())
def test_every_call_that_was_allowed_still_binds(name, signature):
    before = inspect.signature(eval(f"lambda {signature[1:-1]}: 0")).parameters.values()
    found = inspect.signature(pkgutil.resolve_name(name))
    now = found.replace(parameters=[item for item in found.parameters.values() if item.name != "self"])
    ordered = [item.name for item in before if item.kind is item.POSITIONAL_OR_KEYWORD]
    named = [item for item in before if item.kind is not item.VAR_KEYWORD]

    assert list(now.parameters)[: len(ordered)] == ordered
    now.bind(**{item.name: 0 for item in named})
    now.bind(**{item.name: 0 for item in named if item.default is item.empty})
    for item in named:
        if type(item.default) in (bool, int, float, str):
            assert now.parameters[item.name].default in (item.default, None), item.name


@pytest.mark.parametrize(("command", "flags"), INTERFACE["commands"].items())
def test_every_command_has_its_flags(cli, command, flags):
    status, printed = cli(command, "--help")
    assert status == 0
    assert set(flags.split()) <= set(re.findall(r"--[\w-]+", printed))


def test_products_and_formulas_keep_their_attributes():
    american = an.American(NEAR, [90, 110], 0.5, exercise_dates=[0.25])
    assert (american.as_european(), american.exercise_dates) == (CALL, (0.25, 0.5))
    assert an.AmericanCalendarSpread(NEAR, FAR, 2, 0.5).as_european() == SPREAD
    assert (CALL.strikes.tolist(), SPREAD.strikes.tolist(), SPREAD.futures) == ([90, 110], [2], (NEAR, FAR))

    prices = an.price(BLACK, CALL, rate=0.03, method=None)
    assert prices == pytest.approx(an.black_price(CALL, volatility=0.3, rate=0.03))
    assert an.implied_volatility(CALL, prices, rate=0.03) == pytest.approx(0.3)
    fit = an.calibrate([an.Quotes(CALL, price=prices, rate=0.03)], "cs1f", fixed={"damping": 0}, starts=1)
    assert fit.model.factors[0].volatility == pytest.approx(0.3, abs=1e-4)
    assert fit.model_price == pytest.approx(fit.market_price, abs=1e-3)
    assert fit.model_vol == pytest.approx(fit.market_vol, abs=1e-4)
    assert fit.errors["vol_rmse"] < 1e-4
    assert all(isinstance(remark, str) for remark in fit.remarks)

    assert issubclass(an.InvalidArgument, ValueError)
    assert issubclass(an.AccuracyError, Exception)
    assert issubclass(an.AccuracyWarning, Warning)
    assert issubclass(an.NoSolutionWarning, Warning)


def test_simulations_and_reports_keep_their_variables():
    settings = simlab.MonteCarlo(paths=4096, steps_per_year=12)
    assert simlab.simulate(MIXED, [NEAR, FAR], [0.25], settings, expired="raise").sizes["path"] == 4096
    found = simlab.price(MIXED, CALL, settings, rate=0.03)
    assert (abs(found.value - an.price(MIXED, CALL, 0.03)) < 5 * found.std_error + 0.02).all()
    assert (found.std_error < 0.3).all()
    assert {"format_version", "model", "monte_carlo", "versions"} <= set(found.attrs)

    report = simlab.validate(an.price, MIXED, CALL, tolerance=simlab.Tolerance(absolute=0.5))
    simlab.testing.assert_passed(report)
    assert (report.verdict, len(report.table()), report.arguments()["model"]) == ("pass", 2, MIXED)
    assert {"verdict", "value", "estimate", "std_error", "lower", "upper", "error"} <= set(report.dataset)
    assert {"product", "type", "kind", "expiry", "maturity", "strike"} <= set(report.dataset.coords)


def test_quotes_keep_their_attributes(tmp_path):
    (tmp_path / "q.csv").write_text("date,contract,future,strike,vol\n2020-07-22,CLZ0,42.5,42.5,39%\n")
    market = simlab.read_quotes(tmp_path / "q.csv", rate=0.002, decimal="point", date_order="day-first")
    assert (str(market.date), len(market.vanillas), len(market.spreads)) == ("2020-07-22", 1, 0)
    assert np.ravel(market.vanillas[0].volatility) == pytest.approx([0.39])
    assert all(hasattr(market, name) for name in ("futures", "dropped", "notes"))


def seeds(experiment):
    return [cell.seed for cell in plan(*find_experiments(experiment))]


@pytest.mark.parametrize("name", SEEDS)
def test_an_experiment_keeps_its_cell_seeds(name, monkeypatch):
    monkeypatch.chdir(RELEASE)
    assert seeds(SEEDS[name]["experiment"]) == SEEDS[name]["seeds"]


def test_an_experiment_made_of_objects_keeps_its_cell_seed():
    american = an.American(NEAR, [90, 110], 0.5, "put", [0.25])
    experiment = {
        "study": "validation",
        "model": BLACK,
        "pricer": an.price,
        "products": [an.European(NEAR, 100, 0.5), american, SPREAD],
        "tolerance": simlab.Tolerance(relative=0.01),
        "monte_carlo": simlab.MonteCarlo(paths=5000),
    }
    assert seeds(experiment) == [248894600864406]
