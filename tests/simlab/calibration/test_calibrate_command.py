import shlex

import pandas as pd
import pytest

import analytic as an
import simlab
from simlab.io.models import read_model
from tests import made_up_market as made_up


@pytest.fixture
def cli(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quotes.csv").write_text(made_up.QUOTES)

    return lambda line: cli("calibrate", *shlex.split(line))


def test_a_report_gives_a_model_that_experiments_accept(cli, tmp_path):
    (tmp_path / "report.txt").write_text(made_up.report())
    line = "report.txt --factors sv1f+cs1f --rate 4% --spreads --starts 2"
    status, printed = cli(f"{line} --out fit")
    assert status == 0
    assert all(text in printed for text in ("ATM MAE vol", "calendar spreads", "Implied correlation"))

    model = read_model("fit/model.yaml")
    assert model.calibration["command"] == f"simlab calibrate {line}"
    assert model.factors[0].rho == pytest.approx(-0.4, abs=0.03)
    assert model.future(1.0).price == pytest.approx(76.67, abs=0.05)
    fit = pd.read_csv("fit/fit.csv")
    assert (fit.model_vol - fit.market_vol).abs().max() < 0.002  # prices are rounded to a cent
    row = fit.iloc[-1]
    product = {"type": "european", "future": {"price": row.future, "maturity": row.maturity}}
    product |= {"strike": row.strike, "expiry": row.expiry, "kind": row.kind}
    experiment = {"study": "pricing", "model": "fit/model.yaml", "rate": 0.04, "products": [product]}
    assert simlab.run(experiment, out=None, workers=1).analytic.item() == pytest.approx(row.model_price)

    spreads = pd.read_csv("fit/spreads.csv")
    assert spreads.fit.value_counts().to_dict() == {"vanillas": 6, "joint": 6}
    assert spreads.model_correlation.tolist() == pytest.approx(spreads.market_correlation.tolist(), abs=2e-4)
    assert "WA repeats a 7A quote" in set(pd.read_csv("fit/dropped.csv").reason)

    # fit.csv reads back as quotes, and a second fit leaves nothing of the first behind.
    (tmp_path / "again.csv").write_bytes((tmp_path / "fit/fit.csv").read_bytes())
    assert cli("again.csv --factors cs1f --out fit")[0] == 0
    assert pd.read_csv("fit/fit.csv").market_vol.tolist() == pytest.approx(fit.market_vol.tolist())
    written = {path.name for path in (tmp_path / "fit").iterdir()}
    assert written == {"model.yaml", "fit.csv", "dropped.csv", "smiles.png", "report.md", "report.html"}


def test_the_command_says_how_it_read_a_table_with_no_maturities(cli, tmp_path):
    (tmp_path / "vols.csv").write_text("Months,F,K,vol\n6,80,8000,35%\n18,74,7400,30%\n")
    status, printed = cli("vols.csv --scale strike=0.01 --factors cs1f --starts 1 --out fit")
    assert (status, "strike from 'K' (times 0.01)" in printed) == (0, True)
    model = read_model("fit/model.yaml")
    assert [model.future(time).price for time in (0.5, 1.5)] == pytest.approx([80, 74])
    assert "--scale strike=0.01" in model.calibration["command"]


def test_options_reach_the_fit(cli, tmp_path):
    options = "--factors heston --objective price --fix rho=-0.2 --bound kappa=0.5:1 --feller --seed 3"
    assert cli(f"quotes.csv {options} --expiries 1 --moneyness 0.8,1")[0] == 0
    (factor,) = read_model("results/calibration/model.yaml").factors
    assert (factor.rho, factor.damping) == (-0.2, 0)
    assert 0.5 <= factor.kappa <= 1
    assert factor.sigma**2 <= 2 * factor.kappa * factor.theta
    assert pd.read_csv("results/calibration/fit.csv").strike.tolist() == [60, 77]
    assert "2 quotes cannot determine 4" in (tmp_path / "results/calibration/report.md").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.csv", "absent.csv: cannot be read"),
        ("quotes.csv --fix rho", "--fix needs a parameter's name"),
        ("quotes.csv --bound rho=0", "--bound needs 2 numbers"),
        ("quotes.csv --moneyness low", "--moneyness needs some numbers"),
        ("quotes.csv --factors sv", "factors must be one of"),
        ("quotes.csv --spreads", "no usable calendar spread"),
        ("quotes.csv --spread-weight -1", "spread_weight must be above 0"),
        ("quotes.csv --date-order american", "date_order must be one of"),
        ("quotes.csv --out quotes.csv", "quotes.csv"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, line, message):
    status, printed = cli(line)
    assert (status, message in printed) == (2, True)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["quotes.csv"]


def test_an_input_is_never_written_over(cli, tmp_path):
    (tmp_path / "fit.csv").write_text(made_up.QUOTES)
    assert cli("fit.csv --out .")[0] == 2
    assert (tmp_path / "fit.csv").read_text() == made_up.QUOTES


@pytest.mark.parametrize("day", ["2015-10-29", "2020-07-22"])
def test_shipped_fits_carry_their_curve_and_command(day):
    for name in (f"wti-{day}", f"wti-{day}-joint"):
        model = read_model(name)
        assert model.calibration["command"].startswith(f"simlab calibrate stlnymex_{day}.txt")
        near, far = (an.European(model.future(t), model.future(t).price, t) for t in (0.25, 3))
        short, long = (an.implied_volatility(o, an.price(model.build(), o)) for o in (near, far))
        assert 0.5 > short > long + 0.05 > 0.25  # the Samuelson effect
