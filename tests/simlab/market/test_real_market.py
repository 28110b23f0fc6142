"""Fits to real WTI quotes. The limits are the errors of an independent calibration, in volatility points."""

import pytest

import analytic as an
import simlab
from simlab.calibration import dataset, tables
from simlab.io.models import read_model
from simlab.io.tables.rows import decode
from simlab.market.quotes.nymex import read_report

RATES = {"2015-10-29": 0.006, "2020-07-22": 0.002}
SV2F = {"2015-10-29": {"vol_mae": 0.40, "vol_rmse": 0.51}, "2020-07-22": {"vol_mae": 0.61, "vol_rmse": 0.73}}
DAYS = pytest.mark.parametrize("day", RATES)


def report(market_data, day):
    return simlab.read_quotes(market_data / f"nymex/stlnymex_{day}.txt", rate=RATES[day])


def panel(market_data, day):
    return simlab.read_quotes(market_data / f"panels/panel_{day}.csv")


@DAYS
@pytest.mark.parametrize("source", [panel, report])
def test_sv2f_fits_with_default_settings(market_data, day, source):
    quotes = source(market_data, day).vanillas
    assert len({item.product.expiry for item in quotes}) == 5
    errors = an.calibrate(quotes).errors
    assert all(100 * errors[measure] <= limit for measure, limit in SV2F[day].items())


@pytest.mark.parametrize(
    ("day", "factors", "rmse"),
    [
        ("2015-10-29", "heston", 1.81),
        ("2015-10-29", "cs2f", 3.45),
        ("2020-07-22", "heston", 2.73),
        ("2020-07-22", "cs2f", 8.38),
    ],
)
def test_smaller_models_reach_the_known_optimum(market_data, day, factors, rmse):
    errors = an.calibrate(panel(market_data, day).vanillas, factors).errors
    assert 100 * errors["vol_rmse"] == pytest.approx(rmse, abs=0.005)


def test_the_reports_grid_and_calendar_give_the_panel(market_data):
    ours, theirs = (source(market_data, "2020-07-22").vanillas for source in (report, panel))
    assert [item.product for item in ours] == [item.product for item in theirs]


@DAYS
@pytest.mark.slow
def test_the_joint_fit_halves_the_error_on_spreads_and_is_the_shipped_one(market_data, day):
    market = report(market_data, day)
    fits = dataset.fit_quotes(market.vanillas, market.spreads, spread_weight=1)
    alone, joint = tables.spread_errors(dataset.as_dataset(fits, market.spreads))["RMSE price"]
    assert joint < alone / 2
    assert fits["joint"].errors["vol_rmse"] < 0.01
    for name, fit in zip((f"wti-{day}", f"wti-{day}-joint"), fits.values(), strict=True):
        shipped = read_model(name).calibration["errors"]["vol_rmse"]
        assert fit.errors["vol_rmse"] == pytest.approx(shipped, rel=0.01)


def test_a_preliminary_report_is_named(market_data):
    with pytest.raises(an.InvalidArgument, match="preliminary"):
        simlab.read_quotes(market_data / "nymex/stlnymex_2020-06-30_preliminary.txt")


def test_a_vendors_surface_by_nearby_contract(market_data):
    folder = market_data / "ore"
    market = simlab.read_quotes(
        folder / "wti_moneyness_vols.csv", futures=folder / "wti_futures.csv", date="2020-01-15"
    )
    assert (market.dropped.reason == "expired").sum() == 17  # the first option's last day
    assert len(market.futures) == 133
    assert an.calibrate(market.vanillas).errors["vol_rmse"] < 0.01


@DAYS
@pytest.mark.parametrize("part", ["kind == kind", "(kind == 'call') == (strike >= future)", "kind == 'put'"])
def test_a_real_chain_in_a_table_shows_no_symptom_of_a_misreading(market_data, tmp_path, day, part):
    path = market_data / f"nymex/stlnymex_{day}.txt"
    rows = read_report(path, decode(path.read_bytes())).kept.query(f"far_maturity.isna() and ({part})")
    rows[["expiry", "maturity", "future", "strike", "kind", "exercise", "price"]].to_csv(
        tmp_path / "chain.csv"
    )
    assert simlab.read_quotes(tmp_path / "chain.csv", rate=RATES[day]).notes == ()
