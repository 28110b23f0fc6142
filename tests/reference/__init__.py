"""Reference figures. README.md beside this file gives their sources."""

import csv
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import analytic as an

FOLDER = Path(__file__).parent


def _cell(text):
    for kind in (float, complex):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def rows(name):
    """The rows of a table such as "damped/european", with columns as attributes."""
    with (FOLDER / f"{name}.csv").open(newline="") as file:
        return [SimpleNamespace(**{k: _cell(v) for k, v in row.items()}) for row in csv.DictReader(file)]


def black(volatility, damping=0.0):
    return an.Model([an.DeterministicFactor(volatility=volatility, damping=damping)])


def heston(kappa, theta, sigma, rho, v0, damping=0.0):
    factor = an.StochasticFactor(kappa=kappa, theta=theta, sigma=sigma, rho=rho, v0=v0, damping=damping)
    return an.Model([factor])


def lognormal_pair(volatility1, volatility2, correlation):
    def characteristic_function(u, horizon, maturities):
        a, b = volatility1 * u[0], volatility2 * u[1]
        drift = volatility1 * a + volatility2 * b
        square = (a + correlation * b) ** 2 + (1 - correlation**2) * b * b  # keeps its digits when singular
        return np.exp(-horizon * (square + 1j * drift) / 2)

    return an.CustomModel(characteristic_function)


MODELS = {
    name: an.Model(
        (an.DeterministicFactor if "volatility" in factor else an.StochasticFactor)(**factor)
        for factor in factors
    )
    for name, factors in json.loads((FOLDER / "damped/models.json").read_text()).items()
}


def _wider_factor(fields):
    kind = an.DeterministicFactor if "volatility" in fields else an.StochasticFactor
    fields = {name: an.Steps(**value) if isinstance(value, dict) else value for name, value in fields.items()}
    return an.JumpFactor(**fields) if "intensity" in fields else kind(**fields)


WIDER_MODELS = {
    name: an.Model(map(_wider_factor, factors))
    for name, factors in json.loads((FOLDER / "damped/wider_models.json").read_text()).items()
}
SCHEDULES = json.loads((FOLDER / "damped/schedules.json").read_text())


def asian(schedule, strike, **terms):
    """On the contracts and dates of one of `SCHEDULES`."""
    found = SCHEDULES[schedule]
    return an.Asian(
        list(map(an.Future, found["prices"], found["maturities"])), strike, found["dates"], **terms
    )
