"""The seam between models and estimators: a second model is judged, and no one else reads the first."""

import ast
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import simlab
from analytic.factors import FACTOR_KINDS
from simlab.simulation.factors import paths
from tests.cev import Cev, cev_price

MODEL, FUTURE = Cev(0.4), an.Future(100, 1)
BOOK = [an.European(FUTURE, [70, 100, 130], 1), an.Digital(an.Spot(100, 0.02), 90, 0.5, "put")]
TOLERANCE = simlab.Tolerance(absolute=0.02, relative=0.04)


def test_its_own_formula_passes(tmp_path):
    report = simlab.validate(cev_price, MODEL, BOOK, an.Steps([0.5, 1], [0.01, 0.05]), tolerance=TOLERANCE)
    assert report.verdict == "pass"
    assert ((report.dataset.error_lower < 0) & (report.dataset.error_upper > 0)).all()
    report.save(tmp_path)
    assert "volatility" in (tmp_path / "report.html").read_text()


def test_blacks_formula_fails_in_its_wings():
    def blacks(model, product, rate):
        return an.black_price(product, model.volatility, rate)

    puts = an.European(FUTURE, [60, 100], 1, "put")
    report = simlab.validate(blacks, MODEL, puts, tolerance=TOLERANCE)
    assert report.dataset.verdict.values.tolist() == ["fail", "pass"]
    assert report.diagnose() == []


def test_it_is_priced_to_an_accuracy():
    found = simlab.price(MODEL, BOOK[0], accuracy=0.1)
    assert np.hypot(found.std_error, found.bias).max() <= 0.1
    assert np.abs(found.value - cev_price(MODEL, BOOK[0])).max() < 0.4


def test_what_it_does_not_offer_is_refused_by_name():
    with pytest.raises(an.InvalidArgument, match="no scale for a bump"):
        simlab.greeks(MODEL, BOOK[0], simlab.MonteCarlo(), names=["delta"])
    with pytest.raises(an.InvalidArgument, match="exercise"):
        simlab.validate(cev_price, MODEL, an.American(FUTURE, 100, 1), 0.05)


def test_every_kind_of_factor_is_simulated_or_refused(monkeypatch):
    assert set(paths.KINDS) == set(FACTOR_KINDS.values())
    monkeypatch.delitem(paths.KINDS, an.DeterministicFactor)
    with pytest.raises(an.InvalidArgument, match="DeterministicFactor cannot be simulated"):
        simlab.price(an.Model([an.DeterministicFactor(volatility=0.123)]), BOOK[0], accuracy=1)


FACTOR_WORDS = {
    *("kappa", "sigma", "v0", "damping", "rho", "theta"),
    *("factors", "as_stochastic", "StochasticFactor", "DeterministicFactor"),
}
ABOUT_THE_FACTOR_MODEL = (
    "lab/studies/",
    "validation/pricers/peers",
    "validation/diagnosis/factor_mistakes.py",
    "hunting/factor_ranges.py",
)


def words_in(source):
    for node in ast.walk(ast.parse(source.read_text())):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.alias):
            yield node.name
        elif isinstance(node, ast.keyword) and node.arg != "factors":  # a hunt's own argument
            yield node.arg


@pytest.mark.parametrize("package", ["estimators", "validation", "hunting", "lab"])
def test_no_other_file_reads_the_factor_models_form(package):
    root = Path(simlab.__file__).parent
    sources = {path.relative_to(root).as_posix(): path for path in (root / package).rglob("*.py")}
    found = {
        name: words
        for name, path in sources.items()
        if not name.startswith(ABOUT_THE_FACTOR_MODEL)
        and (words := FACTOR_WORDS.intersection(words_in(path)))
    }
    assert sources
    assert found == {}
