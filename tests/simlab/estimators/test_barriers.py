"""Barriers by simulation: watched at every moment, on many dates, and with rebates."""

import dataclasses
import itertools
import tracemalloc

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.estimators.samplers.barriers import continuous
from simlab.lab.studies.validator_audit import ValidatorAudit
from tests.cev import Cev
from tests.reference import heston

KNOCKS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")
HESTON = heston(1.5, 0.04, 0.6, -0.7, 0.04)
SPOT, FUTURE = an.Spot(100, 0.02), an.Future(100, 1.5)
STEEP = an.Steps([0.3, 1], [-0.05, 0.4])
MONTHS = np.arange(1, 13) / 12


def black(volatility, damping=0):
    return an.Model([an.DeterministicFactor(volatility=volatility, damping=damping)])


def option(underlying, knock, kind="call", **terms):
    barrier = 120 if knock.startswith("up") else 88
    return an.Barrier(underlying, [85, 100], 1, barrier, kind=kind, knock=knock, **terms)


def assert_close(found, expected, most_error, slack=0.0):
    assert (found.std_error <= most_error).all()
    assert (abs(found.value - expected) <= 4 * found.std_error + found.get("bias", 0) + slack).all()


def assert_alike(one, other, most_error):
    errors = np.hypot(one.std_error, other.std_error)
    assert (errors <= most_error).all()
    assert (abs(one.value - other.value) <= 4 * errors).all()


@pytest.mark.parametrize(("knock", "kind"), list(itertools.product(KNOCKS, ["call", "put"])))
def test_under_black_one_step_is_exact(knock, kind):
    barrier = option(SPOT, knock, kind, rebate=30)
    found = simlab.price(black(0.3), barrier, rate=0.2, accuracy=0.003)
    assert_close(found, an.price(black(0.3), barrier, 0.2), 0.003)
    assert (found.bias.values.tolist(), found.steps.values.tolist()) == ([0, 0], [1, 1])


@pytest.mark.parametrize(
    ("model", "is_exact"), [(black(an.Steps([0.6, 1], [0.1, 0.5])), True), (black(0.8, damping=1.5), False)]
)
@pytest.mark.parametrize("knock", ["up-and-out", "down-and-out"])
def test_a_rebate_is_discounted_from_the_hit_on_an_uneven_clock(model, is_exact, knock):
    barrier = option(FUTURE, knock, rebate=30)
    found = simlab.price(model, barrier, rate=STEEP, accuracy=0.02)
    assert_close(found, an.price(model, barrier, STEEP), 0.02)
    assert (found.bias == 0).all() == is_exact


@pytest.mark.parametrize("volatility", [0, 1e-6])
def test_with_no_volatility_the_carry_reaches_the_barrier(volatility):
    barrier = an.Barrier(an.Spot(100), 90, 1, 105, rebate=2)
    assert_close(simlab.price(black(volatility), barrier, rate=0.1, accuracy=0.01), 2 / 1.05, 1e-6, 1e-9)


def test_a_verdict_tells_every_moment_from_every_day():
    always = an.Barrier(an.Spot(105), 100, 1, 101, knock="down-and-out")
    for price, verdict in [(4.142, "pass"), (5.0865, "fail")]:
        assert simlab.validate(lambda *_, rate: price, black(0.28), always, 0.0025).verdict == verdict  # noqa: B023
    daily = always.rewritten(dates=np.arange(1, 253) / 252)
    assert_close(simlab.price(black(0.28), daily, simlab.MonteCarlo(paths=2**17), 0.0025), 5.0865, 0.015)


# QuantLib's FdHestonBarrierEngine on 400 times, 800 prices and 200 variances. It errs by up to 0.004.
BY_FINITE_DIFFERENCES = [("down-and-out", 90, 0, 6.7051), ("up-and-out", 125, 2, 5.9690)]


@pytest.mark.parametrize(("knock", "barrier", "rebate", "expected"), BY_FINITE_DIFFERENCES)
@pytest.mark.parametrize(
    "scheme", ["exact", *(pytest.param(name, marks=pytest.mark.slow) for name in ("qe", "euler"))]
)
def test_under_heston_the_bias_is_bounded(knock, barrier, rebate, expected, scheme):
    product = an.Barrier(SPOT, 100, 1, barrier, knock=knock, rebate=rebate)
    first = simlab.MonteCarlo(paths=4096, scheme=scheme)
    found = simlab.price(HESTON, product, first, 0.05, accuracy=0.04)
    assert_close(found, expected, 0.04, slack=0.004)
    assert 0 < found.bias < 0.04


