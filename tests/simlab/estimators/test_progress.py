import pytest

import analytic as an
import simlab
from simlab import progress
from tests.reference import MODELS

SKEWED, CALL = MODELS["skewed"], an.European(an.Future(100, 1), 100, 1)


@pytest.mark.parametrize(
    ("run", "first", "last"),
    [
        (lambda **shown: simlab.price(SKEWED, CALL, accuracy=1e-3, **shown), "to be 0.001; about", "within"),
        (
            lambda **shown: simlab.greeks(SKEWED, CALL, simlab.MonteCarlo(paths=8192), **shown),
            "delta, gamma, rho; about",
            "delta, gamma, rho, vega, theta, in",
        ),
    ],
    ids=["price", "greeks"],
)
def test_progress_is_shown_only_when_asked_for_and_changes_nothing(run, first, last, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_LOG_SECONDS", 0)
    quiet = run()
    assert last not in capsys.readouterr().err
    assert run(progress=True).identical(quiet)
    out, err = capsys.readouterr()
    assert not out
    assert first in err
    assert err.splitlines()[-1].startswith(last)
    with pytest.raises(an.InvalidArgument, match="progress"):
        run(progress="yes")


def test_a_given_number_of_paths_has_no_progress():
    with pytest.raises(an.InvalidArgument, match="only on the way to an accuracy"):
        simlab.price(SKEWED, CALL, simlab.MonteCarlo(), progress=True)
