import sys
from pathlib import Path

import pytest

import analytic as an
from simlab.cli._pricer_options import open_pricer
from simlab.validation.pricers.names import name_of, source_of

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.mark.parametrize(
    ("options", "name"),
    [
        (("analytic:price", None), "analytic:price"),
        (("my desk/desk.py:Desk.price", None), "my desk/desk.py:Desk.price"),
        (("my desk/desk.py:unnamed", None), "my desk/desk.py:unnamed"),
        ((None, "echo 'a b'", 5), "echo 'a b'"),
    ],
)
def test_a_pricer_has_a_name_and_source_that_leads_back_to_it(options, name):
    Path("my desk").mkdir()
    Path("my desk/desk_data.py").write_text("VALUE = 7")
    Path("my desk/desk.py").write_text(
        "from desk_data import VALUE\nunnamed = lambda: VALUE\nclass Desk:\n def price(): return VALUE"
    )
    path = list(sys.path)
    with open_pricer(*options) as pricer:
        assert name_of(pricer) == name
        imports, source = source_of(pricer)
    sys.path[:] = path
    sys.modules.pop("desk_data", None)
    exec("\n".join(["import simlab", *imports]), names := {})
    again = eval(source, names)
    assert again is an.price or repr(again) == repr(pricer) or again() == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("absent.py:price", None), "No such file"),
        (("analytic:price", "echo"), "not both"),
        (("analytic:price", None, 5), "--timeout goes with --command"),
        ((None, "echo", 0), "timeout must be above 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(an.InvalidArgument, match=message), open_pricer(*options):
        pass
