"""Verdicts under stepped parameters and jumps, and the safeguards that rare jumps and atoms need."""

import dataclasses
import sys

import hypothesis
import numpy as np
import pytest

import analytic as an
import simlab
from analytic.rates import RateCurve
from simlab.estimators.american import dual
from simlab.estimators.american.problem import Problem
from simlab.estimators.american.rule import fit_rules
from simlab.estimators.american.terms import Terms
from simlab.simulation.factors.stepped_stochastic import SteppedStochastic
from simlab.simulation.models import dynamics_of
from tests.merton import bermudan_put, merton, merton_price
from tests.reference import WIDER_MODELS, black, heston, rows

FUTURE = an.Future(100, 1)
SMILE = an.European(FUTURE, [80, 100, 120], 1, "put")
FINE = {"tolerance": 8e-5, "budget": 1e7}
PURE_JUMPS = merton(0, 2, -0.1, 0.2)


def says(values):
    return lambda *_, rate: values


def covers(report, truth):
    found = report.dataset
    return ((found.lower.values <= np.ravel(truth)) & (np.ravel(truth) <= found.upper.values)).all()


@pytest.mark.parametrize("name", WIDER_MODELS)
@pytest.mark.parametrize("expiry", [0.2, 1, pytest.param(2.6, marks=pytest.mark.slow)])
def test_the_reference_prices_pass_and_their_neighbours_fail(name, expiry):
    found = [row for row in rows("damped/wider") if row.model == name and row.expiry == expiry]
    calls = an.European(an.Future(100, found[0].maturity), [row.strike for row in found], expiry)
    values = np.array([row.call for row in found])
    report = simlab.validate(says(values + np.array([0, 0, 0.012])), WIDER_MODELS[name], calls, 0.03)
    assert report.dataset.verdict.values.tolist() == ["pass", "pass", "fail"]
    assert covers(report, values)


def nearly_merton(*jumps):
    """Its variance moves just enough to hide that no path has jumped."""
    return an.Model([*heston(1, 0.04, 1e-4, 0, 0.04).factors, an.JumpFactor(*jumps)])


@pytest.mark.parametrize(
    ("jumps", "kind"),
    [
        ((4e-5, -3, 0), "put"),
        ((1e-8, 14, 0), "call"),
        ((1e-12, 20, 2), "call"),
        pytest.param((1e-4, 2, 0.5), "call", marks=pytest.mark.slow),
    ],
)
def test_a_jump_too_rare_to_be_seen_is_not_passed_as_absent(jumps, kind):
    option = an.European(FUTURE, 100, 1, kind)
    truth, absent = merton_price(merton(0.2, *jumps), option), an.black_price(option, 0.2)
    tolerance = abs(truth - absent) / 2
    for model in (merton(0.2, *jumps), nearly_merton(*jumps)):
        wrong, right = (
            simlab.validate(says(each), model, option, tolerance=tolerance) for each in (absent, truth)
        )
        assert wrong.verdict == "fail"
        assert right.verdict == "pass"
        assert covers(wrong, truth)


def test_the_chance_of_unseen_jumps_is_in_the_interval():
    jumps = 2e-6, -3, 0
    report = simlab.validate(says(an.black_price(SMILE, 0.2)), nearly_merton(*jumps), SMILE)
    assert report.verdict == "pass"
    assert covers(report, merton_price(merton(0.2, *jumps), SMILE))
    # The jumps add 1.6e-4 to the first put.
    finely = simlab.validate(says(report.dataset.value.values), nearly_merton(*jumps), SMILE, **FINE)
    assert "pass" not in finely.dataset.verdict.values


def test_one_jump_more_than_any_path_has_is_allowed_for():
    """It takes three to come near the strike. Dozens of paths have two, and all pay the same trifle."""
    model, digital = merton(0.026, 0.023, 0.146, 0.01), an.Digital(FUTURE, 160, 1)
    for seed in range(4):
        report = simlab.validate(merton_price, model, digital, tolerance=1e-4, seed=seed)
        assert covers(report, merton_price(model, digital))


def test_a_fixed_run_warns_of_jumps_that_it_cannot_see():
    model, settings = nearly_merton(1e-5, -3, 0), simlab.MonteCarlo(paths=2048)
    with pytest.warns(an.AccuracyWarning, match="too few paths jump"):
        simlab.price(model, SMILE, settings)
    with pytest.warns(an.AccuracyWarning, match="too few paths jump"):
        simlab.greeks(model, SMILE, settings, names=["theta"])


