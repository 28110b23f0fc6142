"""What Sobol nets on the coarsest level save, in the time to a root-mean-square error."""

from unittest import mock

import numpy as np

import analytic as an
import simlab
from simlab.estimators.multilevel.driver import Multilevel
from simlab.io.models import read_model
from tests.benchmarks.harness import faster, race


def beside_random(name, accuracy):
    spec = read_model(name)
    model, future = spec.build(), spec.future(1.0)
    smile = an.European(future, future.price * np.linspace(0.7, 1.3, 7), 1)

    def in_nets():
        return f"{simlab.price(model, smile, accuracy=accuracy).paths.max().item():,} paths"

    def at_random():
        with mock.patch.object(Multilevel, "_net", return_value=0):
            return in_nets()

    found = race({"nets": in_nets, "random": at_random}, rounds=2)
    return faster(f"Seven strikes to {accuracy:g}, `{name}`", "pseudo-random paths", *found.values())


def rows():
    yield beside_random("table1", 3e-5)
    yield beside_random("skewed", 3e-4)
    yield beside_random("wti-2020-07-22-joint", 1e-3)
