"""A second model, which shares nothing with the factor model: dX = volatility sqrt(X) dW, with X = F / F(0).

It gives `Dynamics` only what it must, and is stepped by Euler's scheme.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import ncx2

from analytic.rates import RateCurve
from simlab.simulation import quantiles
from simlab.simulation.dynamics import Dynamics, Paths, Stepping
from simlab.simulation.models import dynamics_of


@dataclass(frozen=True)
class Cev:
    volatility: float


class CevPaths(Paths):
    def __init__(self, model, futures, monte_carlo, run):
        super().__init__(futures, monte_carlo, run)
        self.volatility, self.growths = model.volatility, np.ones((run.grids, len(run.numbers)))

    def advance(self, date):
        if date <= self.time:
            return
        levels = [self.run.level - 1, self.run.level][-self.run.grids :]
        steps = [self.monte_carlo.steps_at(level, self.time, date) for level in levels]
        normals = self.noise.draw(quantiles.normal_table(), 0, steps[-1])[:, : len(self.run.numbers)]
        increments = normals * np.sqrt((date - self.time) / steps[-1])
        for growth, count in zip(self.growths, steps, strict=True):
            for increment in increments.reshape(count, -1, growth.size).sum(axis=1):
                growth[:] = np.maximum(growth + self.volatility * np.sqrt(growth) * increment, 0)
        self.time = date

    def prices(self, contracts=None):
        today = self.initial_prices if contracts is None else self.initial_prices[contracts]
        return np.outer(today, self.growths)


@dataclass(frozen=True)
class CevDynamics(Dynamics):
    model: Cev

    def paths(self, futures, monte_carlo, run):
        return CevPaths(self.model, futures, monte_carlo, run)

    def stepping(self, monte_carlo):
        return Stepping(
            has_bias=True,
            is_pathwise=False,
            longest_step=0.1 / self.model.volatility**2,
            work_per_step=1.0,
            work_per_coupled_step=1.25,
            work_per_date=1.0,
        )

    def unresolved_share(self, move, step, distances):
        return np.zeros_like(distances)  # a path is calm only near 0, far from where it starts

    def surviving_share(self, horizons):
        return np.ones_like(horizons)


dynamics_of.register(Cev, CevDynamics)


def cev_price(model, product, rate=0.0):
    """Of a European or a digital, from the noncentral chi-square law (Schroder 1989)."""
    rates = RateCurve.of(rate)
    forward, scale = product.future.forward(product.expiry, rates), model.volatility**2 * product.expiry / 4
    strikes = product.strike / forward
    chance = ncx2.cdf(1 / scale, 2, strikes / scale)
    if product.type_name == "digital":
        return rates.discount(product.expiry) * (chance if product.kind == "call" else 1 - chance)
    call = ncx2.sf(strikes / scale, 4, 1 / scale) - strikes * chance
    return rates.discount(product.expiry) * forward * (call if product.kind == "call" else call - 1 + strikes)
