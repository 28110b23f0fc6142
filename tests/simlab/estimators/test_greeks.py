import dataclasses

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.estimators.greeks.bumps import Greek, Scenario
from simlab.estimators.greeks.differences import BumpedGroup, Difference
from simlab.estimators.greeks.parts import TwoParts
from simlab.io.models import read_model
from simlab.simulation.factors.paths import FactorPaths
from simlab.simulation.noise import Run
from tests.reference import MODELS, black, heston, rows

NAMES = ("delta", "gamma", "vega", "theta", "rho")
FUTURE, SPOT, STRIKES = an.Future(100, 1.05), an.Spot(100, 0.02), [80, 100, 125]
QUARTERS = (0.25, 0.5, 0.75, 1.0)
HESTON, DAMPED = heston(2, 0.09, 0.5, -0.5, 0.06), heston(2, 0.09, 0.5, -0.5, 0.06, damping=0.7)
WTI = read_model("wti-2020-07-22-joint").build()
QUICK = simlab.MonteCarlo(paths=16_384, steps_per_year=32)
slow = pytest.mark.slow


def assert_agree(found, truths, noise):
    """`noise` caps each standard error, as a share of the largest value of its Greek."""
    for name, truth in truths.items():
        size, errors = np.abs(truth).max(), found[f"{name}_std_error"].values
        assert found[name].shape == np.shape(truth)
        assert errors.max() <= noise * size, name
        assert (np.abs(found[name].values - truth) <= 4.5 * errors + 2e-3 * size).all(), name


@pytest.mark.parametrize(
    "product",
    [
        an.European(FUTURE, [20, *STRIKES, 500], 1, "put"),
        an.European(SPOT, [[90, 95], [100, 105]], 1 / 365),
        an.Digital(SPOT, 103, 1),
        an.Asian(
            [an.Future(100, 0.6), an.Future(97, 1.1)], STRIKES, QUARTERS, average="geometric", past=[99]
        ),
    ],
)
def test_lognormal_greeks_have_no_noise(product):
    model = black(0.25, 0.4)
    found = simlab.greeks(model, product, QUICK, 0.03)
    for name, truth in an.greeks(model, product, 0.03).items():
        np.testing.assert_allclose(found[name], truth, atol=1e-6 * np.abs(truth).max(), strict=True)
        assert not found[f"{name}_std_error"].any()


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[slow] * (n != "table1")) for n in {r.model: 0 for r in rows("damped/greeks")}],
)
def test_independent_values(name):
    table = [row for row in rows("damped/greeks") if row.model == name]
    table = [row for row in table if (row.expiry, row.maturity) == (table[0].expiry, table[0].maturity)]
    call = an.European(
        an.Future(table[0].future, table[0].maturity), [r.strike for r in table], table[0].expiry
    )
    found = simlab.greeks(MODELS[name], call, dataclasses.replace(QUICK, paths=32_768), table[0].rate)
    columns = {"delta": "delta", "gamma": "gamma", "vega": "first_vega", "theta": "theta"}
    truths = {greek: [getattr(row, column) for row in table] for greek, column in columns.items()}
    assert_agree(found.isel(factor=0), truths, noise=0.02)


@pytest.mark.parametrize(
    ("model", "product", "noise"),
    [
        pytest.param(DAMPED, an.Digital(FUTURE, STRIKES, 1), 0.01, id="digital"),
        pytest.param(HESTON, an.Digital(SPOT, [99, 100, 102], 1 / 365, "put"), 0.01, id="a day"),
        pytest.param(heston(2, 0.09, 0.5, -0.5, 0), an.European(SPOT, STRIKES, 1), 0.01, id="v0 = 0"),
        pytest.param(heston(2, 0.09, 0.3, 1 - 1e-9, 0.09), an.European(FUTURE, STRIKES, 1), 0.03, id="rho 1"),
        pytest.param(
            heston(2, 0.09, 0.3, 1e-9 - 1, 0.09), an.European(FUTURE, STRIKES, 1), 0.03, id="rho -1"
        ),
        pytest.param(DAMPED, an.Asian(SPOT, STRIKES, (0, *QUARTERS), past=[104]), 0.02, id="asian"),
        pytest.param(
            MODELS["skewed"],
            an.CalendarSpread(FUTURE, an.Future(99, 1.2), [0, 3], 1),
            0.03,
            id="spread",
            marks=slow,
        ),
        pytest.param(
            DAMPED,
            an.Asian([an.Future(100, 0.6), an.Future(97, 1.1)], [90, 100, 110], QUARTERS),
            0.02,
            id="strip",
            marks=slow,
        ),
    ],
)
def test_they_agree_with_the_formulas(model, product, noise):
    assert_agree(simlab.greeks(model, product, QUICK, 0.03), an.greeks(model, product, 0.03), noise)


