"""The multilevel validator: its error rate, hard models, whole books, and how a run shows itself and ends."""

import functools

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import analytic as an
import simlab
from simlab import progress
from simlab.estimators.multilevel.levels import Levels
from simlab.io.models import read_model
from simlab.validation.engine.boundary import Boundary
from tests.reference import MODELS, heston

SKEWED, ROUGH = MODELS["skewed"], heston(1, 0.04, 2.8, -0.7, 0.04)  # a Feller ratio of 0.01
SMILE = an.European(an.Future(100, 1), [80, 100, 120], 1)


def one_a_row(expiries, strikes):
    return [
        an.European(an.Future(100, expiry + 0.02), strike, expiry, "call" if strike > 100 else "put")
        for expiry in expiries
        for strike in strikes
    ]


def runs_of_a_right_pricer(model, tolerance, runs):
    call = an.European(SMILE.future, 100, 1)
    truth = an.price(model, call)
    judge = functools.partial(
        simlab.validate, lambda *_, rate: truth, model, call, tolerance=tolerance, alpha=0.2
    )
    reports = (judge(monte_carlo=simlab.MonteCarlo(paths=4096, scheme="exact", seed=n)) for n in range(runs))
    return [{name: each.item() for name, each in report.dataset.variables.items()} for report in reports]


def test_standard_errors_are_honest():
    """On one stage, since stopping at a pass would favour small errors."""
    found = runs_of_a_right_pricer(SKEWED, tolerance=10, runs=300)
    scores = np.array([run["error"] / run["std_error"] for run in found])
    assert max(run["std_error"] for run in found) < 0.02
    assert abs(scores.mean()) < 4 / np.sqrt(scores.size)
    assert abs(scores.std() - 1) < 3 / np.sqrt(2 * scores.size)


def test_intervals_seldom_miss_where_the_feller_condition_is_badly_broken():
    found = runs_of_a_right_pricer(ROUGH, tolerance=0.15, runs=200)
    assert all(run["verdict"] == "pass" for run in found)
    # Alpha is the chance of ever crossing the boundary. At any one stage it is that of a normal's tails.
    at_one_stage = 2 * stats.norm.sf(np.sqrt(2 * np.log(2 / (0.2 * 0.7))))
    misses = sum(not run["error_lower"] <= 0 <= run["error_upper"] for run in found)
    assert misses <= stats.binom.ppf(0.99, len(found), at_one_stage) < 0.06 * len(found)


@pytest.mark.parametrize("seed", range(4))
def test_controls_whose_mean_lies_on_unseen_paths_do_no_harm(seed):
    """The second variance dies at once on all but one path in 5,000."""
    model = an.Model([*heston(1, 0.06, 1.4, 0, 0.0025).factors, *heston(0, 0, 7, -0.95, 0.014, 6).factors])
    puts, mc = (
        an.European(an.Future(100, 3.3), [90, 135], 3, "put"),
        simlab.MonteCarlo(paths=4096, scheme="exact", seed=seed),
    )
    data = simlab.validate(an.price, model, puts, tolerance=0.5, monte_carlo=mc).dataset
    assert (data.verdict == "pass").all()
    assert ((data.error_lower < 0) & (data.error_upper > 0)).all()
    found = simlab.price(model, puts, mc)
    assert found.std_error.max() < 0.2
    assert (abs(found.value - data.value.values) < 4 * found.std_error).all()


def test_the_boundary_spends_most_of_alpha_and_no_more():
    """Brownian errors, watched at 2,000 stages from very few paths to very many."""
    variances, runs = np.geomspace(1e-4, 1e2, 2000), 4000
    noise = np.random.default_rng(0).standard_normal((runs, variances.size))
    errors = (noise * np.sqrt(np.diff(variances, prepend=0))).cumsum(axis=1)
    bounds = Boundary(np.full(1, 0.75), np.full(1, 0.1)).half_widths(np.sqrt(variances))
    assert 0.05 < (np.abs(errors) > bounds).any(axis=1).mean() < 0.2


@pytest.mark.parametrize(("error", "verdict"), [(0, "pass"), (0.025, "fail")])
def test_a_market_model_is_decided_at_a_tick(error, verdict):
    model, smile = read_model("wti-2020-07-22-joint").build(), an.European(an.Future(42, 1), [30, 42, 55], 1)
    claim = an.price(model, smile) + error
    report = simlab.validate(lambda *_, rate: claim, model, smile, tolerance=0.01, budget=2e8)
    assert (report.dataset.verdict == verdict).all()