def test_probes_jump_where_no_path_does():
    def crash_cover(prices):
        return np.minimum(prices[:, -1, 0] / 100, 1) + 1e6 * (prices[:, -1, 0] < 1e-3)

    model, product = merton(0.2, 1e-7, -15, 0), an.Payoff(crash_cover, FUTURE, [1])
    absent = 1 - an.black_price(an.European(FUTURE, 100, 1, "put"), 0.2) / 100
    report = simlab.validate(says(absent), model, product, tolerance=0.05, budget=1e6)
    assert report.verdict == "inconclusive"
    assert covers(report, absent + 0.1)


@pytest.mark.parametrize("product", [SMILE, an.Digital(FUTURE, [80, 100, 120], 1)])
@pytest.mark.parametrize("model", [PURE_JUMPS, merton(0, 2, -0.1, 0), merton(0.1, 60, 0.01, 0.02)])
def test_pure_and_frequent_jumps_are_judged(model, product):
    report = simlab.validate(merton_price, model, product)
    assert report.verdict == "pass"
    assert covers(report, merton_price(model, product))


def test_what_an_atom_leaves_undefined_is_refused():
    with pytest.raises(an.InvalidArgument, match="atom"):
        simlab.greeks(PURE_JUMPS, SMILE, simlab.MonteCarlo())
    with pytest.raises(an.InvalidArgument, match="atom"):
        simlab.price(merton(0, 1, -0.02, 0.2), an.Digital(FUTURE, 100, 1), accuracy=0.01)
    with pytest.raises(an.InvalidArgument, match="atom"):
        simlab.validation.validate_dependence({"kendall_tau": 1}, PURE_JUMPS, 1, (1, 2))
    asleep = black(an.Steps([0.6, 1], [0, 0.3]))
    with pytest.raises(an.InvalidArgument, match="atom"):
        simlab.greeks(asleep, an.Asian(FUTURE, 100, [0.5, 1]), simlab.MonteCarlo())


def merton_greeks(model, product, rate):
    def slope(moved, step=1e-4):
        return (merton_price(*moved(step), rate) - merton_price(*moved(-step), rate)) / (2 * step)

    def with_volatility(number):
        return lambda h: (model.with_volatility(number, model.volatilities[number] + h), product)

    return {
        "delta": slope(lambda h: (model, dataclasses.replace(product, future=an.Future(100 + h, 1)))),
        "vega": np.stack([slope(with_volatility(number)) for number in range(2)], axis=-1),
        "theta": slope(lambda h: (model, product.retimed(lambda time: time - h))),
    }


@pytest.mark.parametrize("jumps", [(0.8, -0.12, 0.2), (1e-3, -2, 0.5)])
def test_greeks_under_jumps(jumps):
    model, tolerance = merton(0.25, *jumps), {"delta": 1e-3, "vega": 0.1, "theta": 0.03}
    report = simlab.validation.validate_greeks(merton_greeks, model, SMILE, 0.03, tolerance=tolerance)
    assert report.verdict == "pass"
    assert covers(report, report.dataset.value.values)


def test_theta_brings_the_steps_nearer_and_vega_moves_them_all():
    model, total = black(an.Steps([0.1, 0.4], [0.5, 0.2], 0.4)), 0.3 * 0.25 + 0.7 * 0.04
    per_variance = an.greeks(black(total**0.5), SMILE)["vega"][:, 0] / (2 * total**0.5)
    found = simlab.greeks(model, SMILE, simlab.MonteCarlo(), names=["theta", "vega"])
    assert found.theta.values == pytest.approx(-0.25 * per_variance, rel=1e-6)
    assert found.vega.values[:, 0] == pytest.approx(2 * (0.3 * 0.5 + 0.7 * 0.2) * per_variance, rel=1e-6)


QUARTERS = (0.25, 0.5, 0.75, 1)


@pytest.mark.parametrize(
    ("model", "by_quarter"),
    [
        (merton(0.2, 0.8, -0.12, 0.2), [merton(0.2, 0.8, -0.12, 0.2)] * 4),
        pytest.param(merton(0.2, 0.01, 1, 0.1), [merton(0.2, 0.01, 1, 0.1)] * 4, marks=pytest.mark.slow),
        (black(an.Steps([0.25, 0.5], [0.5, 0.1], 0.5)), [merton(0.5, 0, 0, 0), merton(0.1, 0, 0, 0)] * 2),
    ],
)
def test_a_bermudans_bracket_holds_the_lattices_value(model, by_quarter):
    truth, put = bermudan_put(by_quarter, 100, 110, 1, 0.08), an.American(FUTURE, 110, 1, "put", QUARTERS)
    report = simlab.validate(says(truth), model, put, 0.08, tolerance=0.05)
    assert report.verdict == "pass"
    assert covers(report, truth)


