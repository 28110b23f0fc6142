import functools
import itertools
import math
import re
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.hunting import probe, references
from tests.cornered import CORNERS

# Black's model keeps these quick: its formula is closed, and it needs no time steps.
BLACK = {"factors": "deterministic", "examples": 300}


def in_the_corner(model, option):
    return option.expiry < 0.05 and model.factors[0].volatility > 0.3


def cornered(model, option, rate):
    return an.price(model, option, rate) + 0.1 * in_the_corner(model, option)


@pytest.fixture(scope="module")
def found():
    def pricer(model, option, rate):
        return cornered(model, option, rate)

    return simlab.hunt(pricer, "deterministic", seed=1)


def words(report):
    return " ".join(str(report).split())


def test_a_corner_is_found_described_and_simplified(found):
    assert found.verdict == "fail"
    assert sorted(found.region.split(" and ")) == ["expiry under 0.05", "volatility over 0.3"]
    model, product, rate = found.worst
    assert in_the_corner(model, product)
    assert (product.strike, product.kind, rate, model.factors[0].damping) == (100, "call", 0, 0)
    assert all(x == float(f"{x:.1g}") for x in (product.expiry, model.factors[0].volatility))
    assert found.diagnose() == []
    assert max(map(len, str(found).splitlines())) <= 100


def test_the_printed_test_fails_until_the_pricer_is_mended(found):
    assert found.test in str(found)
    exec(found.test, names := {"pricer": cornered})
    with pytest.raises(AssertionError, match="Verdict: fail"):
        names["test_european_1"]()
    names["pricer"] = an.price
    names["test_european_1"]()


def test_the_map_has_the_regions_axes(found):
    labels = {(axes.get_xlabel(), axes.get_ylabel()) for axes in found.plot().axes[:2]}
    assert [sorted(pair) for pair in labels] == [["expiry", "volatility"]]


def test_a_clean_hunt_says_what_it_covered_and_can_be_repeated():
    report = simlab.testing.assert_survives_hunt(an.price, ranges={"expiry": (0.5, 2), "rate": 0.03}, **BLACK)
    assert (report.verdict, report.region, report.test) == ("pass", "", "")
    for phrase in ("Screened 300 european cases", "expiry 0.5 to 2", "rate 0.03", "not a proof"):
        assert phrase in words(report)
    table = report.table()
    assert table.expiry.agg(["min", "max"]).tolist() == [0.5, 2]
    assert (set(table.rate), set(table.kind)) == ({0.03}, {"call", "put"})
    assert simlab.hunt(an.price, **report.arguments()).table().equals(table)


@pytest.mark.slow
def test_a_fault_outside_the_ranges_is_not_found():
    assert simlab.hunt(cornered, ranges={"expiry": (0.05, 1)}, **BLACK).verdict == "pass"
    with pytest.raises(AssertionError, match="A test to paste"):
        simlab.testing.assert_survives_hunt(cornered, **BLACK)


@pytest.mark.slow
def test_a_climb_finds_what_the_screen_only_nears():
    def peaked(model, option, rate):
        distance = math.hypot(math.log(option.expiry / 3), 10 * math.log(option.strike / 130), 50 * rate - 3)
        return an.price(model, option, rate) + 0.001 / (0.002 + distance**1.5)

    report = simlab.hunt(peaked, "deterministic", examples=600)
    assert report.verdict == "fail"
    assert "with 0 suspects" in words(report)


@pytest.mark.parametrize(
    ("answer", "cause"), [(lambda: math.nan, "returned nan"), (lambda: 1 / 0, "raised ZeroDivisionError")]
)
def test_a_region_with_no_price_is_a_failure(answer, cause):
    report = simlab.hunt(lambda m, o, rate: answer() if rate < 0 else an.price(m, o, rate), **BLACK)
    assert report.verdict == "fail"
    assert report.region.startswith("rate under")
    assert report.worst.rate < 0
    assert cause in words(report)


def test_our_own_formula_takes_the_blame_for_its_fault(monkeypatch):
    monkeypatch.setattr(references, "formula_prices", lambda case: [cornered(*case)])
    report = simlab.hunt(an.price, **BLACK)
    assert report.verdict == "inconclusive"
    assert "simlab's own formula is at fault" in words(report)


def test_a_fault_that_the_formula_shares_is_still_found(monkeypatch):
    monkeypatch.setattr(references, "formula_prices", lambda case: [an.price(*case) + 0.1])
    report = simlab.hunt(lambda *case, rate: an.price(*case, rate) + 0.1, **BLACK)
    assert report.verdict == "fail"
    assert "simlab's own formula is at fault" in words(report)


@pytest.mark.slow
def test_a_fault_that_does_not_repeat_is_no_pass():
    calls = itertools.count()
    report = simlab.hunt(lambda *case, rate: an.price(*case, rate) + (next(calls) == 7), **BLACK)
    assert report.verdict == "inconclusive"
    assert "Asked the same before" in words(report)


def test_a_negative_price_within_the_tolerance_is_remarked():
    report = simlab.hunt(lambda *case, rate: an.price(*case, rate) - 1e-6, **BLACK)
    assert report.verdict == "pass"
    assert "negative, though within the tolerance. The lowest is -1e-06" in words(report)