@pytest.mark.parametrize("scheme", ["euler", "qe", "qe-m"])
def test_a_validation_may_name_another_scheme(scheme):
    mc = simlab.MonteCarlo(paths=16_384, scheme=scheme)
    data = simlab.validate(an.price, SKEWED, SMILE, tolerance=0.05, monte_carlo=mc).dataset
    assert (data.verdict == "pass").all()
    assert ((data.error_lower < 0) & (data.error_upper > 0)).all()


def test_a_book_gets_its_list_of_wrong_prices():
    book, wrong = one_a_row([0.02, 0.1, 0.5, 1], [85, 95, 105, 115]), [3, 9, 14]

    def pricer(model, product, rate):
        return an.price(model, product, rate) + 0.02 * (book.index(product) in wrong)

    found = simlab.validate(pricer, SKEWED, book, 0.03, tolerance=0.01).dataset.verdict.values
    assert found.tolist() == ["fail" if n in wrong else "pass" for n in range(len(book))]


def test_the_quick_stop_leaves_hard_checks_open_and_says_so():
    claim = an.price(SKEWED, SMILE) + np.array([1, 0, 0])
    report = simlab.validate(lambda *_, rate: claim, SKEWED, SMILE, tolerance=2e-4, stop_at_failure=True)
    assert report.dataset.verdict.values.tolist() == ["fail", "inconclusive", "inconclusive"]
    assert "another check had failed" in report.dataset.reason.values[1]
    assert report.arguments()["stop_at_failure"]


def test_after_a_failure_an_error_on_the_edge_does_not_spend_the_budget():
    claim = an.price(SKEWED, SMILE) + np.array([1, 0.05, 0])
    data = simlab.validate(lambda *_, rate: claim, SKEWED, SMILE, tolerance=0.05, budget=2e8).dataset
    assert data.verdict.values.tolist() == ["fail", "inconclusive", "pass"]
    assert "on the edge" in data.reason.values[1]


def test_one_price_a_row_gets_the_very_paths_that_arrays_get():
    rows = simlab.validate(an.price, SKEWED, one_a_row([0.5, 1], [105, 120]), tolerance=0.03).dataset
    arrays = [an.European(an.Future(100, expiry + 0.02), [105, 120], expiry) for expiry in (0.5, 1)]
    together = simlab.validate(an.price, SKEWED, arrays, tolerance=0.03).dataset
    np.testing.assert_allclose(rows.estimate, together.estimate, rtol=1e-12)
    np.testing.assert_array_equal(rows.paths, together.paths)


def test_a_mixed_book_is_judged_alike_on_any_number_of_workers():
    near, far = an.Future(100, 0.5), an.Future(98, 1)
    book = [
        an.European(an.Spot(100, 0.02), [90, 110], 0.3, "put"),
        an.Digital(near, 100, 0.5),
        an.CalendarSpread(near, far, 2, 0.25),
        an.Asian([near, far], 100, [0.4, 0.5, 0.6]),
    ]
    reports = []
    for settings in ({"scheduler": "synchronous"}, {"scheduler": "threads", "num_workers": 3}):
        with dask.config.set(**settings):
            reports.append(simlab.validate(an.price, SKEWED, book, 0.03))
    assert reports[0].verdict == "pass"
    assert reports[0].dataset.average.values.tolist() == [""] * 4 + ["arithmetic"]
    xr.testing.assert_identical(*(report.dataset for report in reports))


def test_a_first_stage_beyond_the_budget_is_not_started():
    report = simlab.validate(
        lambda *_, rate: 11.0, heston(1e7, 0.09, 1, 0, 0.09), an.European(SMILE.future, 100, 1)
    )
    assert report.verdict == "inconclusive"
    assert "the first stage is beyond the budget" in report.dataset.reason.item()


def test_progress_goes_to_a_log_only_when_asked_for(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LOG_SECONDS", 0)
    simlab.validate(an.price, SKEWED, SMILE, tolerance=0.01)
    assert "decided" not in capsys.readouterr().err
    simlab.validate(an.price, SKEWED, SMILE, tolerance=0.01, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "0 of 3 checks decided; about" in err
    assert err.splitlines()[-1].startswith("3 of 3 checks decided")


def test_ctrl_c_gives_the_verdicts_so_far(monkeypatch):
    claim, add = an.price(SKEWED, SMILE) + np.array([1, 0, 0]), Levels.add

    def interrupted_after_a_stage(levels, paths):
        if levels.paths.any():
            raise KeyboardInterrupt
        add(levels, paths)

    monkeypatch.setattr(Levels, "add", interrupted_after_a_stage)
    with pytest.raises(KeyboardInterrupt) as stop:
        simlab.validate(lambda *_, rate: claim, SKEWED, SMILE)
    data = stop.value.report.dataset
    assert data.verdict.values.tolist() == ["fail", "inconclusive", "inconclusive"]
    assert data.reason.values[1] == "the run was interrupted"