@pytest.mark.parametrize("names", [NAMES[:2], pytest.param(NAMES[2:], marks=slow)])
def test_a_digital_under_a_fit_that_breaks_the_feller_condition(names):
    digital = an.Digital(FUTURE, [90, 100, 110], 0.25)
    fine = dataclasses.replace(QUICK, steps_per_year=512)  # at 128, the steps bias its gamma by 3%
    truths = an.greeks(WTI, digital, 0.03)
    assert_agree(simlab.greeks(WTI, digital, fine, 0.03, names=names), {n: truths[n] for n in names}, 0.03)


@slow
@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "exact"},
        {"scheme": "qe-m"},
        {"scheme": "euler", "steps_per_year": 400},
        {"estimator": "plain"},
        {"estimator": "antithetic"},
    ],
)
def test_every_scheme_and_estimator_serves(settings):
    call = an.European(FUTURE, STRIKES, 1)
    found = simlab.greeks(DAMPED, call, simlab.MonteCarlo(**settings), 0.03)
    assert_agree(found, an.greeks(DAMPED, call, 0.03), 0.03)


class Binary(an.European):
    def payoff(self, prices):
        return 1.0 * (super().payoff(prices) > 0)


@pytest.mark.parametrize(
    ("model", "product", "noise"),
    [
        (DAMPED, an.Payoff(lambda prices: prices[:, -1, 0] > 125, FUTURE, (0.5, 1)), 0.06),
        (HESTON, an.Payoff(lambda prices: prices[:, -1, 0] > 125, SPOT, (0.5, 1)), 0.06),
        (DAMPED, an.Payoff(lambda prices: prices[:, -1, 0] > 125, SPOT, (0.5, 1)), 0.25),
        (DAMPED, Binary(FUTURE, 125, 1), 0.25),
    ],
    ids=["likelihood ratio", "on a spot", "a damped spot", "subclass"],
)
def test_a_payoff_that_jumps_has_a_digitals_greeks(model, product, noise):
    found = simlab.greeks(model, product, dataclasses.replace(QUICK, paths=65_536), 0.03, names=NAMES[:2])
    truths = an.greeks(model, an.Digital(product.futures[0], 125, 1), 0.03)
    assert_agree(found, {name: truths[name] for name in NAMES[:2]}, noise)


def test_in_and_out_add_up_to_the_vanilla():
    knocked = [
        simlab.greeks(
            HESTON, an.Barrier(SPOT, 100, 1, 85, QUARTERS[:3], knock=f"down-and-{way}"), QUICK, 0.03
        )
        for way in ("in", "out")
    ]
    assert_agree(knocked[0] + knocked[1], an.greeks(HESTON, an.European(SPOT, 100, 1), 0.03), 0.15)
    assert knocked[0].delta < 0 < knocked[1].delta


def test_a_payoff_on_two_contracts_has_a_spreads_greeks():
    futures = FUTURE, an.Future(99, 1.2)
    exchange = an.Payoff(lambda prices: np.maximum(prices[:, 0, 0] - prices[:, 0, 1], 0), futures, [1])
    found = simlab.greeks(black(0.4, 1), exchange, dataclasses.replace(QUICK, paths=65_536), 0.03)
    assert found.gamma.dims == ("contract", "other_contract")
    assert_agree(found, an.greeks(black(0.4, 1), an.CalendarSpread(*futures, 0, 1), 0.03), 0.05)


