"""A hunt under the user's model, with ranges on its parameters by name."""

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.hunting.model_ranges import model_axes
from simlab.hunting.replay import call_for
from simlab.hunting.space import spaces
from simlab.io.models import write_model
from tests.unpriced import SABR, planted

SEASONS = an.DeterministicFactor(volatility=an.Steps([0.5, 1], [0.4, 0.2], period=1))
SPIKY = an.Model([SEASONS, an.JumpFactor(intensity=2, mean=0.1, deviation=0.1, damping=1)])
SHORT = {"expiry": (0.1, 1), "lag": 0, "rate": 0}


def words(report):
    return " ".join(str(report).split())


def drawn(model, ranges, products="european", count=200):
    (space,) = spaces(products, model_axes(model), ranges, {"damping": (0, 0)})
    return [space.case(space.point(row)) for row in np.random.default_rng(0).random((count, len(space.free)))]


@pytest.mark.parametrize(
    ("name", "varied"),
    [
        ("intensity", {"factors.1.intensity"}),
        ("factors.1.damping", {"factors.1.damping"}),
        ("damping", {"factors.0.damping", "factors.1.damping"}),
        ("volatility.values.1", {"factors.0.volatility.values.1"}),
        ("factors.0.volatility", {"factors.0.volatility.values.0", "factors.0.volatility.values.1"}),
    ],
)
def test_only_the_parameters_with_a_range_are_varied(name, varied):
    cases = drawn(SPIKY, {name: (0.5, 0.9)})
    for parameter, given in SPIKY.parameters.items():
        values = [case.model.parameters[parameter] for case in cases]
        if parameter in varied:
            assert np.quantile(values, [0, 0.5, 1]) == pytest.approx([0.5, 0.7, 0.9], abs=0.04)
        else:
            assert set(values) == {given}


def test_a_range_of_decades_is_log_uniform():
    values = [
        case.model.parameters["factors.1.intensity"] for case in drawn(SPIKY, {"intensity": (0.01, 100)})
    ]
    assert 0.4 < np.median(values) < 2.5


def test_a_parameter_may_share_its_name_with_a_term():
    model = an.Equations(["dF = rate * dW1"], {"rate": 20})
    (case, *_) = drawn(model, {"model.rate": 25, "product.rate": 0.01})
    assert (case.model.parameters["rate"], case.rate) == (25, 0.01)


def test_prices_and_strikes_are_negative_only_where_the_model_allows():
    ranges = {"price": (-20, 20), "strike": (-30, -10)}
    cases = drawn(an.Equations(["dF = 20 * dW1"]), ranges)
    assert min(case.product.future.price for case in cases) < -19
    assert all(-30 <= case.product.strike <= -10 for case in cases)
    for name, ends in ranges.items():
        with pytest.raises(an.InvalidArgument, match=name):
            drawn(SPIKY, {name: ends})


def test_barriers_are_dated_unless_asked():
    assert all(case.product.dates for case in drawn(SPIKY, {}, "barrier"))
    cases = drawn(SPIKY, {"watching": "continuous", "rebate": 2}, "barrier")
    assert {(case.product.dates, case.product.rebate) for case in cases} == {(None, 2)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": SPIKY, "factors": 2}, "either factors or a model"),
        ({"model": "sabr"}, "model"),
        ({"model": SPIKY, "ranges": {"intensty": 1}}, "intensity"),
        ({"model": SPIKY, "ranges": {"intensity": (-1, 1)}}, "intensity"),
        ({"ranges": {"strike": 100, "moneyness": 1}}, "either the strike or the moneyness"),
        ({"products": "barrier", "ranges": {"watching": "continuous", "fixings": 3}}, "no fixings"),
        ({"effort": 0}, "effort"),
        ({"model": an.Equations(["dF = rate * dW1"], {"rate": 20}), "ranges": {"rate": 1}}, "model.rate"),
        ({"model": SABR, "ranges": {"price": (-5, 5)}}, "stops F at 0"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.hunt(an.price, **options)


@pytest.mark.slow
def test_a_fault_under_steps_and_jumps_is_found_and_replayed():
    pricer = planted(an.price, 0.1, lambda model, option: model.parameters["factors.1.intensity"] > 4)
    report = simlab.hunt(pricer, model=SPIKY, ranges=SHORT | {"intensity": (1, 5)}, examples=32)
    assert (report.verdict, report.region) == ("fail", "intensity over 4")
    assert report.worst.model.factors[0] == SEASONS
    exec(report.test, names := {"faulty": pricer})
    with pytest.raises(AssertionError, match="Verdict: fail"):
        names["test_european_1"]()


def test_the_page_says_how_to_run_it_again(monkeypatch):
    report = simlab.hunt(an.price, model=SPIKY, ranges=SHORT, examples=2, effort=0.5, tolerance=1)
    monkeypatch.setattr(simlab, "hunt", lambda pricer, **options: repeated.update(options))
    repeated = {}
    exec(call_for(an.price, report.arguments()), {})
    assert (repeated["model"], repeated["effort"]) == (SPIKY, 0.5)


def test_the_command_takes_a_model_file(cli, empty_folder, tmp_path):
    write_model(tmp_path / "spiky.yaml", SPIKY)
    options = ["--range", "mean=0:0.2", "--range", "expiry=0.1:1", "--examples", 8, "--tolerance", 0.5]
    status, output = cli(
        "hunt", "--pricer", "analytic:price", "--model", "spiky.yaml", *options, "--out", "out"
    )
    assert status == 0
    assert "intensity 2, mean 0 to 0.2" in " ".join(output.split())
    assert "spiky.yaml, SHA-256" in (tmp_path / "out/report.html").read_text()
