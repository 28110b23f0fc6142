"""Engines that the adapter's table does not list, and calls that the release d539c66 answered rightly."""

import dataclasses
import functools

import pytest

import analytic as an
from simlab.validation import pyfeng_pricer, quantlib_pricer
from simlab.validation.pricers.names import limits_of
from simlab.validation.pricers.peers.forms import form_of
from simlab.validation.pricers.peers.quantlib import engines

ql, pf = pytest.importorskip("QuantLib"), pytest.importorskip("pyfeng")

FACTOR = an.StochasticFactor(kappa=1.5, theta=0.06, sigma=0.5, rho=-0.7, v0=0.04)
BLACK, HESTON = an.Model([an.DeterministicFactor(volatility=0.3)]), an.Model([FACTOR])
BATES = an.Model([FACTOR, an.JumpFactor(intensity=2, mean=-0.1, deviation=0.2)])
DAMPED = an.DeterministicFactor(volatility=0.4, damping=1.5)
TWO_FACTORS = an.Model([DAMPED, *BLACK.factors])
FUTURE = an.Future(100, 1)
PUT, DIGITAL = an.European(FUTURE, 105, 1, "put"), an.Digital(FUTURE, 105, 1, "put")
AMERICAN = an.American(FUTURE, 105, 1, "put")
BARRIER = an.Barrier(FUTURE, 105, 1, 85, kind="put", knock="down-and-out", rebate=2)
SPREAD = an.CalendarSpread(an.Future(100, 0.8), an.Future(97, 1.3), 4, 0.777)


class OwnSpreadEngine(ql.AnalyticEuropeanEngine):
    """Its name says nothing of what it prices."""


class OwnSimulation(ql.MCLDEuropeanEngine):
    pass


class AmericasBsm(pf.Bsm):
    pass


def cev(process):
    return ql.AnalyticCEVEngine(process.x0(), 0.3 * 100**0.01, 0.99, process.riskFreeRate())


def cev_grid(process):
    return ql.FdCEVVanillaEngine(process.x0(), 0.3 * 100**0.01, 0.99, process.riskFreeRate())


def still_heston(process):
    curves = process.riskFreeRate(), process.dividendYield()
    heston = ql.HestonProcess(*curves, process.stateVariable(), 0.09, 1, 0.09, 1e-4, 0)
    return ql.AnalyticHestonEngine(ql.HestonModel(heston))


@pytest.mark.parametrize(
    ("pricer", "product"),
    [
        (quantlib_pricer(OwnSpreadEngine), PUT),
        (quantlib_pricer(cev), PUT),
        (quantlib_pricer(cev_grid), AMERICAN),
        (quantlib_pricer(still_heston), PUT),
        (quantlib_pricer(functools.partial(ql.FdBlackScholesVanillaEngine.make, tGrid=200)), AMERICAN),
        (quantlib_pricer(ql.FdBlackScholesShoutEngine), PUT),
        (
            quantlib_pricer(ql.MCEuropeanEngine, "ld", timeSteps=1, requiredSamples=2**15),
            an.American(an.Spot(100), 105, 1),
        ),
        (pyfeng_pricer(AmericasBsm), PUT),
    ],
    ids=str,
)
def test_released_calls_keep_their_prices(pricer, product):
    expected = an.price(BLACK, product, 0.05, method="andersen-lake" if product.early_exercise else None)
    assert pricer(BLACK, product, 0.05) == pytest.approx(expected, abs=0.02)


def test_a_regression_whose_steps_are_a_bermudans_dates():
    bermudan = an.American(an.Spot(100), 120, 1, "put", [0.5, 1])
    pricer = quantlib_pricer(ql.MCAmericanEngine, "ld", timeSteps=2, requiredSamples=2**14, seed=1)
    grid = quantlib_pricer(ql.FdBlackScholesVanillaEngine, 200, 200)
    assert pricer(BLACK, bermudan, 0.1) == pytest.approx(grid(BLACK, bermudan, 0.1), abs=0.05)


def test_a_subclass_is_held_to_what_its_base_prices():
    with pytest.raises(an.InvalidArgument, match="cannot express a product of type american"):
        quantlib_pricer(OwnSimulation, timeSteps=1, requiredSamples=10)(BLACK, AMERICAN, 0.05)
    assert "damping" not in limits_of(quantlib_pricer(functools.partial(ql.KirkEngine)))


@pytest.fixture
def unlisted(monkeypatch):
    """As the engines of a later version would be."""
    monkeypatch.setattr(engines, "_TABLE", ())


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize(
    ("engine", "model", "product"),
    [
        (ql.AnalyticEuropeanEngine, BLACK, DIGITAL),
        (ql.AnalyticBarrierEngine, BLACK, BARRIER),
        (ql.PearsonSpreadEngine, TWO_FACTORS, SPREAD),
        (ql.BatesEngine, BATES, PUT),
    ],
)
def test_an_unlisted_engine_is_tried(engine, model, product):
    assert quantlib_pricer(engine)(model, product, 0.05) == pytest.approx(
        an.price(model, product, 0.05), abs=1e-6
    )


@pytest.mark.usefixtures("unlisted")
@pytest.mark.parametrize(
    ("engine", "model", "product", "what"),
    [
        (cev, BLACK, DIGITAL, "a product of type digital"),
        (cev, BLACK, BARRIER, "a product of type barrier"),
        (ql.AnalyticHestonEngine, BATES, PUT, "a JumpFactor"),
        (ql.QdFpAmericanEngine, BLACK, AMERICAN, "a curve of rates"),
        (
            ql.AnalyticBarrierEngine,
            BLACK,
            dataclasses.replace(BARRIER, dates=[0.5, 1]),
            "a product of type barrier on",
        ),
        (
            ql.AnalyticDiscreteGeometricAveragePriceAsianEngine,
            BLACK,
            an.Asian(FUTURE, 100, [0.5, 1]),
            "a product of type arith",
        ),
    ],
)
def test_an_unlisted_engine_prices_nothing_else_quietly(engine, model, product, what):
    rate = an.Steps([0.3, 1], [0, 0.15]) if product is AMERICAN else 0.05
    with pytest.raises(an.InvalidArgument, match=f"cannot express {what}"):
        quantlib_pricer(engine)(model, product, rate)


def test_a_simulated_basket_takes_an_array_of_processes():
    pricer = quantlib_pricer(ql.MCEuropeanBasketEngine, "ld", timeSteps=1, requiredSamples=2**14)
    assert pricer(TWO_FACTORS, SPREAD, 0.05) == pytest.approx(an.price(TWO_FACTORS, SPREAD, 0.05), abs=0.01)


def test_one_factor_gives_a_correlation_of_exactly_one():
    assert form_of(an.Model([DAMPED]), SPREAD).correlation == 1
