"""Every cell of an experiment, checked and named by its content before any work starts."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np

from simlab.lab.spec.experiment import Experiment, Index
from simlab.lab.study import MonteCarloSpec, Study
from simlab.lab.versions import code_version


@dataclass(frozen=True, slots=True)
class Cell:
    index: Index
    seed: int
    key: str
    cost: float


def plan(experiment: Experiment) -> list[Cell]:
    return [_cell(experiment, index) for index in np.ndindex(experiment.shape)]


def _cell(experiment: Experiment, index: Index) -> Cell:
    study, digests = experiment.cell(index)
    try:
        cost = max(float(study.cost()), 1e-4)
    except ValueError as error:
        raise experiment.document.error(("monte_carlo",), str(error).removeprefix("monte_carlo ")) from None
    # Defaults are left out, so that a field added in a later release moves no seed.
    content = experiment.header.study + study.model_dump_json(exclude_defaults=True)
    seeded = experiment.header.study + _with_qe_unnamed(study).model_dump_json(exclude_defaults=True)
    # 48 bits survive a spreadsheet. Code stays out of the seed: a mended pricer meets the same paths.
    seed = int.from_bytes(hashlib.sha256(seeded.encode()).digest()[:6])
    key = hashlib.sha256(json.dumps([content, digests, code_version()]).encode()).hexdigest()[:32]
    return Cell(index, seed, key, cost)


def _with_qe_unnamed(study: Study) -> Study:
    """QE was every study's default when seeds were first stored, so naming it must not move them."""
    named = {name: item for name, item in study if isinstance(item, MonteCarloSpec) and item.scheme == "qe"}
    unnamed = {name: item.model_copy(update={"scheme": None}) for name, item in named.items()}
    return study.model_copy(update=unnamed)