@pytest.mark.slow
@pytest.mark.parametrize(("knock", "kind"), list(itertools.product(KNOCKS, ["call", "put"])))
def test_quantlibs_finite_differences_pass_under_heston(knock, kind):
    """Their error is of about first order in each size of their grid, so two grids are extrapolated."""
    ql = pytest.importorskip("QuantLib")
    coarse, fine = (
        simlab.validation.quantlib_pricer(ql.FdHestonBarrierEngine, 100 * n, 200 * n, 50 * n) for n in (1, 2)
    )

    def pricer(*case, rate):
        return 2 * fine(*case, rate) - coarse(*case, rate)

    assert simlab.validate(pricer, HESTON, option(SPOT, knock, kind), 0.05, tolerance=0.03).verdict == "pass"


@pytest.mark.parametrize("knock", ["down-and-out", "down-and-in"])
def test_a_call_whose_price_has_no_fourth_moment_is_sampled_as_the_put(knock, monkeypatch):
    barrier = option(SPOT, knock, rebate=2)
    plain = simlab.price(black(an.Steps([0.5, 1], [0.2, 0.4])), barrier, rate=0.1, accuracy=0.005)
    monkeypatch.setattr(continuous.ContinuousBarrierSampler, "has_moment", lambda *_: False)
    monkeypatch.setattr(continuous, "_has_carry", lambda *_: True)
    monkeypatch.setattr("simlab.simulation.factors.bridge_law.FactorBridgeLaw.is_brownian", lambda *_: False)
    as_put = simlab.price(black(an.Steps([0.5, 1], [0.2, 0.4])), barrier, rate=0.1, accuracy=0.02)
    assert_close(as_put, plain.value, 0.02, slack=4 * plain.std_error)


@pytest.mark.slow
def test_a_spot_that_reverts_is_the_limit_of_ever_more_dates():
    """Watching on n dates errs as the root of 1 / n, so two numbers of dates give the limit."""
    model, barrier = black(0.4, damping=3), an.Barrier(SPOT, 95, 1, 85, knock="down-and-out")
    paths = simlab.MonteCarlo(paths=2**17)
    few, many = (
        simlab.price(model, barrier.rewritten(dates=np.arange(1, n + 1) / n), paths, 0.05) for n in (32, 128)
    )
    noise = np.hypot(2 * many.std_error, few.std_error)
    assert noise < 0.06
    found = simlab.price(model, barrier, rate=0.05, accuracy=0.02)
    assert_close(found, 2 * many.value - few.value, 0.02, slack=4 * noise)


@pytest.mark.parametrize("dates", [None, [0, 0.5, 1]])
def test_a_barrier_that_is_hit_today_is_settled(dates):
    out = an.Barrier(an.Spot(94), 100, 1, 95, dates, knock="down-and-out", rebate=3)
    assert_close(simlab.price(HESTON, out, rate=0.05, accuracy=0.01), 3, 1e-12, 1e-12)
    knocked_in = simlab.price(HESTON, out.rewritten(knock="down-and-in"), rate=0.05, accuracy=0.01)
    assert_close(knocked_in, an.price(HESTON, out.as_european(), 0.05), 0.01)


@pytest.mark.parametrize(
    ("knock", "kind", "underlying", "dates"),
    [
        ("up-and-out", "call", FUTURE, MONTHS),
        ("down-and-out", "put", SPOT, [0, *MONTHS[:-2]]),
        ("down-and-in", "call", FUTURE, MONTHS**2),
        ("up-and-in", "put", SPOT, MONTHS),
    ],
)
def test_on_many_dates_the_integrated_normal_changes_only_the_noise(knock, kind, underlying, dates):
    sigma, damping = an.Steps([0.4, 1], [0.3, 0.9]), 0 if underlying is SPOT else 1
    stochastic = an.StochasticFactor(kappa=1, theta=0.09, sigma=sigma, rho=-0.6, v0=0.04, damping=damping)
    model = an.Model([stochastic, an.DeterministicFactor(volatility=0.1, damping=damping)])
    barrier = option(underlying, knock, kind, dates=dates, rebate=10)
    integrated, drawn = (
        simlab.price(model, barrier, simlab.MonteCarlo(paths=2**17, estimator=name, seed=seed), STEEP)
        for seed, name in enumerate(["auto", "plain"])
    )
    assert_alike(integrated, drawn, 0.06)
    assert (integrated.std_error < 0.8 * drawn.std_error).all()


