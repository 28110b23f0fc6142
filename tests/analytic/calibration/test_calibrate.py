from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
from analytic.calibration.objective import Errors, Objective
from analytic.calibration.parameters import Space
from analytic.calibration.quadrature import Quadrature, time_values
from analytic.calibration.starts import starting_points
from tests.reference import MODELS, WIDER_MODELS, heston

STRIKES = np.array([60.0, 80, 90, 100, 110, 120, 150])
HESTON = heston(kappa=2.0, theta=0.09, sigma=0.9, rho=-0.5, v0=0.16)


def surface(model, expiries=(1 / 6, 0.5, 1, 2, 4), rate=0.02):
    options = [
        an.European(an.Future(100, expiry + 0.02), strikes, expiry, kind)
        for expiry in expiries
        for kind, strikes in (("put", STRIKES[:3]), ("call", STRIKES[3:]))
    ]
    return [an.Quotes(option, an.price(model, option, rate), rate=rate) for option in options]


def spreads(model, far=0.35, strikes=(0.0, 0.5, 1.0), kind="call"):
    option = an.CalendarSpread(an.Future(100, 0.26), an.Future(99.5, far), strikes, 0.25, kind)
    return [an.Quotes(option, an.price(model, option, 0.02), rate=0.02)]


def worst_error(fit):
    return np.nanmax(np.abs(fit.model_vol - fit.market_vol))


@pytest.mark.parametrize("name", ["table1", "skewed", "wti_like"])
def test_a_synthetic_surface_is_recovered_to_a_hundredth_of_a_volatility_point(name):
    assert worst_error(an.calibrate(surface(MODELS[name]))) < 1e-4


@pytest.mark.parametrize(
    ("factors", "truth"),
    [
        ("Heston", HESTON),
        ("sv1f", heston(1.0, 0.1, 0.6, 0.3, 0.2, damping=0.4)),
        (
            "cs2f",
            an.Model(an.DeterministicFactor(volatility=v, damping=d) for v, d in ((0.2, 0.1), (0.4, 2))),
        ),
        ("heston+cs1f", an.Model([*HESTON.factors, an.DeterministicFactor(volatility=0.3, damping=1.5)])),
    ],
)
@pytest.mark.parametrize("objective", ["volatility", "price"])
def test_each_preset_finds_its_own_parameters(factors, truth, objective):
    fit = an.calibrate(surface(truth), factors, objective=objective, starts=3)
    for found, wanted in zip(fit.model.factors, truth.factors, strict=True):
        assert asdict(found) == pytest.approx(asdict(wanted), abs=1e-3)


def test_prices_and_volatilities_are_different_fits():
    quotes = surface(MODELS["wti_like"])
    by_price, by_vol = (
        an.calibrate(quotes, "heston", objective=o, starts=2) for o in ("price", "volatility")
    )
    assert by_price.errors["price_rmse"] < 0.9 * by_vol.errors["price_rmse"]
    assert by_vol.errors["vol_rmse"] < 0.9 * by_price.errors["vol_rmse"]


def test_the_result_holds_the_accurate_pricers_prices_and_the_papers_errors():
    quotes = surface(MODELS["skewed"])
    fit = an.calibrate(quotes, "cs2f", starts=1)
    prices = [an.price(fit.model, item.product, item.rate) for item in quotes]
    assert (fit.model_price == np.concatenate(prices)).all()
    vols = [an.implied_volatility(item.product, p, item.rate) for item, p in zip(quotes, prices, strict=True)]
    gaps = (np.concatenate(vols) - fit.market_vol).reshape(5, 7)
    assert fit.errors["vol_mae"] == pytest.approx(np.abs(gaps).mean())
    assert fit.errors["vol_mae_atm"] == pytest.approx(np.abs(gaps[:, 3]).mean())
    assert fit.errors["vol_rmse"] == pytest.approx(np.sqrt((gaps**2).mean()))


