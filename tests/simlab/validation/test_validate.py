import dataclasses
import functools

import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.estimators.multilevel.convergence import extrapolated
from simlab.lab.studies._faults import RATE, planted_faults
from tests.reference import MODELS, heston

SMILE = an.European(an.Future(100, 1.25), [80, 100, 120], 1)
SPREAD = an.CalendarSpread(an.Future(100, 0.25), an.Future(98, 0.75), [-3, 2, 7], 0.25)
TABLE1 = MODELS["table1"]


def off_by(error):
    return lambda model, product, rate: an.price(model, product, rate) + np.asarray(error)


def verdicts(report):
    return report.dataset.verdict.values.tolist()


def test_a_correct_pricer_passes_with_default_settings():
    data = simlab.validate(an.price, MODELS["skewed"], [SMILE, SPREAD], 0.03).dataset
    assert (data.verdict == "pass").all()
    assert ((data.error_lower < 0) & (data.error_upper > 0)).all()
    assert data.std_error.max() < 0.005 / 3


@pytest.mark.parametrize("fault", planted_faults(), ids=lambda fault: fault.name)
def test_a_planted_fault_fails(fault):
    errors = fault.pricer(fault.model, fault.product, rate=RATE) - an.price(fault.model, fault.product, RATE)
    assert np.abs(errors).max() >= 0.01
    report = simlab.validate(fault.pricer, fault.model, fault.product, RATE, stop_at_failure=True)
    assert report.verdict == "fail"


def test_each_strike_has_its_own_verdict():
    report = simlab.validate(off_by([0, 0.1, -0.1]), TABLE1, SMILE, tolerance=0.03)
    assert verdicts(report) == ["pass", "fail", "fail"]
    assert report.table().verdict.tolist() == ["fail", "fail", "pass"]
    assert report.plot().axes


def test_an_error_on_the_edge_is_inconclusive_and_names_a_budget_that_decides():
    judge = functools.partial(simlab.validate, off_by(0.019), TABLE1, SMILE, tolerance=0.02)
    short = judge(budget=3e6)
    assert short.verdict == "inconclusive"
    assert "budget" in str(short)
    assert judge(budget=10 * short.dataset.budget_needed.max().item()).verdict == "pass"


def test_a_coarse_schemes_bias_is_not_taken_for_the_pricers_error():
    model, call = heston(0.5, 0.04, 1, -0.9, 0.04), an.European(an.Future(100, 2), 100, 2)
    coarse = simlab.MonteCarlo(paths=100_000, steps_per_year=4, scheme="euler")
    biased = simlab.price(model, call, coarse)
    assert biased.value - an.price(model, call) > 0.5 > 10 * biased.std_error
    judge = functools.partial(simlab.validate, model=model, products=call, tolerance=0.2, monte_carlo=coarse)
    right = judge(an.price)
    assert right.verdict == "pass"
    assert right.dataset.steps > 8
    assert judge(lambda *_, rate: biased.value.item()).verdict == "fail"


@pytest.mark.parametrize("order", [0.5, 0.75, 1, 1.5, 2])
@pytest.mark.parametrize("second_order", [-30, -3, -0.3, 0, 0.3, 3, 30])
def test_three_grids_bound_a_bias_of_any_order(order, second_order):
    steps = np.array([[1], [1 / 4], [1 / 16]])
    values = steps**order + second_order * steps**2
    assert extrapolated(*np.diff(values, axis=0), error=0) >= abs(values[-1]) - 1e-12


def test_a_strike_that_no_path_reaches_is_judged_by_its_ceiling():
    far = an.European(an.Future(100, 0.1), 400, 0.1)
    plain = simlab.MonteCarlo(paths=4096, estimator="plain")
    judge = functools.partial(simlab.validate, model=TABLE1, products=far, monte_carlo=plain, budget=1e7)
    assert judge(an.price).verdict == "pass"
    assert judge(off_by(0.02)).verdict == "fail"
    assert judge(an.price, tolerance=simlab.Tolerance(relative=0.01)).verdict == "inconclusive"


def test_a_call_with_infinite_variance_is_judged_through_its_put():
    model, call = heston(0.5, 0.09, 0.8, 0.5, 0.09), an.European(an.Future(100, 3), 110, 3)
    assert an.moment_strip(model, 3, 3)[1] < 2
    assert simlab.validate(an.price, model, call, tolerance=0.1).verdict == "pass"
    assert simlab.validate(off_by(-0.3), model, call, tolerance=0.1).verdict == "fail"


