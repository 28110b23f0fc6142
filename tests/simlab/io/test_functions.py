import functools
import math
import pickle
import sys
from pathlib import Path

import pytest

import analytic as an
from simlab.io.functions import NamedFunction, function_name, load_function

pytestmark = pytest.mark.usefixtures("empty_folder")


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def test_a_file_is_found_with_its_neighbours_and_read_again_when_it_changes():
    write("a b/my-desk.py", "import io_neighbour\ndef price(): return io_neighbour.LEVEL")
    write("a b/io_neighbour.py", "LEVEL = 1")
    function = load_function("my-desk.py:price", Path("a b"))
    assert function() == 1
    assert load_function(function_name(function)) is function
    write("a b/my-desk.py", "def price(): return 2")
    assert load_function("a b/my-desk.py:price")() == 2


def test_modules_of_one_name_in_two_folders_are_not_mistaken_for_each_other():
    for folder in "ab":
        write(f"{folder}/io_twin.py", f"def price(): return {folder!r}")
        write(f"{folder}/io_twins/__init__.py", f"def price(): return {folder!r}")
    assert [load_function("io_twin:price", Path(folder))() for folder in "aba"] == list("aba")
    assert load_function("io_twins:price", Path("a"))() == "a"
    with pytest.raises(an.InvalidArgument, match="io_twins is imported from"):
        load_function("io_twins:price", Path("b"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("math.sqrt", "must have the form"),
        ("math:pi", "not a function"),
        ("math:root", "there is no root in it"),
        ("absent.py:price", "FileNotFoundError"),
        ("broken.py:price", "SystemExit: 3"),
        ("<lambda>", "has no name"),
    ],
)
def test_a_bad_name_gets_its_cause(name, message):
    write("broken.py", "def price(): pass\nraise SystemExit(3)")
    for _ in range(2):
        with pytest.raises(an.InvalidArgument, match=message):
            load_function(name)


def test_a_name_is_given_only_if_it_leads_to_the_very_object():
    wrapper = functools.wraps(math.sqrt)(lambda x: math.sqrt(x) + 1)
    functions = [math.sqrt, wrapper, lambda: 0, functools.partial(math.sqrt), Path().exists]
    assert list(map(function_name, functions)) == ["math:sqrt", "<sqrt>", "<lambda>", "<partial>", "<exists>"]


def test_a_named_function_is_imported_when_first_called():
    write("io_late.py", "def double(x): return 2 * x")
    function = pickle.loads(pickle.dumps(NamedFunction("io_late:double")))
    assert "io_late" not in sys.modules
    assert function(2) == 4
