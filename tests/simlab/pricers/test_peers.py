import dataclasses
import math

import pytest

import analytic as an
import simlab
from simlab.validation import pyfeng_pricer, quantlib_pricer
from simlab.validation.pricers.names import source_of

ql, pf = pytest.importorskip("QuantLib"), pytest.importorskip("pyfeng")

FACTOR = an.StochasticFactor(kappa=1.5, theta=0.06, sigma=0.5, rho=-0.7, v0=0.04)
HESTON, BLACK = an.Model([FACTOR]), an.Model([an.DeterministicFactor(volatility=0.2)])
JUMPS = an.JumpFactor(intensity=1, mean=-0.1, deviation=0.2)
CALL = an.European(an.Future(100, 1), 100, 1)


@pytest.mark.parametrize("expiry", [0.001, 0.0123, 1, 3.3333])  # but for one, no whole number of days
@pytest.mark.parametrize("underlying", [an.Future(100, 4), an.Spot(100, 0.08)])
@pytest.mark.parametrize(
    ("pricer", "model"),
    [
        (quantlib_pricer(ql.AnalyticHestonEngine, 1e-10, 100_000), HESTON),
        (quantlib_pricer(ql.AnalyticEuropeanEngine), BLACK),
        (pyfeng_pricer(pf.HestonFft, x_lim=2000, n_x=2**15), HESTON),
        (pyfeng_pricer(pf.Bsm), BLACK),
    ],
    ids=str,
)
def test_europeans(pricer, model, underlying, expiry):
    for option in (an.European(underlying, [95, 100], expiry, "put"), an.European(underlying, 101, expiry)):
        expected = an.price(model, option.on_futures(0.05), 0.05)
        assert pricer(model, option, rate=0.05) == pytest.approx(expected, abs=1e-5)


def test_early_exercise():
    put = an.American(an.Future(100, 1), 110, 0.777, "put")
    expected = an.price(BLACK, put, 0.08, method="andersen-lake")
    assert quantlib_pricer(ql.QdFpAmericanEngine)(BLACK, put, 0.08) == pytest.approx(expected, abs=1e-4)
    grid = quantlib_pricer(ql.FdBlackScholesVanillaEngine, 400, 400)
    # Longstaff and Schwartz's first put, with 50 dates in the year.
    bermudan = an.American(an.Spot(36), 40, 1, "put", [n / 50 for n in range(1, 51)])
    assert grid(BLACK, bermudan, 0.06) == pytest.approx(4.478, abs=1e-3)
    with pytest.raises(an.InvalidArgument, match="no common grid"):
        grid(BLACK, dataclasses.replace(bermudan, exercise_dates=[0.5**0.5]), 0.06)


@pytest.mark.parametrize(
    "pricer", [quantlib_pricer(ql.COSHestonEngine), pyfeng_pricer(pf.HestonCos)], ids=str
)
@pytest.mark.parametrize(
    ("model", "product", "what"),
    [
        (an.Model([dataclasses.replace(FACTOR, damping=0.1)]), CALL, "damping"),
        (an.Model([dataclasses.replace(FACTOR, sigma=0)]), CALL, "a sigma of 0"),
        (an.Model([FACTOR, FACTOR]), CALL, "a model of 2 factors"),
        (BLACK, CALL, "a DeterministicFactor"),
        (HESTON, an.Digital(CALL.future, 100, 1), "a product of type digital"),
        (HESTON, an.Payoff(lambda prices: prices[:, 0, 0], CALL.future, [1]), "a product of type payoff"),
        (an.Model([JUMPS]), CALL, "a JumpFactor alone"),
        (an.Model([FACTOR, JUMPS]), CALL, "a JumpFactor with a StochasticFactor"),
        (
            an.Model([dataclasses.replace(FACTOR, rho=an.Steps([0.5, 1], [0, 0.5]))]),
            CALL,
            "Steps in a factor",
        ),
    ],
)
def test_what_a_peer_cannot_express_is_refused(pricer, model, product, what):
    with pytest.raises(an.InvalidArgument, match=f"cannot express {what}"):
        pricer(model, product)


@pytest.mark.parametrize("name", [name for name in dir(pf) if name.startswith("HestonMc")])
def test_equal_calls_to_a_monte_carlo_model_give_equal_prices(name):
    def price(**settings):
        return pyfeng_pricer(getattr(pf, name), n_path=200, **settings)(HESTON, CALL)

    assert price() == price() != price(rn_seed=7) == price(rn_seed=7)


def test_a_misspelt_setting_is_refused():
    with pytest.raises(an.InvalidArgument, match="no setting xlim"):
        pyfeng_pricer(pf.HestonFft, xlim=400)(HESTON, CALL)


def test_an_adapter_can_be_written_as_source():
    for pricer in (quantlib_pricer(ql.COSHestonEngine, 20), pyfeng_pricer(pf.HestonFft, x_lim=400)):
        imports, source = source_of(pricer)
        exec("\n".join(imports), names := {"simlab": simlab})
        assert eval(source, names)(HESTON, CALL) == pricer(HESTON, CALL)


def test_a_hunt_keeps_to_what_an_adapter_can_express():
    table = simlab.hunt(quantlib_pricer(ql.ExponentialFittingHestonEngine), examples=50, tolerance=1).table()
    assert (set(table.damping), set(table.reason)) == ({0}, {""})


STEEP = an.Steps([0.0123, 0.2345], [-0.05, 0.2], period=0.2345)


@pytest.mark.parametrize("underlying", [an.Future(100, 4), an.Spot(100, 0.08)])
@pytest.mark.parametrize(
    "pricer", [quantlib_pricer(ql.AnalyticEuropeanEngine), pyfeng_pricer(pf.Bsm)], ids=str
)
def test_europeans_on_a_curve(pricer, underlying):
    put = an.European(underlying, [95, 100], 0.777, "put")
    assert pricer(BLACK, put, STEEP) == pytest.approx(an.price(BLACK, put, STEEP), abs=1e-9)


def test_quantlib_exercises_on_the_whole_curve():
    # Over two days, the best moment is after half a day, where whole days would have no change of rate.
    steps, call = an.Steps([0.5 / 365, 1], [-2, 2]), an.American(an.Future(100, 1), 80, 2 / 365)
    grid = quantlib_pricer(ql.FdBlackScholesVanillaEngine, 400, 200)
    assert grid(BLACK, call, steps) == pytest.approx(20 * math.exp(1 / 365), abs=1e-3)
    put = an.American(an.Spot(100), 105, 0.777, "put")
    steps = an.Steps([0.3, 1], [0.0, 0.15])
    assert grid(BLACK, put, steps) == pytest.approx(an.price(BLACK, put, steps), abs=5e-3)
