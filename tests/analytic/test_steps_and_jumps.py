"""Every formula under Steps and a JumpFactor gives an independent value, or refuses by name."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import analytic as an
from analytic.sensitivities.differences import postponed
from tests.merton import merton, merton_price
from tests.reference import WIDER_MODELS, black, heston, rows
from tests.reference.riccati import solve_riccati
from tests.reference.shocks import Shocked, ShockedLine

FUTURE, STRIKES = an.Future(100, 1.05), [70.0, 100.0, 140.0]
CALL, DIGITAL = an.European(FUTURE, STRIKES, 1), an.Digital(FUTURE, STRIKES, 1)
SPREAD = an.CalendarSpread(an.Future(100, 0.55), an.Future(98, 1.05), [-3, 0, 2, 6], 0.5)
MONTHS = np.arange(1, 13) / 12
SEASONS = an.Steps([0.1, 0.25], [0.4, 0.15], period=0.25)
TWO_AND_JUMPS = an.Model(
    [
        an.DeterministicFactor(volatility=SEASONS, damping=0.1),
        an.DeterministicFactor(volatility=0.3, damping=2),
        an.JumpFactor(2, 0.15, 0.2, damping=3),
    ]
)


def close(found, wanted, tolerance):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


def with_spikes(volatility, damping, *jumps):
    return an.Model([*black(volatility, damping).factors, an.JumpFactor(*jumps)])


@pytest.mark.parametrize("method", ["contour", "pi1-pi2", "carr-madan"])
def test_calls_match_the_independent_values(method):
    for row in rows("damped/wider"):
        call = an.European(an.Future(row.future, row.maturity), row.strike, row.expiry)
        close(an.price(WIDER_MODELS[row.model], call, row.rate, method=method), row.call, 1e-8)


@pytest.mark.parametrize(
    "model", [WIDER_MODELS["merton"], merton(0.01, 0.05, 0.5, 0.05), merton(0.1, 30, -0.05, 0)]
)
@pytest.mark.parametrize("product", [CALL, DIGITAL, an.European(FUTURE, [60, 99], 2 / 365, "put")])
def test_mertons_series(model, product):
    close(an.price(model, product, 0.03), merton_price(model, product, 0.03), 1e-9)


def test_quantlibs_bates_engine():
    ql = pytest.importorskip("QuantLib")
    from tests import quantlib

    f, jump = WIDER_MODELS["bates"].factors
    market = quantlib.flat(0.03), quantlib.flat(0.03), ql.QuoteHandle(ql.SimpleQuote(100))
    jumps = jump.intensity, jump.mean, jump.deviation
    process = ql.BatesProcess(*market, f.v0, f.kappa, f.theta, f.sigma, f.rho, *jumps)
    engine = ql.BatesEngine(ql.BatesModel(process), 1e-12, 100_000)
    close(an.price(WIDER_MODELS["bates"], CALL, 0.03), quantlib.prices(CALL, engine), 1e-8)


def test_quantlibs_piecewise_heston_engine():
    ql = pytest.importorskip("QuantLib")
    from tests import quantlib

    ends = [0.2, 0.6, 1.0]
    values = {"theta": [0.04, 0.2, 0.07], "kappa": [1, 4, 0.5], "sigma": [1, 0.3, 0.6], "rho": [-0.7, 0.4, 0]}
    parameters = [ql.PiecewiseConstantParameter(ends[:-1], ql.NoConstraint()) for _ in values]
    for parameter, steps in zip(parameters, values.values(), strict=True):
        for index, value in enumerate(steps):
            parameter.setParam(index, value)
    market = quantlib.flat(0.03), quantlib.flat(0.03), ql.QuoteHandle(ql.SimpleQuote(100))
    theirs = ql.PiecewiseTimeDependentHestonModel(*market, 0.05, *parameters, ql.TimeGrid(ends))
    ours = heston(v0=0.05, **{name: an.Steps(ends, steps) for name, steps in values.items()})
    engine = ql.AnalyticPTDHestonEngine(theirs, 1e-12, 100_000)
    close(an.price(ours, CALL, 0.03), quantlib.prices(CALL, engine), 1e-8)


@pytest.mark.parametrize("name", WIDER_MODELS)
def test_the_characteristic_function_on_two_dates_solves_its_equations(name):
    u, dates, maturities = [7 - 0.3j, -5 - 0.5j], [0.6, 1.4], [0.7, 2.0]
    wanted = np.exp(solve_riccati(WIDER_MODELS[name], u, dates, maturities))
    close(an.characteristic_function(WIDER_MODELS[name], u, dates, maturities), wanted, 1e-11)


def test_the_logarithm_stays_on_its_branch_after_a_calm_piece():
    """A first step of full length loses a turn, and 0.07 of the phase."""
    sigma, rho = an.Steps([0.5, 1], [3.46, 0.43]), an.Steps([0.5, 1], [-0.94, -0.97])
    model, u = heston(0.68, 0.1, sigma, rho, 0.05, damping=0.05), 97.97 - 0.5j
    close(an.characteristic_function(model, u, 1, 1), np.exp(solve_riccati(model, [u], 1, [1])), 1e-11)


@pytest.mark.parametrize("name", WIDER_MODELS)
def test_futures_keep_their_mean(name):
    for maturity in (1, 1.5):
        close(an.characteristic_function(WIDER_MODELS[name], -1j, 1, maturity), 1, 1e-13)


def test_jumps_leave_the_strip_of_moments_alone():
    bates = WIDER_MODELS["bates"]
    assert an.moment_strip(bates, 1, 1) == an.moment_strip(an.Model(bates.factors[:1]), 1, 1)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("exact", 1e-7), ("hurd-zhou", 1e-6), ("single-integral", 1e-5)]
)
def test_spreads_match_a_mixture_of_lognormal_pairs(method, tolerance):
    wanted = Shocked(TWO_AND_JUMPS, 0.5, (0.55, 1.05)).call(SPREAD)
    close(an.price(TWO_AND_JUMPS, SPREAD, method=method), wanted, tolerance)


def test_the_joint_law_matches_that_mixture():
    law, wanted = an.JointLaw(TWO_AND_JUMPS, 0.5, (0.55, 1.05)), Shocked(TWO_AND_JUMPS, 0.5, (0.55, 1.05))
    close(law.cdf(0.1, -0.05), wanted.cdf(0.1, -0.05), 1e-7)
    close(law.pearson_correlation(), wanted.correlation(), 1e-7)
    levels = law.marginals[0].quantile(0.3), law.marginals[1].quantile(0.4)
    close(law.copula(0.3, 0.4), wanted.cdf(*levels), 1e-7)


def test_a_stepped_lognormal_pair_implies_its_own_correlation():
    model = an.Model(TWO_AND_JUMPS.factors[:2])
    wanted = Shocked(an.Model([*model.factors, an.JumpFactor(0, 0, 0.1)]), 0.5, (0.55, 1.05)).correlation()
    close(an.implied_correlation(model, SPREAD, an.price(model, SPREAD)), wanted, 1e-6)


def test_the_paths_with_no_jump_may_lie_on_a_line():
    """A quadrature that steps over the line is out by 1.4."""
    model = with_spikes(0.14, 0.26, 0.14, -0.33, 0.3, 2.19)
    spread = an.CalendarSpread(an.Future(100, 0.93), an.Future(98, 1.66), [-3, 2, 6], 0.91)
    law, wanted = an.JointLaw(model, 0.91, (0.93, 1.66)), ShockedLine(model, 0.91, (0.93, 1.66), 5e-4)
    close(an.price(model, spread), wanted.call(spread), 1e-7)
    close(law.cdf(0.02, 0.01), wanted.cdf(0.02, 0.01), 1e-7)
    with pytest.raises(
        an.AccuracyError, match=f"no jump put a mass of {math.exp(-0.14 * 0.91):.2} on a line"
    ):
        law.pdf(0.02, 0.01)


def test_a_spread_is_priced_when_the_line_holds_few_paths():
    """Here 3 in 10,000, which is too few to show where the characteristic function first dies out."""
    model = with_spikes(0.33, 0.5, 4.5, 0.2, 0.13, 0)
    spread = an.CalendarSpread(an.Future(100, 1.8), an.Future(98, 2.3), [-3, 2, 6], 1.8)
    close(an.price(model, spread), ShockedLine(model, 1.8, (1.8, 2.3), 5e-3).call(spread), 1e-7)


@pytest.mark.slow
def test_a_custom_model_with_such_a_line_is_refused():
    """A quadrature that steps over the line is out by 0.4."""
    model = with_spikes(0.14, 0.26, 0.14, -0.33, 0.3, 2.19)
    custom = an.CustomModel(lambda *arguments: an.characteristic_function(model, *arguments))
    with pytest.raises(an.AccuracyError):
        an.price(custom, an.CalendarSpread(an.Future(100, 0.93), an.Future(98, 1.66), [-3, 2, 6], 0.91))


def test_the_instantaneous_correlation_follows_the_seasons():
    model = an.Model(TWO_AND_JUMPS.factors[:2])
    for time, volatility in ((0.3, 0.4), (0.4, 0.15)):
        near, far = np.array([volatility, 0.3]) * np.exp(-np.outer([1 - time, 2 - time], [0.1, 2]))
        wanted = near @ far / np.linalg.norm(near) / np.linalg.norm(far)
        close(an.InstantaneousCorrelation(model, time, (1, 2)).mean(), wanted, 1e-12)


def test_a_geometric_average_under_steps_and_jumps_is_a_mixture_of_lognormals():
    """Of two fixings. A move counts in full before the first, and by half after it."""
    intensity, mean, deviation = 0.8, -0.12, 0.2
    model = with_spikes(an.Steps([0.25, 1], [0.4, 0.2]), 0, intensity, mean, deviation)
    early, late = 0.4**2 * 0.25 + 0.2**2 * 0.25, 0.2**2 * 0.5
    drift = -early / 2 - late / 4 - 0.75 * intensity * math.expm1(mean + deviation**2 / 2)
    wanted = np.zeros(3)
    for first, second in np.ndindex(14, 14):
        chance = (intensity / 2) ** (first + second) / math.factorial(first) / math.factorial(second)
        centre = math.log(100) + drift + (first + second / 2) * mean
        width = math.sqrt(early + late / 4 + (first + second / 4) * deviation**2)
        d2 = (centre - np.log(STRIKES)) / width
        calls = math.exp(centre + width**2 / 2) * norm.cdf(d2 + width) - STRIKES * norm.cdf(d2)
        wanted += math.exp(-intensity) * chance * calls
    close(an.price(model, an.Asian(FUTURE, STRIKES, [0.5, 1], average="geometric")), wanted, 1e-9)


@pytest.mark.parametrize("name", ["spikes", "seasonal"])
@pytest.mark.parametrize("method", ["conditional", "lower-bound"])
def test_an_average_of_one_fixing_is_a_european(name, method):
    model = WIDER_MODELS[name]
    close(an.price(model, an.Asian(FUTURE, STRIKES, [1]), method=method), an.price(model, CALL), 1e-7)


def test_a_long_strip_under_spikes_warns():
    """Simulation shows it out by 0.006, since merged fixings hide the spikes."""
    dates = np.arange(1, 37) / 12
    with pytest.warns(an.AccuracyWarning, match="may be out by"):
        an.price(WIDER_MODELS["spikes"], an.Asian([an.Future(100, t + 0.01) for t in dates], 128, dates))


def slope(function, step):
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (12 * step)


@pytest.mark.parametrize("name", WIDER_MODELS)
@pytest.mark.parametrize("product", [CALL, DIGITAL, an.Asian(FUTURE, STRIKES, MONTHS, average="geometric")])
def test_greeks_are_the_slopes_of_the_price(name, product):
    model = WIDER_MODELS[name]
    greeks = an.greeks(model, product, 0.03)

    def at(change):
        return product.rewritten(futures=[FUTURE.with_price(100 + change)])

    def later(years):
        return an.price(model.after(years, 1.1), postponed(product, -years), 0.03)

    close(greeks["delta"], slope(lambda h: an.price(model, at(h), 0.03), 0.05), 1e-7)
    close(greeks["gamma"], slope(lambda h: an.greeks(model, at(h), 0.03)["delta"], 0.05), 1e-7)
    close(greeks["theta"], slope(later, 1e-3), 1e-7)
    for index, level in enumerate(model.volatilities):

        def raised(change, index=index, level=level):
            return an.price(model.with_volatility(index, level + change), product, 0.03)

        close(greeks["vega"][:, index], slope(raised, 5e-4), 1e-7)


def test_a_spreads_greeks_under_steps_and_jumps():
    spread = an.CalendarSpread(SPREAD.near, SPREAD.far, 0, 0.5)
    greeks = an.greeks(TWO_AND_JUMPS, spread)

    def price(model, product):
        return Shocked(model, product.expiry, (product.near.maturity, product.far.maturity)).call(product)[0]

    def wider(change):
        return price(TWO_AND_JUMPS.with_parameters({"factors.2.deviation": 0.2 + change}), spread)

    def later(years):
        return price(TWO_AND_JUMPS.after(years, 0.6), postponed(spread, -years))

    np.testing.assert_allclose(greeks["vega"][2], slope(wider, 2e-3), rtol=1e-5)
    np.testing.assert_allclose(greeks["theta"], slope(later, 2e-3), rtol=1e-5)


EVERY_INVERSION = {
    "contour": lambda model: an.price(model, CALL),
    "pi1-pi2": lambda model: an.price(model, CALL, method="pi1-pi2"),
    "carr-madan": lambda model: an.price(model, CALL, method="carr-madan"),
    "digital": lambda model: an.price(model, DIGITAL),
    "greeks": lambda model: an.greeks(model, CALL),
    "average": lambda model: an.price(model, an.Asian(FUTURE, STRIKES, [1])),
    "spread": lambda model: an.price(model, SPREAD),
    "bounds": lambda model: an.frechet_prices(model, SPREAD),
    "law": lambda model: an.JointLaw(model, 1, (1, 2)),
}


@pytest.mark.parametrize("name", EVERY_INVERSION)
@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (an.Model([an.JumpFactor(1, 0.1, 0.2)]), "has an atom"),
        (merton(an.Steps([1, 2], [0, 0.3]), 1, 0.1, 0.2), "has an atom"),
        (merton(0.005, 40, 0.1, 0), "is a comb"),
    ],
)
def test_a_law_that_cannot_be_inverted_is_refused(name, model, cause):
    with pytest.raises(an.AccuracyError, match=f"JumpFactor.*{cause}"):
        EVERY_INVERSION[name](model)


@pytest.mark.parametrize("model", [merton(0.1, 10, 0.2, 0.01), merton(0.03, 30, -0.25, 0)])
def test_the_default_method_follows_a_comb_until_the_volatility_ends_it(model):
    for product in (CALL, DIGITAL):
        close(an.price(model, product), merton_price(model, product), 1e-9)
    for name in ("pi1-pi2", "carr-madan", "average"):
        with pytest.raises(an.AccuracyError, match="is a comb"):
            EVERY_INVERSION[name](model)


@pytest.mark.parametrize("name", ["bates", "seasonal"])
@pytest.mark.parametrize("function", [an.price, an.greeks])
@pytest.mark.parametrize("method", [None, "andersen-lake", "finite-difference"])
def test_the_american_formulas_refuse(name, function, method):
    with pytest.raises(an.InvalidArgument, match="neither Steps nor a JumpFactor"):
        function(WIDER_MODELS[name], an.American(FUTURE, 100, 1, "put"), 0.05, method=method)


@pytest.mark.parametrize(("name", "cause"), [("spikes", "JumpFactor"), ("seasonal", "Steps")])
def test_the_closed_forms_for_constant_diffusions_refuse(name, cause):
    with pytest.raises(an.InvalidArgument, match=f"Kummer.*{cause}"):
        an.kummer_characteristic_function(WIDER_MODELS[name], 1.0, 1, 1.5)
    with pytest.raises(an.InvalidArgument, match=cause):
        an.InstantaneousCorrelation(WIDER_MODELS[name], 1, (1, 2)).mean()