def test_a_spread_with_infinite_variance_is_never_failed_wrongly():
    model = heston(0.5, 0.09, 1.5, 0.7, 0.09, damping=0.1)
    spread = an.CalendarSpread(an.Future(100, 3), an.Future(98, 4), 2, 3)
    report = simlab.validate(an.price, model, spread, budget=3e7)
    assert report.verdict == "inconclusive"
    assert report.dataset.error_lower < 0 < report.dataset.error_upper
    assert "infinite variance" in report.dataset.reason.item()


@pytest.mark.parametrize(
    ("pricer", "reason"),
    [
        (off_by(np.nan), "returned nan"),
        (off_by(np.inf), "returned inf"),
        (off_by(1j), "not real numbers"),
        (lambda *_, rate: [1.0, 2.0], "returned shape (2,), not (3,)"),
        (lambda *_, rate: 10.0, "returned shape ()"),
        (lambda *_, rate: None, "returned None"),
        (lambda *_, rate: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_pricer_with_no_usable_answer_fails_with_the_reason(pricer, reason):
    report = simlab.validate(pricer, TABLE1, SMILE)
    assert verdicts(report) == ["fail"] * 3
    assert reason in " ".join(str(report).split())


@pytest.mark.parametrize(
    ("error", "bound", "verdict"),
    [(-1, "lower", "pass"), (1, "lower", "fail"), (1, "upper", "pass"), (-1, "upper", "fail")],
)
def test_a_bound_is_checked_on_one_side(error, bound, verdict):
    assert simlab.validate(off_by(error), TABLE1, SPREAD, bound=bound).verdict == verdict


@pytest.mark.parametrize(("size", "verdict"), [(0.5, "pass"), (-0.5, "pass"), (1.5, "fail"), (-1.5, "fail")])
def test_tolerances_may_be_relative_or_in_volatility(size, verdict):
    prices = an.price(TABLE1, SMILE, 0.03)
    shifted = an.black_price(SMILE, an.implied_volatility(SMILE, prices, 0.03) + size * 0.002, 0.03)
    for claim, tolerance in (
        (prices * (1 + size * 0.01), {"relative": 0.01}),
        (shifted, {"volatility": 0.002}),
    ):
        report = simlab.validate(
            off_by(claim - prices), TABLE1, SMILE, 0.03, tolerance=simlab.Tolerance(**tolerance)
        )
        assert verdicts(report) == [verdict] * 3


def test_a_saved_report_replays_bit_for_bit(tmp_path):
    tolerance = simlab.Tolerance(absolute=0.02, relative=0.001)
    report = simlab.validate(
        off_by(0.1), MODELS["mixed"], [SMILE, SPREAD], 0.03, tolerance=tolerance, seed=2**70
    )
    report.dataset.to_netcdf(tmp_path / "report.nc", engine="h5netcdf")
    stored = simlab.validation.Report(xr.load_dataset(tmp_path / "report.nc", engine="h5netcdf"))
    xr.testing.assert_identical(simlab.validate(off_by(0.1), **stored.arguments()).dataset, report.dataset)


def test_a_report_is_not_a_boolean():
    with pytest.raises(an.InvalidArgument, match="three verdicts"):
        bool(simlab.validate(an.price, TABLE1, dataclasses.replace(SMILE, expiry=0)))


@pytest.mark.parametrize(("error", "verdict"), [(0, "pass"), (0.25, "fail"), (-0.25, "fail")])
def test_an_american_is_judged_against_its_bracket(error, verdict):
    model = an.Model([an.DeterministicFactor(volatility=0.3)])
    put = an.American(an.Future(100, 1), 110, 1, "put")
    true = an.price(model, put, 0.06, method="andersen-lake")
    report = simlab.validate(lambda *_, rate: true + error, model, put, 0.06, tolerance=0.08)
    assert report.verdict == verdict
    assert report.dataset.lower < true < report.dataset.upper


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"pricer": 3}, "pricer"),
        ({"model": "table1"}, "model"),
        ({"products": []}, "products"),
        ({"products": [SMILE, 1]}, r"products\[1\]"),
        ({"rate": [0.01, 0.02]}, "rate"),
        ({"tolerance": 0}, "tolerance"),
        ({"alpha": 5}, "alpha"),
        ({"seed": -1}, "seed"),
        ({"bound": "below"}, "bound"),
        ({"budget": np.nan}, "budget"),
        ({"products": SPREAD, "tolerance": simlab.Tolerance(volatility=0.01)}, "European options only"),
    ],
)
def test_bad_arguments_are_named(changes, named):
    with pytest.raises(an.InvalidArgument, match=named):
        simlab.validate(**{"pricer": an.price, "model": TABLE1, "products": SMILE} | changes)
