import sys
from pathlib import Path

import numpy as np
import pytest

import analytic as an
import simlab
from simlab.lab.studies import _equation_prices as exact
from simlab.lab.studies.validator_audit import ValidatorAudit
from tests.equations import BACHELIER, cev_call, normal_call
from tests.reference import rows

CALL = an.European(an.Future(100, 1), [100.0], 1)
PROGRAM = """
import json, sys
for line in sys.stdin:
    volatility = json.loads(line)["model"]["parameters"]["volatility"]
    print(json.dumps({"prices": [volatility * 0.39894228]}), flush=True)
"""


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("model", ["bachelier", BACHELIER])
def test_a_parameter_can_be_swept_and_stored(model):
    study = {"name": "normal", "study": "pricing", "model": model, "products": CALL, "monte_carlo": {}}
    data = simlab.run(study | {"sweep": {"model.parameters.volatility": [10, 20]}})
    assert data.std_error.max() < 0.01
    np.testing.assert_allclose(
        data.value.values.ravel(), [normal_call(100, 100, v) for v in (100, 400)], atol=0.04
    )
    assert simlab.open_result("results/normal").identical(data)


@pytest.mark.usefixtures("no_figures")
def test_an_outside_program_reads_the_parameters():
    Path("pricer.py").write_text(PROGRAM)
    study = {
        "study": "validation",
        "model": "bachelier",
        "products": CALL,
        "command": [sys.executable, "pricer.py"],
    }
    assert simlab.run(study, out=None).verdict == "pass"


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"study": "pricing", "products": CALL}, "equations has no formula; add monte_carlo"),
        ({"study": "validation", "products": CALL}, "equations has no formula; name a pricer"),
        ({"study": "copula"}, "is given as equations, but this study needs the formulas"),
    ],
)
def test_a_study_of_formulas_refuses_them(study, message):
    with pytest.raises(an.InvalidArgument, match=message):
        simlab.run(study | {"model": "sabr"}, out=None)


def test_the_audits_formulas_give_known_values():
    for row in (row for row in rows("published/sabr") if row.source.endswith("Set I")):
        time_value = exact.sabr_time_value(row.future, row.strike, row.expiry, row.a, row.beta, row.nu)
        assert time_value + max(row.future - row.strike, 0) == pytest.approx(row.call, abs=2e-9)
    assert exact.cev(100, 90, 9, 0.5).put + 10 == pytest.approx(cev_call(100, 90, 9, 0.5))
    assert exact.cev(1, 1, 1, 2) == pytest.approx((0.39045158, 0.86770145, 0.68268949))


@pytest.mark.slow
def test_no_interval_misses_in_an_audit_of_equations():
    data = ValidatorAudit(models="equations", cases=40, budget=3e7, least_decided=0.6).compute(seed=1)
    assert (data.missed.sum(), data.decided_verdict) == (0, "pass")
