"""PyFENG under the shipped models `bachelier`, `cev` and `sabr`."""

import dataclasses
import math

import pytest
from scipy.stats import norm

import analytic as an
from simlab.io.models import read_model
from simlab.validation import pyfeng_pricer, quantlib_pricer

ql, pf = pytest.importorskip("QuantLib"), pytest.importorskip("pyfeng")

BACHELIER, CEV, SABR = (read_model(name).build() for name in ("bachelier", "cev", "sabr"))
CALL = an.European(an.Future(100, 2), 110, 0.777)


def test_bachelier_on_a_future_below_zero():
    deviation, distance = 30 * math.sqrt(0.5), -30 - -37.63
    put = distance * norm.cdf(distance / deviation) + deviation * norm.pdf(distance / deviation)
    option = an.European(an.Future(-37.63, 1), -30, 0.5, "put")
    assert pyfeng_pricer(pf.Norm)(BACHELIER, option, 0.04) == pytest.approx(math.exp(-0.02) * put, abs=1e-10)


def test_cev_agrees_with_quantlib_where_a_third_of_the_paths_are_absorbed():
    today = ql.Settings.instance().evaluationDate
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    theirs = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 80), ql.EuropeanExercise(today + 730))
    theirs.setPricingEngine(ql.AnalyticCEVEngine(100, 20, 0.3, rates))
    model, put = CEV.with_parameters({"volatility": 20, "beta": 0.3}), an.European(CALL.future, 80, 2, "put")
    assert pyfeng_pricer(pf.Cev)(model, put, 0.04) == pytest.approx(theirs.NPV(), abs=1e-8)


def test_hagans_formula_agrees_with_quantlibs():
    volatility = ql.sabrVolatility(110, 100, 0.777, 3, 0.5, 0.6, -0.3)  # alpha, beta, nu, rho
    expected = an.price(an.Model([an.DeterministicFactor(volatility=volatility)]), CALL, 0.04)
    assert pyfeng_pricer(pf.SabrHagan2002)(SABR, CALL, 0.04) == pytest.approx(expected, abs=1e-9)


def test_sabrs_published_value():
    """Von Sydow et al. (2018), BENCHOP-SLV, Set I."""
    model = SABR.with_parameters({"a": 0.5, "beta": 0.5, "nu": 0.4, "rho": 0})
    call = an.European(an.Future(0.5, 2), 0.5, 2)
    assert pyfeng_pricer(pf.SabrFinDiff)(model, call) == pytest.approx(0.193836689, abs=2e-4)


def test_the_same_equations_spaced_otherwise_are_the_same_model():
    model = an.Equations(["dF=volatility*F**beta*dW1"], CEV.parameters, absorbed=["F"])
    assert pyfeng_pricer(pf.Cev)(model, CALL) == pyfeng_pricer(pf.Cev)(CEV, CALL)


@pytest.mark.parametrize(
    "equations",
    [
        SABR.equations[::-1],
        ["dF = F**beta * a * dW1", "da = a * nu * (sqrt(1 - rho**2) * dW2 + rho * dW1)"],
        ["dF = a * F**beta * dW1", "da = rho * nu * a * dW1 + sqrt(1 - rho**2) * nu * a * dW2"],
    ],
)
def test_the_same_equations_in_another_order_are_the_same_model(equations):
    model = an.Equations(equations, dict(reversed(SABR.parameters.items())), absorbed=["F"])
    assert pyfeng_pricer(pf.SabrHagan2002)(model, CALL) == pyfeng_pricer(pf.SabrHagan2002)(SABR, CALL)


MIRRORED = [SABR.equations[0], SABR.equations[1].replace("rho * dW1", "-rho * dW1")]


@pytest.mark.parametrize(
    ("name", "model", "product", "what"),
    [
        ("SabrHagan2002", dataclasses.replace(SABR, equations=MIRRORED), CALL, "Equations other than"),
        ("Norm", an.Equations(["dF = 2 * volatility * dW1"], {"volatility": 30}), CALL, "Equations other"),
        ("Norm", an.Equations(["dF = volatility * F * dW1"], {"volatility": 0.3}), CALL, "Equations other"),
        ("Norm", dataclasses.replace(BACHELIER, absorbed=["F"]), CALL, "Equations other than"),
        ("Cev", dataclasses.replace(CEV, absorbed=[]), CALL, "Equations other than"),
        ("SabrHagan2002", CEV, CALL, "the model cev, which needs one of the Cev classes"),
        ("Bsm", BACHELIER, CALL, "the model bachelier, which needs one of the Norm classes"),
        ("Norm", BACHELIER, an.European(an.Spot(100), 100, 1), "the model bachelier on any but one future"),
        ("SabrHagan2002", SABR.with_parameters({"beta": 0}), CALL, "the model sabr with beta at or below 0"),
        ("SabrNormVolApprox", SABR, CALL, "a beta other than 0"),
        ("SabrUncorrChoiWu2021", SABR, CALL, "a rho other than 0"),
        ("Cev", CEV.with_parameters({"beta": 1}), CALL, "a beta of 1"),
    ],
)
def test_what_is_not_the_classes_own_model_is_refused(name, model, product, what):
    with pytest.raises(an.InvalidArgument, match=f"cannot express {what}"):
        pyfeng_pricer(getattr(pf, name))(model, product)


def test_quantlib_refuses_equations():
    with pytest.raises(an.InvalidArgument, match="cannot express the model cev"):
        quantlib_pricer(ql.AnalyticEuropeanEngine)(CEV, CALL)
