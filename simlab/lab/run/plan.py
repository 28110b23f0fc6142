"""Every cell of an experiment, checked and named by its content before any work starts."""

import enum
import hashlib
import json
import math
from dataclasses import dataclass

import numpy as np

from analytic.errors import InvalidArgument
from simlab.io.functions import NamedFunction
from simlab.lab.spec.experiment import Experiment, Index
from simlab.lab.store.stacking import check_size
from simlab.lab.study import MonteCarloSpec, Study
from simlab.lab.versions import code_version, function_digest


class Reuse(enum.Enum):
    """When a cell may come from the cache. The values are what `--dry-run` says of one that is there."""

    ALWAYS = "cached"
    ON_SAME_ANSWERS = "cached, if the pricer's answers are the same"
    NEVER = "never cached"


@dataclass(frozen=True, slots=True)
class Cell:
    index: Index
    seed: int
    key: str
    cost: float
    size: int
    reuse: Reuse
    travels: bool  # a payoff given as an object does not: a copy of it elsewhere might pay otherwise
    code: tuple[tuple[NamedFunction, str], ...]  # what a worker must import, and its digest here


def plan(experiment: Experiment) -> list[Cell]:
    cells, largest = [], 0
    for index in np.ndindex(experiment.shape):
        cells.append(_cell(experiment, index))
        largest = max(largest, cells[-1].size)  # every cell is padded to this
        try:
            check_size(largest * math.prod(experiment.shape))
        except InvalidArgument as error:
            raise experiment.document.error(("sweep",), str(error)) from None
    return cells


def _cell(experiment: Experiment, index: Index) -> Cell:
    study, context = experiment.cell(index)
    try:
        cost = max(float(study.cost()), 1e-4)
    except ValueError as error:
        raise experiment.document.error(("monte_carlo",), str(error).removeprefix("monte_carlo ")) from None
    # Defaults are left out, so that a field added in a later release moves no seed.
    seeded = experiment.header.study + _with_qe_unnamed(study).model_dump_json(exclude_defaults=True)
    # 48 bits survive a spreadsheet. Code stays out of the seed: a mended pricer meets the same paths.
    seed = int.from_bytes(hashlib.sha256(seeded.encode()).digest()[:6])
    content = [experiment.header.study, study.model_dump_json(), context.digests, context.names]
    key = hashlib.sha256(json.dumps([*content, code_version()]).encode()).hexdigest()[:32]

    payoffs, pricer = study.payoffs(), study.judged()
    reuse = Reuse.NEVER if payoffs else Reuse.ALWAYS if pricer is None else Reuse.ON_SAME_ANSWERS
    travels = all(isinstance(payoff, NamedFunction) for payoff in payoffs)
    named = (function for function in (*payoffs, pricer) if isinstance(function, NamedFunction))
    code = tuple(
        (function, context.load(function_digest, function.name)) for function in dict.fromkeys(named)
    )
    return Cell(index, seed, key, cost, study.size(), reuse, travels, code)


def _with_qe_unnamed(study: Study) -> Study:
    """QE was every study's default when seeds were first stored, so naming it must not move them."""
    named = {name: item for name, item in study if isinstance(item, MonteCarloSpec) and item.scheme == "qe"}
    unnamed = {name: item.model_copy(update={"scheme": None}) for name, item in named.items()}
    return study.model_copy(update=unnamed)