@slow
@pytest.mark.parametrize(
    "product", [an.Digital(FUTURE, 110, 0.25), an.Barrier(FUTURE, 95, 0.25, 120, (0.1, 0.25))]
)
def test_standard_errors_match_the_scatter_between_seeds(product):
    runs = [simlab.greeks(WTI, product, dataclasses.replace(QUICK, seed=seed), 0.03) for seed in range(60)]
    for name in NAMES:
        scatter = np.std([run[name] for run in runs], axis=0, ddof=1)
        stated = np.sqrt(np.mean([run[f"{name}_std_error"] ** 2 for run in runs], axis=0))
        np.testing.assert_allclose(scatter / stated, 1, atol=0.33)


@pytest.mark.parametrize(
    ("product", "fewest", "most"),
    [
        (an.European(FUTURE, 100, 1), 4096, 8192),
        (Binary(FUTURE, 100, 1), 20_000, 43_776),
        (Binary(FUTURE, 900, 1), 43_776, 43_776),
    ],
    ids=["smooth", "it jumps", "no path carries it"],
)
def test_a_correction_gets_the_paths_that_its_noise_needs(product, fewest, most):
    settings = dataclasses.replace(QUICK, paths=65_536)
    delta = Difference(Greek("delta", (0,)), Scenario(HESTON, product, 0.0), settings, halvings=1)
    parts = TwoParts(BumpedGroup([delta]), settings)
    parts.draw_correction()
    assert fewest <= parts.correction.paths <= most
    assert (parts.correction.std_errors <= 0.75 * parts.final_errors).all()


@pytest.mark.parametrize(
    ("scheme", "run"),
    [("qe", Run(range(512), level=1)), ("qe-m", Run(range(512))), ("exact", Run(range(512), net=256))],
)
@pytest.mark.parametrize("factor", [0, 1])
@pytest.mark.parametrize(
    "product", [an.Asian(FUTURE, 100, QUARTERS), an.Barrier(FUTURE, 95, 1, 140, QUARTERS)]
)
def test_copying_the_factors_that_a_bump_leaves_alone_changes_no_bit(
    product, factor, scheme, run, monkeypatch
):
    grid = dataclasses.replace(QUICK, scheme=scheme)
    group = BumpedGroup([Difference(Greek("vega", (factor,)), Scenario(WTI, product, 0.0), grid)])
    (copied,) = group.draw(grid, run, np.ones(2, bool))
    monkeypatch.setattr(FactorPaths, "share_steps", lambda *_: None)
    (stepped,) = group.draw(grid, run, np.ones(2, bool))
    assert stepped.values.any()
    np.testing.assert_array_equal(copied.values, stepped.values)


def test_a_barrier_watched_today_is_cleared_by_the_bump_or_warned_of():
    def delta(barrier):
        option = an.Barrier(FUTURE, 100, 1, barrier, [0], knock="down-and-out")
        return simlab.greeks(black(0.3), option, QUICK, names="delta")

    assert_agree(delta(99), {"delta": an.greeks(black(0.3), an.European(FUTURE, 100, 1))["delta"]}, 0.01)
    with pytest.warns(an.AccuracyWarning, match="no derivative"):
        delta(100)


def test_a_greek_that_no_path_carries_is_warned_of():
    with pytest.warns(an.AccuracyWarning, match=r"delta_std_error .* too few paths .* \[900.0\]"):
        simlab.greeks(HESTON, Binary(FUTURE, [100, 900], 1), QUICK, names=["delta"])


@pytest.mark.parametrize(
    ("model", "product", "names", "cause"),
    [
        (HESTON, an.American(FUTURE, 100, 1), NAMES, "early exercise"),
        (HESTON, an.European(FUTURE, 100, 0), NAMES, "the expiry is 0"),
        (black(0), an.European(FUTURE, 100, 1), NAMES, "no variance"),
        (HESTON, an.European(FUTURE, 100, 1), ["vanna"], "vanna"),
        (HESTON, an.European(FUTURE, 100, 1), [], "at least one"),
    ],
)
def test_what_has_no_simulated_greeks_is_refused(model, product, names, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.greeks(model, product, QUICK, names=names)
