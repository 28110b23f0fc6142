import csv
import io
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simlab
from simlab.reporting.tables import as_csv

labels = st.text('a1=+-@,;"\r\n\t é', min_size=1, max_size=8)


def read(content, separator=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=separator))


def test_a_carriage_return_splits_no_row():
    content = as_csv(pd.DataFrame({"label": ["a\rb", "a\r=1+1", "a\r\nb"], "x": [1, -2, 3]}))
    assert content == b'label,x\n"a\rb",1\n"a\r\'=1+1",-2\n"a\r\nb",3\n'


@given(labels, st.lists(labels, min_size=1, max_size=20))
def test_labels_come_back_and_none_runs_under_any_separator(heading, column):
    table = pd.DataFrame({"x": 1, heading: column})
    content = as_csv(table)
    assert [label.replace("'", "") for _, label in read(content)] == [heading, *column]
    cells = [cell for separator in ",;\t" for row in read(content, separator) for cell in row]
    assert [cell for cell in cells if re.match(r"\s*[=+\-@]", cell)] == []
    assert table[heading].tolist() == column


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_column_may_mix_text_with_numbers_and_gaps(dtype):
    table = pd.DataFrame({"x": 1, "y": pd.Series(["=a", None, -2], dtype=dtype)})
    assert as_csv(table) == b"x,y\n1,'=a\n1,\n1,-2\n"


def test_there_is_one_csv_writer():
    sources = Path(simlab.__file__).parent.rglob("*.py")
    writers = [file for file in sources if re.search(r"to_csv|csv\.\w*[wW]riter", file.read_text("utf-8"))]
    assert [file.parts[-2:] for file in writers] == [("reporting", "tables.py")]
