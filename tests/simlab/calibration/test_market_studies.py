import datetime

import numpy as np
import pandas as pd
import pytest

import analytic as an
import simlab
from simlab.io.tables.format import TableFormat
from simlab.lab.studies.realised_correlation import RealisedCorrelation
from simlab.lab.studies.synthetic_calibration import SyntheticCalibration
from simlab.market.history import contract_returns, read_history
from tests import made_up_market as made_up

CS2F = an.Model(an.DeterministicFactor(volatility=v, damping=d) for v, d in ((0.2, 0.05), (0.5, 1.5)))


def test_the_shipped_synthetic_surface_is_recovered(tmp_path):
    data = simlab.run("synthetic-calibration", out=tmp_path, workers=1)
    assert data.verdict == "pass"
    assert abs(data.fitted - data.generating).max() < 1e-3
    assert "synthetic" in (tmp_path / "synthetic-calibration/report.md").read_text()


def test_a_surface_that_the_factors_cannot_give_fails():
    study = SyntheticCalibration(model="skewed", factors="cs2f", expiries=[1], objective="price", starts=1)
    data = study.compute(seed=0)
    assert (data.verdict, data.worst_error > 1) == ("fail", True)
    assert len(dict(study.tables(data))) == 3


def test_returns_follow_a_contract_through_a_roll_and_a_negative_price(tmp_path):
    path = tmp_path / "history.csv"  # the May 2020 contract last traded on 21 April
    path.write_text(
        "Date,c1,c2,c3\n2020-04-22,15,22,n/a\n2020-04-17,20,25,30\n2020-04-20,-30,20,24\n2020-04-21,10,12,20\n"
    )
    prices, faults = read_history(path, TableFormat())
    assert faults == ["line 2: c3 'n/a' is not a number"]
    growth = np.exp(contract_returns(prices, [1, 2, 3], days=1)[[1, 2, 3]])
    expected = [[np.nan, 0.8, 0.8], [np.nan, 0.6, 20 / 24], [np.nan, 15 / 12, 1.1]]
    assert growth.to_numpy() == pytest.approx(np.array(expected), nan_ok=True)


def test_two_prices_for_one_day_are_refused(tmp_path):
    (tmp_path / "history.csv").write_text("date,CL01\n2020-04-17,20\n2020-04-17,21\n")
    with pytest.raises(an.InvalidArgument, match="two different rows for 2020-04-17"):
        read_history(tmp_path / "history.csv", TableFormat())


def test_a_history_from_the_model_shows_the_models_dependence(tmp_path):
    made_up.history(CS2F, years=12, seed=1).round(4).to_csv(tmp_path / "history.csv")
    fields = {"model": CS2F, "history": str(tmp_path / "history.csv"), "gaps": [1, 6, 12], "days": 5}
    study = RealisedCorrelation(**fields)
    data = study.compute(seed=1)
    assert (data.realised_std_error < 0.03).all()
    assert (abs(data.realised - data.in_model) < 4 * data.realised_std_error).all()
    assert (data.realised.diff("gap") < 0).all()
    assert all(isinstance(table, pd.DataFrame) for _, table in study.tables(data))
    assert list(dict(study.figures(data))) == ["realised-correlation"]
    with pytest.raises(an.InvalidArgument, match="usable periods"):
        RealisedCorrelation(**fields, start=datetime.date(2003, 1, 1), end="2003-03-01").compute(seed=1)
    with pytest.raises(an.InvalidArgument, match="no column CL17"):
        RealisedCorrelation(**fields, nearby=5).compute(seed=1)


def test_real_futures_show_the_samuelson_correlation_effect(market_data):
    history = str(market_data / "history/wti_futures_curve_daily.csv")
    data = RealisedCorrelation(model=CS2F, history=history, gaps=[1, 6, 24]).compute(seed=1)
    assert (data.realised.diff("gap") < 0).all()
    assert data.realised.sel(gap=1, measure="correlation") > 0.99
