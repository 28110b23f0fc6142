"""What a scheme is handed."""

from typing import NamedTuple

from analytic.arrays import Floats
from simlab.simulation.streams import Words


class FactorPaths(NamedTuple):
    """One factor's arrays, with a row for each tile."""

    states: Floats
    generators: Words
    noise: Floats  # room for one tile's noise
    corrections: Floats  # (tile, contract, lane): added to the log-returns, and shared by all factors


class Stretch(NamedTuple):
    """Equal steps from one date to the next."""

    steps: int
    step: float
    draws: int  # normals merged into each step's noise
    times_to_maturity: Floats  # of each contract, at the start