@pytest.mark.slow
def test_a_fault_with_a_simple_cause_is_diagnosed():
    report = simlab.hunt(lambda model, option, rate: an.price(model, option), **BLACK)
    assert "discounting left out" in str(report.diagnose()[0])


def test_a_pricer_that_keeps_hanging_cuts_the_hunt_short(monkeypatch):
    monkeypatch.setattr(probe, "PATIENCE", 0.1)
    with simlab.Command([sys.executable, "-ISc", "import time; time.sleep(60)"], timeout=0.2) as pricer:
        report = simlab.hunt(pricer, **BLACK)
    assert report.verdict == "fail"
    assert "Screened 1 european case " in words(report)
    assert "timed out" in words(report)
    assert "cut short" in words(report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ranges": {"sigam": 1}}, "sigma"),
        ({"ranges": {"expiry": (2, 1)}}, "a pair"),
        ({"ranges": {"expiry": (-1, 1)}}, "expiry"),
        ({"ranges": {"rho": (0, 2)}}, "rho"),
        ({"ranges": {"moneyness": 0}}, "strike"),
        ({"ranges": {"kind": "straddle"}}, "kind"),
        ({"ranges": {"dividend": 0.02}}, "spot"),
        ({"ranges": {"factors.1.rho": 0}}, "factors.1.rho"),
        ({"ranges": [1]}, "ranges"),
        ({"products": "payoff"}, "cannot make up"),
        ({"products": []}, "at least one"),
        ({"factors": 6}, "1 to 5"),
        ({"examples": 10**7}, "at most"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_input_is_refused_before_the_pricer_is_asked(options, message):
    asked = []
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.hunt(lambda *case, rate: asked.append(case), **options)
    assert not asked


def test_the_command(cli, empty_folder, tmp_path):
    source = "import analytic as an\ndef price(m, o, rate): return an.price(m, o, rate) + (o.strike > 150)\n"
    (tmp_path / "mine.py").write_text(source)
    hunt = functools.partial(
        cli, "hunt", "--pricer", "mine.py:price", "--factors", "deterministic", "--examples", 300
    )
    status, output = hunt("--out", "out", "--junit", "hunt.xml")
    assert status == 1
    assert "moneyness over 1.5" in output
    page = (tmp_path / "out/report.html").read_text()
    assert re.search("data:image/png.*mine.py, SHA-256.*simlab hunt --pricer mine.py:price", page, re.DOTALL)
    assert ElementTree.parse("hunt.xml").getroot().get("failures") == "2"
    exec(output[output.index("import runpy") : output.index("Verdict")], names := {})
    with pytest.raises(AssertionError, match="Verdict: fail"):
        names["test_european_1"]()
    assert hunt("--range", "moneyness=0.5:1.5", "--range", "kind=put", "--junit", "hunt.xml")[0] == 0
    assert ElementTree.parse("hunt.xml").getroot().get("failures") == "0"
    for bad in (["--range", "expiry"], ["--range", "expiry=a:b"], ["--junit", "mine.py"]):
        assert hunt(*bad)[0] == 2
    assert cli("hunt")[0] == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", CORNERS)
def test_each_reported_fault_is_found_unaided(name):
    report = CORNERS[name].hunt()
    assert report.verdict == "fail"
    assert CORNERS[name][1] in report.region


@pytest.mark.slow
@pytest.mark.parametrize(("factors", "products"), [(1, "european"), (2, "european"), (2, "calendar-spread")])
def test_nothing_is_found_in_our_own_formulas(factors, products):
    assert simlab.hunt(an.price, factors, products=products).verdict == "pass"


@pytest.mark.slow
def test_our_digitals_survive_where_the_variance_reverts():
    """With no mean reversion and strong damping the law has nearly an atom, and the formula refuses."""
    assert simlab.hunt(an.price, products="digital", ranges={"kappa": (0.1, 10)}).verdict == "pass"


def on_a_mesh(model, option, rate):
    return an.price(model, option, rate, method="finite-difference")


def two_tolerances_off_on_long_puts(model, option, rate):
    return on_a_mesh(model, option, rate) + 0.01 * (option.kind == "put" and option.expiry > 1 and rate > 0)


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"factors": "deterministic", "examples": 40}, id="Black", marks=pytest.mark.slow),
        pytest.param(
            {"ranges": {"sigma": (0, 1), "expiry": (0.1, 3)}, "examples": 100},
            id="Heston",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_hunt_on_americans_passes_right_prices_and_finds_two_tolerances(options):
    assert simlab.hunt(on_a_mesh, products="american", **options).verdict == "pass"
    report = simlab.hunt(two_tolerances_off_on_long_puts, products="american", **options)
    assert report.verdict == "fail"
    assert "put" in report.region


def test_a_quick_hunt_on_americans_passes_right_prices():
    assert simlab.hunt(on_a_mesh, "deterministic", products="american", examples=30).verdict == "pass"


def test_a_mesh_too_coarse_to_settle_a_case_does_not_vouch_for_it(monkeypatch):
    def coarse(case, most_work):
        yield np.ravel(on_a_mesh(*case)), np.array([0.006])

    monkeypatch.setattr(references, "mesh_prices", coarse)
    ranges = {"rate": 0.05, "expiry": (0.5, 1)}
    report = simlab.hunt(on_a_mesh, "deterministic", products="american", ranges=ranges, examples=16)
    assert report.verdict == "inconclusive"
    assert "no formula is sharp enough" in words(report)