def test_a_rebate_on_dates_is_paid_on_the_first_that_is_hit():
    still = black(0)
    barrier = an.Barrier(an.Spot(100), 100, 1, 104, [0.25, 0.5, 0.75], rebate=2)
    assert simlab.price(still, barrier, rate=0.1, accuracy=0.01).value == pytest.approx(2 * np.exp(-0.05))
    never = barrier.rewritten(barrier=200, knock="up-and-in")
    assert simlab.price(still, never, rate=0.1, accuracy=0.01).value == pytest.approx(2 * np.exp(-0.1))


def test_memory_does_not_grow_with_a_barriers_dates():
    def peak(count):
        barrier = an.Barrier(FUTURE, 100, 1, 120, np.arange(1, count + 1) / count)
        tracemalloc.start()
        simlab.price(HESTON, barrier, simlab.MonteCarlo(paths=4096))
        return (tracemalloc.get_traced_memory()[1], tracemalloc.stop())[0]

    peak(16)
    assert peak(1000) < 1.5 * peak(100)


class OwnBarrier(an.Barrier):
    def payoff(self, prices):
        return 2 * super().payoff(prices)


@pytest.mark.parametrize(
    ("model", "kind", "scheme", "cause"),
    [
        (an.Model([*HESTON.factors, an.JumpFactor(1, 0, 0.1)]), an.Barrier, "qe", "under jumps"),
        (HESTON, an.Barrier, "qe-m", "qe-m"),
        (HESTON, OwnBarrier, "qe", "payoff of its own"),
        (Cev(0.3), an.Barrier, "qe", "under this model"),
    ],
)
def test_what_the_bridges_would_miss_is_refused(model, kind, scheme, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        simlab.price(model, kind(FUTURE, 100, 1, 120), simlab.MonteCarlo(paths=256, scheme=scheme))


def test_greeks_at_every_moment_are_refused():
    with pytest.raises(an.InvalidArgument, match="watched at every moment"):
        simlab.greeks(HESTON, an.Barrier(FUTURE, 100, 1, 120), simlab.MonteCarlo(paths=256))


def test_it_goes_from_a_table_and_through_a_baseline(cli, tmp_path):
    always = an.Barrier(SPOT, 100, 1, 120, rebate=3)
    price = an.price(black(0.3), always, 0.05)
    (tmp_path / "book.csv").write_text(
        "type,kind,strike,expiry,spot,dividend,barrier,knock,rebate,dates,rate,volatility,price\n"
        f"barrier,call,100,1,100,2%,120,up-and-out,3,continuous,5%,30%,{price}\n"
    )
    assert cli("validate", str(tmp_path / "book.csv"), "--model", "black")[0] == 0
    simlab.testing.Baseline.record(black(0.3), always, 0.05).save(tmp_path / "baseline.json")
    stored = simlab.testing.Baseline.load(tmp_path / "baseline.json")
    assert stored.check(an.price).verdict == "pass"
    assert (
        stored.check(lambda model, option, rate: an.price(model, option.rewritten(rebate=0), rate)).verdict
        == "fail"
    )


def test_a_subclass_does_not_have_its_own_rebate_paid_twice():
    @dataclasses.dataclass(frozen=True, eq=False)
    class WithRebate(an.Barrier):
        rebate: float = 3.0

        def payoff(self, prices):
            return super().payoff(prices) + self.rebate * (prices[:, :, 0] >= self.barrier).any(axis=1)

    for knock, paid in (("up-and-out", [10, 3]), ("up-and-in", [0, 33])):
        option, prices = WithRebate(FUTURE, 100, 1, 120, [1], knock=knock), np.reshape([110, 130], (2, 1, 1))
        assert option.accrued_payoff(prices, np.ones(1)).tolist() == [paid]


@pytest.mark.slow
def test_no_interval_misses_in_an_audit_of_barriers():
    data = ValidatorAudit(models="barriers", cases=60, budget=1e8).compute(seed=0)
    assert (data.missed.sum(), data.decided_verdict) == (0, "pass")
