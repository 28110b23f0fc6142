"""Vanilla surfaces and the characteristic function."""

import dataclasses

import numpy as np
import QuantLib as ql

import analytic as an
from tests import quantlib
from tests.benchmarks.bench_calibration import DAYS, STRIKES
from tests.benchmarks.bench_simulation import HESTON
from tests.benchmarks.harness import faster, slower, timed
from tests.reference import MODELS
from tests.reference.riccati import solve_riccati

SMILES = [an.European(an.Future(100, days / 365), STRIKES, days / 365) for days in DAYS]
NUDGES = np.linspace(1, 1.1, 50)


def nudged(model):
    return [
        an.Model(dataclasses.replace(f, v0=f.v0 * n, sigma=f.sigma * n) for f in model.factors)
        for n in NUDGES
    ]


def ours(model):
    models = nudged(model)
    seconds, prices = timed(
        lambda: [[an.price(each, smile) for smile in SMILES] for each in models], repeats=9
    )
    return seconds / len(models), np.array(prices[-1])


def by_quantlib(make_engine):
    model = ql.HestonModel(quantlib.heston_process(HESTON, 100))
    engine = make_engine(model)
    options = [option for smile in SMILES for option in quantlib.options(smile, engine)]
    parameters = [
        ql.Array([f.theta, f.kappa, f.sigma, f.rho, f.v0]) for each in nudged(HESTON) for f in each.factors
    ]

    def surface(values):
        model.setParams(values)
        return [option.NPV() for option in options]

    seconds, prices = timed(lambda: list(map(surface, parameters)), repeats=9)
    return seconds / len(parameters), np.reshape(prices[-1], (len(SMILES), -1))


def with_error(found, truth):
    return found[0], f"error {np.abs(found[1] - truth).max():.0e}"


def surfaces():
    truth = by_quantlib(lambda model: ql.AnalyticHestonEngine(model, 1e-14, 100_000))[1]
    peer = with_error(by_quantlib(ql.ExponentialFittingHestonEngine), truth)
    beside = "QuantLib's `ExponentialFittingHestonEngine`"
    yield faster("35 Heston vanillas, new parameters", beside, with_error(ours(HESTON), truth), peer, 1)
    for name in ("table1", "skewed", "wti_like"):
        truth = [an.price(nudged(MODELS[name])[-1], smile, method="pi1-pi2") for smile in SMILES]
        work = f"The same with two damped factors, `{name}`"
        yield slower(
            work, "that engine on one undamped factor", with_error(ours(MODELS[name]), truth), peer[:1], 3
        )


def characteristic_function():
    model, u, terms = MODELS["skewed"], np.linspace(0, 40, 4096), (1, 1.25)
    seconds, values = timed(lambda: an.characteristic_function(model, u, *terms), repeats=20)
    some = slice(31, None, 256)
    truth = an.kummer_characteristic_function(model, u[some], *terms)
    for rtol in (1e-9, 1e-10, 1e-11, 1e-12, 1e-13):  # the loosest that reaches 1e-12
        peer = timed(
            lambda rtol=rtol: np.exp([solve_riccati(model, [x], 1, [1.25], rtol) for x in u[some]]), 3
        )
        if np.abs(peer[1] - truth).max() <= 1e-12:
            break
    own, peer = (seconds / u.size, values[some]), (peer[0] / truth.size, peer[1])
    work = "A value of the characteristic function, `skewed`"
    return faster(work, "`solve_ivp` (DOP853)", with_error(own, truth), with_error(peer, truth), 5000)


def rows():
    yield from surfaces()
    yield characteristic_function()
