"""The cost of a path-step, through `simlab.simulate`."""

import os
import subprocess
import sys

import llvmlite.binding
import numba
import numpy as np
import pyfeng
import QuantLib as ql

import analytic as an
import simlab
from simlab.simulation import streams, tile
from tests import quantlib
from tests.benchmarks.harness import faster, slower, timed
from tests.reference import MODELS, heston

HESTON = heston(kappa=1.5, theta=0.04, sigma=0.6, rho=-0.7, v0=0.04)  # takes both of QE's branches
CALL = an.European(an.Future(100, 1), 100, 1)
STEPS, PATHS = 100, 500_000


def remark(price, error):
    return f"price off by {price - an.price(HESTON, CALL):+.3f} ± {error:.3f}"


def simulated(model=HESTON, scheme="qe", contracts=1, steps=STEPS):
    futures = [an.Future(100, 1 + month / 12) for month in range(contracts)]
    settings = simlab.MonteCarlo(paths=PATHS, steps_per_year=steps, scheme=scheme, estimator="plain")
    return timed(lambda: simlab.simulate(model, futures, 1, settings).price.values)


def ours(scheme="qe"):
    seconds, prices = simulated(scheme=scheme)
    payoffs = np.maximum(prices - CALL.strike, 0)
    return seconds / (PATHS * STEPS), remark(payoffs.mean(), payoffs.std() / np.sqrt(PATHS))


def by_quantlib(paths=40_000):
    process = quantlib.heston_process(HESTON, 100, 0.0, ql.HestonProcess.QuadraticExponential)

    def run():
        engine = ql.MCEuropeanHestonEngine(process, "pr", timeSteps=STEPS, requiredSamples=paths, seed=1)
        (option,) = quantlib.options(CALL, engine)
        return option.NPV(), option.errorEstimate()

    seconds, found = timed(run, repeats=3)
    return seconds / (paths * STEPS), remark(*found)


def pyfeng_model(name, **options):
    (f,) = HESTON.factors
    return getattr(pyfeng, name)(f.v0, vov=f.sigma, rho=f.rho, mr=f.kappa, theta=f.theta, **options)


def by_pyfeng(paths=20_000):
    """In batches that stay in the cache, where it is quickest."""
    model, prices = pyfeng_model("HestonMcAndersen2008", n_path=paths, dt=1 / STEPS, rn_seed=1), []
    seconds, _ = timed(lambda: prices.append(model.price(100, 100, 1)), repeats=20)
    return seconds / (paths * STEPS), remark(np.mean(prices), np.std(prices, ddof=1) / np.sqrt(len(prices)))


@numba.njit
def _draw(generators, noise, count):
    for _ in range(count):
        streams.draw_noise(generators, noise)


def random_numbers_alone(count=200_000):
    generators, noise = np.zeros((1, streams.GENERATORS_SIZE), np.uint64), np.zeros(tile.NOISE_SIZE)
    streams.seed_generators(generators, streams.stream_key(0, 0, 0), 0, False)
    return (timed(lambda: _draw(generators[0], noise, count))[0] / (count * tile.LANES),)


def without_avx512():
    flags = (
        llvmlite.binding.get_host_cpu_features()
        .flatten()
        .replace("+avx512", "-avx512")
        .replace("+evex", "-evex")
    )
    script = f"import dask, {__name__} as b; dask.config.set(scheduler='synchronous'); print(b.ours()[0])"
    return (
        float(
            subprocess.check_output(
                [sys.executable, "-c", script], env=os.environ | {"NUMBA_CPU_FEATURES": flags}
            )
        ),
    )


def one_more_step(contracts):
    """Two step counts, so that the cost of writing out the prices cancels."""
    few, many = (simulated(MODELS["skewed"], contracts=contracts, steps=n)[0] for n in (STEPS, 3 * STEPS))
    return (few / (PATHS * STEPS),), ((many - few) / (2 * PATHS * STEPS),)


def rows():
    qe, peer, own = ours(), by_quantlib(), "our one-factor QE"
    yield faster("A path-step of QE", "QuantLib's `MCEuropeanHestonEngine`", qe, peer, 60)
    yield faster("The same", "PyFENG's `HestonMcAndersen2008`", qe, by_pyfeng(), 12)
    if llvmlite.binding.get_host_cpu_features().get("avx512f"):
        yield faster("The same with AVX-512 off", "QuantLib", without_avx512(), peer[:1])
    yield slower("The same", "its random numbers alone", qe[:1], random_numbers_alone())
    yield slower("A path-step of Euler", own, ours("euler"), qe[:1])
    yield slower("A path-step of QE-M", own, ours("qe-m"), qe[:1])
    (two, two_marginal), (many, many_marginal) = one_more_step(2), one_more_step(36)
    yield slower("Two damped factors, 2 contracts", own, two, qe[:1], 2.2)
    yield slower("Two damped factors, 36 contracts", own, many, qe[:1])
    yield slower("One more step with 36 contracts", "one more with 2", many_marginal, two_marginal, 1.1)