@pytest.mark.slow
def test_an_american_under_bates_agrees_with_quantlib():
    ql = pytest.importorskip("QuantLib")
    from tests import quantlib

    model, put = WIDER_MODELS["bates"], an.American(an.Spot(100, 0), [90, 110], 1, "put")
    (f, j), spot = model.factors, ql.QuoteHandle(ql.SimpleQuote(100))
    terms = f.v0, f.kappa, f.theta, f.sigma, f.rho, j.intensity, j.mean, j.deviation
    process = ql.BatesProcess(quantlib.flat(0.04), quantlib.flat(0), spot, *terms)
    values = quantlib.prices(put, ql.FdBatesVanillaEngine(ql.BatesModel(process), 200, 200, 50))
    report = simlab.validate(says(values), model, put, 0.04, tolerance=0.25)
    assert report.verdict == "pass"
    assert covers(report, values)


def test_a_duality_gap_allows_for_jumps_that_its_paths_lack():
    def gap(intensity):
        put = an.American(FUTURE, 110, 1, "put", QUARTERS)
        terms = Terms.of(dynamics_of(merton(0.2, intensity, 1, 0)), put, RateCurve.of(0.08))
        (rule,) = fit_rules(Problem.of(terms, simlab.MonteCarlo()), put.strikes, 2048)
        nesting = dual.Nesting.for_a_rule(rule.problem, 1, 32, exercised=0.5, gaining=1)
        return nesting.outer, dual.measure_gap(rule, nesting._replace(outer=64)).mean.item()

    assert gap(0.02)[0] > 16 / 0.02
    assert gap(1e-4)[1] - gap(0)[1] > 1e-4 * 200


@pytest.mark.slow
def test_a_number_of_jumps_that_nearly_fits_the_nets_is_not_taken_as_exact():
    """With about 3.03 jumps in a net of 8,192 paths, all nets once held 3."""
    model, put = merton(0.065, 3.7e-4, 1.17, 0.0135), an.European(FUTURE, 109, 1, "put")
    truth = merton_price(model, put)
    for seed in range(8):
        assert covers(simlab.validate(merton_price, model, put, seed=seed), truth)


BOOK = [an.European(an.Future(100, time + 0.05), [80, 90, 100, 110, 120], time) for time in (0.3, 0.7, 1.4)]
THETAS = [f"factors.0.theta.values.{n}" for n in range(3)]


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("merton", {"factors.1.intensity": 0}, "factors.1 left out"),
        ("merton", {"factors.1.mean": np.log(0.88)}, "factors.1.mean read as a relative change"),
        ("seasonal", dict.fromkeys(THETAS, 0.45), "factors.0.theta held at its first value"),
        ("seasonal", dict(zip(THETAS, [0.45, 0.45, 0.1], strict=True)), "factors.0.theta read a step late"),
        ("seasonal", dict(zip(THETAS, [0.495, 0.11, 0.33], strict=True)), "factors.0.theta misread"),
    ],
)
def test_the_diagnosis_names_mistakes_in_steps_and_jumps(name, changes, cause):
    def pricer(model, product, rate):
        return an.price(model.with_parameters(changes), product, rate)

    report = simlab.validate(pricer, WIDER_MODELS[name], BOOK, tolerance=0.02)
    assert report.diagnose()[0].description.startswith(cause)


BOTH = an.Model([*WIDER_MODELS["seasonal"].factors, WIDER_MODELS["spikes"].factors[1]])


@pytest.mark.parametrize(
    "product",
    [
        an.Digital(an.Spot(100, 0.01), [90, 110], 0.8),
        an.CalendarSpread(FUTURE, an.Future(97, 1.4), [0, 3], 0.8),
        an.Asian(an.Spot(100, 0.01), 100, [0.25, 0.6, 1], average="geometric"),
    ],
)
def test_other_products_agree_with_the_formulas(product):
    truth = an.price(BOTH, product, 0.03)
    report = simlab.validate(says(truth), BOTH, product, 0.03, tolerance=0.003 * np.max(truth))
    assert report.verdict == "pass"
    assert covers(report, truth)


