import pickle
import sys
from pathlib import Path

import pytest

import analytic as an
from simlab.cli._pricer_options import open_pricer
from simlab.validation import load_pricer


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_a_module():
    assert load_pricer("analytic:price").function is an.price


def test_a_file_with_a_neighbour_can_be_pickled(tmp_path):
    (folder := tmp_path / "my desk").mkdir()
    (folder / "desk_constants.py").write_text("VALUE = 7")
    (folder / "json.py").write_text(
        "from desk_constants import VALUE\nclass A: price = lambda *_, rate: VALUE"
    )
    assert pickle.loads(pickle.dumps(load_pricer("my desk/json.py:A.price")))(rate=0) == 7


def test_an_edited_file_is_run_again():
    for value in (1, 2):
        Path("desk.py").write_text(f"price = lambda: {value}")
        assert load_pricer("desk.py:price")() == value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("desk.py", None), "must have the form"),
        (("a b:c", None), "must have the form"),
        (("absent.py:price", None), "No such file"),
        (("absent:price", None), "No module named"),
        (("analytic:prize", None), "prize"),
        (("math:pi", None), "not a function"),
        (("desk.py:price", None), "SystemExit: 4"),
        (("analytic:price", "echo"), "not both"),
        (("analytic:price", None, 5), "--timeout goes with --command"),
        ((None, "echo", 0), "timeout must be above 0"),
    ],
)
def test_refusals(options, message):
    Path("desk.py").write_text("raise SystemExit(4)")
    with pytest.raises(an.InvalidArgument, match=message), open_pricer(*options):
        pass