def test_weights_multiply_squared_errors():
    option = an.European(an.Future(100, 1), [90, 100, 110], 1)
    quotes = an.Quotes(option, volatility=[0.2, 0.4, 0.9], weight=[3, 1, 0])
    fit = an.calibrate(quotes, ["deterministic"], fixed={"damping": 0}, starts=1)
    assert fit.model.factors[0].volatility == pytest.approx(0.25, abs=1e-5)


def test_bounds_and_fixed_values_hold_and_are_reported():
    options = {"bounds": {"sigma": (0.1, 0.3), "1.sigma": (0.1, 0.2)}, "fixed": {"0.rho": -0.3}}
    fit = an.calibrate(surface(MODELS["skewed"]), starts=2, **options)
    first, second = fit.model.factors
    assert (first.rho, first.sigma, second.sigma) == (-0.3, 0.3, 0.2)
    assert "0.sigma = 0.3 is held by its upper bound 0.3." in fit.remarks
    assert not any("0.rho" in remark for remark in fit.remarks)


@pytest.mark.parametrize("fixed", [{}, {"sigma": 0.9}, {"sigma": 0.9, "theta": 0.1}])
def test_the_feller_condition_holds_when_asked_for(fixed):
    fit = an.calibrate(surface(HESTON), "heston", feller=True, fixed=fixed, starts=2)
    (factor,) = fit.model.factors
    assert 1 <= 2 * factor.kappa * factor.theta / factor.sigma**2 < 1.01
    assert any("held by the Feller condition" in remark for remark in fit.remarks)


@given(st.lists(st.floats(0, 1), min_size=6, max_size=6), st.floats(0, 3.9))
def test_every_point_of_the_cube_is_within_the_bounds(point, least_sigma):
    space = Space("sv1f", {"sigma": (least_sigma, 4)}, None, feller=True)
    (factor,) = space.model(np.array(point)).factors
    assert all(low <= getattr(factor, name) <= high for name, (low, high) in space.factors[0].box.items())
    assert 2 * factor.kappa * factor.theta >= factor.sigma**2


def test_a_model_is_the_first_start_and_fixing_everything_only_measures():
    quotes = surface(MODELS["skewed"])
    assert worst_error(an.calibrate(quotes, MODELS["skewed"], starts=1)) < 1e-8
    measured = an.calibrate(quotes, "heston", fixed=asdict(HESTON.factors[0]))
    assert measured.model == HESTON
    assert measured.errors["vol_rmse"] > 0.01


def test_the_seed_decides_the_starts_and_so_the_result():
    quotes, space = surface(MODELS["wti_like"]), Space("sv1f", None, None, feller=False)
    few, more, other = (np.array(starting_points(space, quotes, *case)) for case in ((3, 1), (5, 1), (3, 2)))
    assert (few == more[:3]).all()
    assert (few[1:] != other[1:]).all()
    assert len({an.calibrate(quotes, "sv1f", starts=3, seed=1).model for _ in range(2)}) == 1


def test_one_expiry_is_said_not_to_determine_the_parameters():
    remarks = " ".join(an.calibrate(surface(HESTON, expiries=[1]), starts=1).remarks)
    assert "7 quotes cannot determine 12 free parameters" in remarks
    assert remarks.count("poorly determined") >= 6
    assert "poorly" not in " ".join(an.calibrate(surface(HESTON), "heston", starts=1).remarks)


@pytest.mark.parametrize("objective", ["volatility", "price"])
def test_quotes_near_zero_in_the_wings_leave_valid_parameters(objective):
    future = an.Future(100, 0.03)
    quotes = [
        an.Quotes(an.European(future, [20, 50, 90], 0.02, "put"), [1e-12, 1e-9, 0.01]),
        an.Quotes(an.European(future, [100, 150, 400], 0.02), [1.7, 1e-8, 1e-12]),
    ]
    fit = an.calibrate(quotes, "sv1f", objective=objective, starts=2)
    assert 0 <= fit.model.factors[0].sigma <= 4
    assert np.isfinite(list(fit.errors.values())).all()
    assert fit.model_price[3] == pytest.approx(1.7, rel=0.25)


