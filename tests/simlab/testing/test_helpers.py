import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import find, given

import analytic as an
from simlab import testing
from tests.reference import MODELS

MODEL, SMILE = MODELS["table1"], an.European(an.Future(100, 1.25), [80, 100, 120], 1)


def changed(change):
    return lambda model, product, rate: change(an.price(model, product, rate), product)


def test_a_failed_assertion_shows_the_checks_and_how_to_replay_them():
    with pytest.raises(AssertionError, match=r"(?s)fail.*120.*replay.*Factor.*seed=7.*stop_at_failure=True"):
        testing.assert_valid(changed(lambda price, _: price + 0.1), MODEL, SMILE, seed=7)


def test_inconclusive_is_a_failure_unless_allowed():
    with pytest.raises(AssertionError, match="inconclusive"):
        testing.assert_valid(an.price, MODEL, SMILE, budget=1)
    assert (
        testing.assert_valid(an.price, MODEL, SMILE, budget=1, allow_inconclusive=True).verdict
        == "inconclusive"
    )


@given(testing.models("ordinary", deterministic=False), testing.models("feller-violating"))
def test_regimes_lie_on_their_sides_of_the_feller_condition(ordinary, violating):
    assert all(2 * f.kappa * f.theta > f.sigma**2 for f in ordinary.factors)
    first = violating.factors[0]
    assert 2 * first.kappa * first.theta < first.sigma**2


def test_a_failing_model_shrinks_to_a_plain_one_with_just_the_cause():
    found = find(testing.models(max_factors=3), lambda model: model.factors[0].damping > 0.45)
    plain = an.StochasticFactor(kappa=1, theta=0.04, sigma=0.14, rho=0, v0=0.04, damping=0.5)
    assert found == an.Model([plain])
    assert find(testing.europeans(), lambda _: True) == an.European(an.Future(100, 1), [100], 1)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("baseline") / "smile.json"
    testing.Baseline.record(MODEL, SMILE, 0.03, tolerance=0.04).save(path)
    return path


@pytest.mark.parametrize(
    ("error", "verdict"), [(0, "pass"), (0.019, "pass"), (0.061, "fail"), (np.nan, "fail")]
)
def test_a_baseline_judges_without_simulating(stored, monkeypatch, error, verdict):
    monkeypatch.delattr("simlab.simulation.factors.paths.FactorPaths.advance")
    report = testing.Baseline.load(stored).check(changed(lambda price, _: price + error))
    assert report.dataset.verdict.values.tolist() == [verdict] * 3


def test_a_baseline_cannot_pass_a_tolerance_narrower_than_itself(stored):
    report = testing.Baseline.load(stored).check(an.price, tolerance=1e-5)
    assert report.verdict == "inconclusive"
    assert "record a tighter one" in report.dataset.reason.values[0]


def test_an_early_baseline_whose_grids_had_not_converged_passes_nothing():
    """It was recorded at commit d539c66, and holds about 0.5 for a digital that is worth 0.7468."""
    with pytest.warns(an.AccuracyWarning, match="widened; record it again"):
        baseline = testing.Baseline.load(Path(__file__).with_name("dying-variance-format-2.json"))
    assert baseline.check(lambda *_, rate: 0.5).verdict == "inconclusive"
    assert baseline.check(an.price).verdict == "inconclusive"


def test_a_baseline_that_its_budget_leaves_wide_says_so():
    with pytest.warns(an.AccuracyWarning, match="too wide"):
        testing.Baseline.record(MODEL, SMILE, tolerance=1e-4, budget=2e6)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content | {"format_version": 99}, "upgrade simlab"),
        (lambda content: content | {"checks": {}}, "lacks"),
        (lambda content: content | {"checks": content["checks"] | {"lower": [1.0]}}, "do not match"),
        (lambda content: [], "not a baseline"),
    ],
)
def test_a_damaged_baseline_is_refused(stored, tmp_path, damage, message):
    (tmp_path / "damaged.json").write_text(json.dumps(damage(json.loads(stored.read_text()))))
    with pytest.raises(an.InvalidArgument, match=message):
        testing.Baseline.load(tmp_path / "damaged.json")
