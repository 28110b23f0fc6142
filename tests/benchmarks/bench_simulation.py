"""The cost of a path-step, through `simlab.simulate`."""

import os
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

import llvmlite.binding
import numba
import numpy as np
import pyfeng
import QuantLib as ql

import analytic as an
import simlab
from simlab.simulation import streams, tile
from tests import quantlib
from tests.benchmarks.harness import faster, race, slower
from tests.reference import MODELS, heston

HESTON = heston(kappa=1.5, theta=0.04, sigma=0.6, rho=-0.7, v0=0.04)  # takes both of QE's branches
FELLER = heston(kappa=1.5, theta=0.04, sigma=0.3, rho=-0.7, v0=0.04)  # takes only the quadratic one
CALL = an.European(an.Future(100, 1), 100, 1)
STEPS = 252


class Entrant(NamedTuple):
    run: Callable
    path_steps: int
    remark: Callable = lambda result: ""


def remark(model, samples, error=None):
    error = np.std(samples, ddof=1) / np.sqrt(np.size(samples)) if error is None else error
    return f"price off by {np.mean(samples) - an.price(model, CALL):+.3f} ± {error:.3f}"


def ours(model=HESTON, scheme="qe", contracts=1, steps=STEPS, paths=131_072):
    futures = [an.Future(100, 1 + month / 12) for month in range(contracts)]
    settings = simlab.MonteCarlo(paths=paths, steps_per_year=steps, scheme=scheme, estimator="plain")
    return Entrant(
        lambda: simlab.simulate(model, futures, 1, settings).price.values,
        paths * steps,
        lambda prices: remark(model, np.maximum(prices[:, 0, 0] - CALL.strike, 0)),
    )


def by_quantlib(model, paths=4000):
    process = quantlib.heston_process(model, 100, 0.0, ql.HestonProcess.QuadraticExponential)

    def run():
        engine = ql.MCEuropeanHestonEngine(process, "pr", timeSteps=STEPS, requiredSamples=paths, seed=1)
        (option,) = quantlib.options(CALL, engine)
        return option.NPV(), option.errorEstimate()

    return Entrant(run, paths * STEPS, lambda found: remark(model, *found))


def pyfeng_model(name, model=HESTON, **options):
    (f,) = model.factors
    return getattr(pyfeng, name)(f.v0, vov=f.sigma, rho=f.rho, mr=f.kappa, theta=f.theta, **options)


def by_pyfeng(model, paths=20_000):
    """In batches that stay in the cache, where it is quickest."""
    peer, prices = pyfeng_model("HestonMcAndersen2008", model, n_path=paths, dt=1 / STEPS, rn_seed=1), []
    return Entrant(
        lambda: prices.append(peer.price(100, 100, 1)), paths * STEPS, lambda _: remark(model, prices)
    )


@numba.njit
def _draw(generators, noise, count):
    for _ in range(count):
        streams.draw_noise(generators, noise, 1)


def random_numbers(count=400_000):
    generators, noise = np.zeros((1, streams.GENERATORS_SIZE), np.uint64), streams.Normals.empty()
    streams.seed_generators(generators, streams.stream_key(0, 0, 0), 0, False)
    return Entrant(lambda: _draw(generators[0], noise, count), count * tile.LANES)


def per_step(**entrants):
    """Seconds a path-step, and the remark on accuracy."""
    found = race({name: entrant.run for name, entrant in entrants.items()})
    return {name: (found[name][0] / e.path_steps, e.remark(found[name][1])) for name, e in entrants.items()}


def without_avx512():
    """In a new process, since numba fixes its target on import."""
    flags = llvmlite.binding.get_host_cpu_features().flatten()
    times = "(seconds for seconds, _ in per_step(a=ours(), b=by_quantlib(HESTON)).values())"
    script = f"from {__name__} import *; print(*{times})"
    settings = {"NUMBA_CPU_FEATURES": flags.replace("+avx512", "-avx512"), "DASK_SCHEDULER": "synchronous"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | settings)
    return [(float(seconds),) for seconds in printed.split()]


def beside_peers():
    for name, model in (("Feller condition met", FELLER), ("Feller condition broken", HESTON)):
        entrants = {
            "a": ours(model),
            "b": by_quantlib(model),
            "c": by_pyfeng(model),
            "d": ours(model, "exact"),
        }
        qe, first, second, exact = per_step(**entrants).values()
        yield faster(f"A path-step of QE, {name}", "QuantLib's `MCEuropeanHestonEngine`", qe, first, 70)
        yield faster("The same", "PyFENG's `HestonMcAndersen2008`", qe[:1], second, 12)
        yield slower(f"An exact step, {name}", "our QE", exact, qe[:1], 2)
    if llvmlite.binding.get_host_cpu_features().get("avx512f"):
        yield faster("The same with AVX-512 off", "QuantLib", *without_avx512())


def beside_our_qe():
    curves = {f"{n}/{k}": ours(MODELS["skewed"], "qe", n, k * STEPS, 32_768) for n in (2, 36) for k in (1, 4)}
    found = per_step(noise=random_numbers(), **{s: ours(scheme=s) for s in ("qe", "euler", "qe-m")}, **curves)
    qe, beside = found["qe"][:1], "our one-factor QE"
    yield slower(
        "A path-step of QE, Feller condition broken", "its random numbers alone", qe, found["noise"], 2
    )
    yield slower("A path-step of Euler", beside, found["euler"], qe)
    yield slower("A path-step of QE-M", beside, found["qe-m"], qe)
    yield slower("Two damped factors, 2 contracts", beside, found["2/1"], qe, 2.2)
    yield slower("Two damped factors, 36 contracts", beside, found["36/1"], qe)
    # Between two step counts the cost of writing out the prices cancels.
    few, many = (((4 * found[f"{n}/4"][0] - found[f"{n}/1"][0]) / 3,) for n in (2, 36))
    yield slower("One more step with 36 contracts", "one more with 2", many, few, 1.1)


def rows():
    yield from beside_peers()
    yield from beside_our_qe()