def test_spreads_find_what_vanillas_cannot_see():
    """With one expiry, only the spreads tell how the variance is shared between the factors."""
    truth = an.Model(an.DeterministicFactor(volatility=v, damping=d) for v, d in ((0.3, 0), (0.2, 3)))
    vanillas, quoted = surface(truth, expiries=[0.25]), spreads(truth) + spreads(truth, 1.25, kind="put")
    alone = an.calibrate(vanillas, "cs2f", fixed={"0.damping": 0})
    joint = an.calibrate(vanillas + quoted, "cs2f", fixed={"0.damping": 0})
    assert np.abs(an.price(alone.model, quoted[0].product, 0.02) - quoted[0].price).max() > 0.02
    assert joint.errors["spread_rmse"] < 1e-5
    assert asdict(joint.model.factors[1]) == pytest.approx({"volatility": 0.2, "damping": 3}, abs=1e-3)


@pytest.mark.parametrize("name", ["skewed", "wti_like"])
def test_quick_prices_and_their_jacobian_agree_with_the_accurate_ones(name):
    model = MODELS[name]
    quotes = surface(model)[::-1] + spreads(model, strikes=(-0.5, 0.5, 1), kind="put") + spreads(model, 1.25)
    space = Space(model, {"sigma": (0, 5)}, None, feller=False)
    point = space.point([asdict(factor) for factor in model.factors])
    objective = Objective(space, Quadrature(quotes, fineness=2), Errors(quotes, "volatility"))
    gaps = objective.quick_values(point) - np.concatenate([time_values(item, item.price) for item in quotes])
    assert np.abs(gaps[:35]).max() < 1e-5
    assert np.abs(gaps[35:]).max() < 2e-3  # the exercise boundary is taken as straight
    central = [
        (objective.residuals(point + h) - objective.residuals(point - h)) / 2e-5 for h in 1e-5 * np.eye(12)
    ]
    assert objective.jacobian(point) == pytest.approx(np.transpose(central), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quotes": []}, "quotes must hold"),
        ({"quotes": "quotes.csv"}, "quotes must be of type Quotes"),
        ({"factors": "sv2"}, "factors must be one of .* did you mean 'sv2f'"),
        ({"factors": 2}, "factors must be a preset"),
        ({"objective": "vega"}, "objective"),
        ({"bounds": {"2.rho": (0, 0.5)}}, "a key of bounds"),
        ({"bounds": {"rho": (-1, 0)}}, r"bounds\['rho'\]: rho must lie strictly"),
        ({"bounds": {"rho": (0.5, 0)}}, "lower bound 0.5 above"),
        ({"bounds": {"rho": 0.5}}, "must be a pair"),
        ({"fixed": {"kappa": -1}}, r"fixed\['kappa'\]"),
        ({"fixed": [1]}, "fixed must be a mapping"),
        ({"fixed": {"kappa": 0, "sigma": 1}, "feller": True}, "feller cannot hold for factor 0"),
        ({"starts": 0}, "starts"),
        ({"starts": 1e9}, "starts"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(an.InvalidArgument, match=message):
        an.calibrate(**{"quotes": surface(HESTON, [1])} | options)


@pytest.mark.parametrize(
    ("factors", "name"), [("merton", "merton"), ("bates", "bates"), ("sv1f+jump", "spikes")]
)
def test_a_jump_factor_is_recovered(factors, name):
    truth = WIDER_MODELS[name]
    assert an.calibrate(surface(truth), factors).model.parameters == pytest.approx(truth.parameters, abs=1e-3)


def test_a_model_with_jumps_is_the_first_start():
    truth = WIDER_MODELS["spikes"]
    assert worst_error(an.calibrate(surface(truth), truth, starts=1)) < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": WIDER_MODELS["seasonal"]}, "factors.0.theta is Steps, and calibrate fits only constant"),
        ({"fixed": {"theta": an.Steps([1, 2], [0.1, 0.2])}}, "is Steps, and calibrate fits only constant"),
        ({"factors": "jump"}, "only jumps, whose law has an atom"),
    ],
)
def test_steps_and_jumps_alone_are_not_fitted(options, message):
    with pytest.raises(an.InvalidArgument, match=message):
        an.calibrate(surface(HESTON, [1]), **options)