def test_reports_and_baselines_keep_the_model(tmp_path):
    report = simlab.validate(an.price, BOTH, SMILE, tolerance=0.05)
    report.save(tmp_path)
    assert "values 0.45, 0.1, 0.3, period 1" in (tmp_path / "report.html").read_text()
    assert simlab.validate(an.price, **report.arguments()).dataset.equals(report.dataset)
    simlab.testing.Baseline.record(BOTH, SMILE, tolerance=0.05).save(tmp_path / "baseline.json")
    baseline = simlab.testing.Baseline.load(tmp_path / "baseline.json")
    assert baseline.check(an.price).verdict == "pass"
    assert baseline.check(says(an.price(WIDER_MODELS["seasonal"], SMILE))).verdict == "fail"


def test_a_program_is_sent_the_steps_and_the_jumps(tmp_path):
    (program := tmp_path / "echo.py").write_text(
        "import json, sys\n"
        "for line in sys.stdin:\n"
        "    first, _, jumps = json.loads(line)['model']['factors']\n"
        "    found = [first['theta']['values'][1], first['theta']['period'], jumps['intensity']]\n"
        "    print(json.dumps({'prices': found}), flush=True)\n"
    )
    with simlab.Command([sys.executable, str(program)]) as pricer:
        assert pricer(BOTH, SMILE).tolist() == [0.1, 1, 4]


@pytest.mark.parametrize("model", [WIDER_MODELS["stepped_heston"], an.Model(PURE_JUMPS.factors[1:])])
def test_a_peer_refuses_them(model):
    ql = pytest.importorskip("QuantLib")
    with pytest.raises(an.InvalidArgument, match=r"cannot express (Steps in a factor|a JumpFactor alone)"):
        simlab.validation.quantlib_pricer(ql.AnalyticHestonEngine)(model, SMILE)


@pytest.mark.slow
def test_a_hunt_draws_jumps_and_refuses_steps():
    def undamped(model, product, rate):
        return an.price(model.with_parameters({"factors.1.damping": 0}), product, rate)

    ranges = {"volatility": (0.2, 0.5), "expiry": (0.1, 1), "deviation": (0.1, 0.4)}
    report = simlab.hunt(undamped, factors=["deterministic", "jump"], ranges=ranges, examples=20, seed=1)
    assert "factors.1.damping ignored" in str(report)
    with pytest.raises(an.InvalidArgument, match="takes Steps only for the rate"):
        simlab.hunt(an.price, factors=1, ranges={"theta": an.Steps([0.5, 1], [0.04, 0.1])})


@pytest.mark.parametrize("feature", ["steps", "jumps"])
def test_strategies_draw_them_when_asked(feature):
    models = simlab.testing.models("ordinary", **{feature: True})
    quick = hypothesis.settings(database=None, phases=[hypothesis.Phase.generate])
    model = hypothesis.find(models, lambda each: getattr(each, f"has_{feature}"), settings=quick)
    assert simlab.testing.assert_no_arbitrage(an.price, model, SMILE)


def test_checks_with_no_simulation_allow_for_an_atom():
    def pays_beyond_the_strike(model, product, rate):
        moved = dataclasses.replace(product, strike=product.strikes * (1 + 1e-13 * product.sign))
        return merton_price(model, moved, rate).reshape(product.shape)

    driftless, digital = merton(0, 1, -0.02, 0.2), an.Digital(FUTURE, 100, 1)
    assert "parity" not in simlab.testing.assert_no_arbitrage(pays_beyond_the_strike, driftless, digital)
    with pytest.raises(an.InvalidArgument, match="atom"):
        simlab.testing.assert_consistent_greeks(an.greeks, an.price, PURE_JUMPS, SMILE, tolerance={"vega": 1})


def test_eulers_overshoot_before_sigma_falls_is_not_taken_for_convergence(monkeypatch):
    sigma = an.Steps([2.3, 11], [4.7, 0.02])
    model = an.Model([an.StochasticFactor(kappa=0.047, theta=0.025, sigma=sigma, rho=0.6, v0=1e-5)])
    digital, first = an.Digital(an.Future(100, 11), 100, 11), simlab.MonteCarlo(paths=4096, scheme="euler")

    def verdict():
        return simlab.validate(
            an.price, model, digital, tolerance=0.01, monte_carlo=first, budget=2e8
        ).verdict

    assert verdict() != "fail"
    monkeypatch.setattr(SteppedStochastic, "longest_truncated_step", lambda factor: np.inf)
    assert verdict() == "fail"
