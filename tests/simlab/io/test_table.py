import datetime
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic import InvalidArgument
from simlab.io.tables import account, workbook
from simlab.io.tables.cells import date_readings, number_readings
from simlab.io.tables.format import TableFormat
from simlab.io.tables.headings import Columns
from simlab.io.tables.table import read_table
from simlab.market.reading.shapes import KINDS

COLUMNS = Columns({"expiry": [], "strike": ["strike_price"], "kind": ["type"], "vol": []})
CLEAN = "expiry,strike,kind,vol\n2024-05-16,70.5,put,0.385\n2024-06-03,1250,call,0.35\n"
VALUES = (
    [datetime.date(2024, 5, 16), datetime.date(2024, 6, 3)],
    [70.5, 1250],
    ["put", "call"],
    [0.385, 0.35],
)


@pytest.fixture
def table(tmp_path):
    def read(content, **form):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, COLUMNS, TableFormat(**form))

    return read


def values(table):
    vols = table.fractions("vol", plain=3, percent=5).round(12).tolist()
    read = table.times("expiry"), table.numbers("strike").tolist(), table.words("kind", KINDS), vols
    table.refuse_faults()
    return read


def dated(first, second):
    return CLEAN.replace("2024-05-16", first).replace("2024-06-03", second)


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: f"{title}\n{CLEAN}".encode(name) for name, title in (("cp1252", "Café"), ("cp932", "原油表"))},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "quoted": re.sub(r"[^,\n]+", r' "\g<0>"', CLEAN).replace("1250", "1,250"),
    "markdown": "|"
    + CLEAN.replace(",", " | ").replace("vol\n", "vol\n---|---|:-:|---\n").replace("\n", "|\n|"),
    "titles and footers": f"Options, by strike\nOn:,2024-03-14\n\n{CLEAN},,,\nTotal,1320.5,,\nSource: desk",
    "empty rows": CLEAN.replace("\n", ",\n \n"),
    "header again": CLEAN.replace("2024-06", "expiry,strike,kind,vol\n2024-06"),
    "headings": CLEAN.replace("expiry,strike,kind,vol", " EXPIRY ,Strike Price ($),Type,Vol"),
    "keywords": CLEAN.replace("put", " P").replace("call", "Ｃall."),
    "currency": CLEAN.replace("70.5", "$70.50").replace("1250", "1\u202f250 USD"),
    "percent signs": CLEAN.replace("0.385", "38.5%").replace("0.35", "35 %"),
    "bare percent": CLEAN.replace("0.385", "38.5").replace("0.35", "35"),
    "row of units": CLEAN.replace("vol\n", "vol\n,cents,,\n")
    .replace("70.5", "7050")
    .replace("1250", "125000"),
    "day first": dated("16/05/2024", "03/06/2024"),
    "month first": dated("5/16/24", "6/3/24"),
    "month names": dated("16-May-24", '"June 3rd, 2024"'),
    "compact and timed": dated("20240516", "2024-06-03T14:30:00Z"),
    "serial numbers": dated("45428", "45446.5"),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them_give_the_same_values(table, name):
    assert values(table(SAVED[name])) == VALUES


def test_day_and_month_are_not_guessed(table):
    content = dated("2024-05-16", "03/06/2024")
    with pytest.raises(InvalidArgument, match=r"line 3.*--date-order day-first"):
        values(table(content))
    assert values(table(content, date_order="day-first")) == VALUES


def test_the_decimal_mark_is_not_guessed(table):
    content = "strike;kind\n1,250;put\n"
    with pytest.raises(InvalidArgument, match=r"1250.0 \(--decimal point\) or 1.25 \(--decimal comma\)"):
        table(content).numbers("strike")
    assert table(content, decimal="point").numbers("strike") == [1250]
    assert table(content, decimal=",").numbers("strike") == [1.25]


@pytest.mark.parametrize(
    ("heading", "form", "expected"),
    [("vol", {"percent": "vol"}, 0.04), ("vol", {"fraction": ["vol"]}, 4), ("Vol (%)", {}, 0.04)],
)
def test_percent_is_not_guessed(table, heading, form, expected):
    with pytest.raises(InvalidArgument, match=r"line 2: vol 4 .* --percent vol or --fraction vol"):
        table("strike,vol\n1,4\n").fractions("vol", plain=3, percent=5)
    assert table(f"strike,{heading}\n1,4\n", **form).fractions("vol", plain=3, percent=5) == [expected]


def test_times_may_be_years_tenors_or_in_the_headings_unit(table):
    assert table("expiry,strike\n0.25,1\n3M,1\n73 days,1\n2Y,1").times("expiry") == [0.25, 0.25, 0.2, 2]
    assert table("Expiry (months),strike\n6,1\n").times("expiry") == [0.5]


def test_each_unreadable_row_gets_its_reason(table):
    read = table("strike,kind,vol\n#N/A,put,1\n,put,1\n70,5,put,1\ninf,put,1\n80,pot,1\n90,call,1\n")
    assert np.isnan(read.numbers("strike")).tolist() == [True, True, False, True, False, False]
    read.words("kind", KINDS)
    assert {read.lines[row]: fault for row, fault in read.faults.items()} == {
        2: "strike '#N/A' is not a number",
        3: "strike is empty",
        4: "has 4 fields, but the header has 3",
        5: "strike 'inf' is not a number",
        6: "kind 'pot' is not call or put",
    }
    with pytest.raises(InvalidArgument, match=r"line 2: strike .* 4 more rows"):
        read.refuse_faults()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("expiry,strike\n\n", "no rows of data"),
        ("1,2\n3,4\n", "no header row"),
        (bytes(range(256)), "no header row"),
        ("strike,kind,Strike\n1,put,2\n", "two columns headed 'strike'"),
        (f"{CLEAN}\nkind,strike,vol\nput,1,0.3\n", "tables under line 1 and line 5"),
        (CLEAN.replace("put", '"put'), "line 2: .* quotation mark is left open"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx or .csv"),
    ],
)
def test_what_is_no_table_is_named(table, content, message):
    with pytest.raises(InvalidArgument, match=message):
        table(content).numbers("strike")


def test_workbooks_keep_their_types_and_name_their_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    for title in ("Monday", "Tuesday"):
        sheet = book.create_sheet(title)
        for row in (["Quotes"], [], list(COLUMNS.spellings), *zip(*VALUES, strict=True)):
            sheet.append(row)
    sheet["D4"], sheet["D4"].number_format = 4.0, "0%"
    sheet.merge_cells("A4:A5")
    book.save(path)
    with pytest.raises(InvalidArgument, match="Monday, Tuesday: choose one with --sheet"):
        read_table(path, COLUMNS)
    assert values(read_table(path, COLUMNS, TableFormat(sheet="monday"))) == VALUES
    dates, _, _, vols = values(read_table(path, COLUMNS, TableFormat(sheet="Tuesday")))
    assert (dates, vols) == ([VALUES[0][0]] * 2, [4.0, 0.35])


def saved_workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("number_format", "number", "expected"),
    [
        *((text, 3.5, 0.035) for text in ("0.0", "0.0_%", "0.0*%", '0.0"%"', r"0.0\%", "0.0[$%-409]")),
        *(
            (text, 3.5, 3.5)
            for text in ("0.0%", "0.0%_)", "0.0__%", r"0.0\\%", '0.0_"%', '"a;b"0%', "[Red]0%")
        ),
        ("0.0;-0.0%", 3.5, 0.035),
        ("0.0;-0.0%", -3.5, -3.5),
        ("0.0;-0.0;0%;@", 3.5, 0.035),
        ("0.0%;@", -3.5, -3.5),
        ("[<1]0.0%;0.0", 3.5, 0.035),
        ("[>=1]0.0%;0.0", 3.5, 3.5),
    ],
)
def test_only_a_percent_sign_that_multiplies_marks_a_percentage(tmp_path, number_format, number, expected):
    book = openpyxl.Workbook()
    book.active.append(["strike", "vol"])
    book.active.append([70, number])
    book.active["B2"].number_format = number_format
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx", COLUMNS).fractions("vol", 1, 1) == pytest.approx([expected])


def test_a_formula_with_no_stored_value_is_named(tmp_path):
    path = saved_workbook(tmp_path / "book.xlsx", ["strike", "vol"], [70, 0.3], ["=A2+5", None])
    read = read_table(path, COLUMNS)
    read.numbers("strike", optional=True)
    with pytest.raises(InvalidArgument, match="line 3: strike is a formula with no stored value"):
        read.refuse_faults()


def test_a_workbook_past_the_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    path = saved_workbook(tmp_path / "book.xlsx", ["strike", "vol"], *[[70, 0.3]] * 9)
    monkeypatch.setattr(workbook, "MAX_CELLS", 20)
    assert len(read_table(path, COLUMNS)) == 9
    monkeypatch.setattr(workbook, "MAX_CELLS", 19)
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *_, **__: pytest.fail("parsed"))
    with pytest.raises(InvalidArgument, match="past the limit of 19 cells"):
        read_table(path, COLUMNS)


def test_a_line_break_in_a_label_splits_no_row(table, tmp_path):
    assert table('kind,strike\n"a\rb",1\n"c\r\nd",2\n').texts("kind") == ["a b", "c d"]
    path = saved_workbook(tmp_path / "book.xlsx", ["kind", "strike"], ["a_x000D_\nb", 1])
    assert read_table(path, COLUMNS).texts("kind") == ["a b"]


@pytest.mark.parametrize(
    "label", ["Total", "Total return", "Average price", "Notes desk", "#4 book", "Source"]
)
def test_a_label_like_a_footers_drops_no_row(table, label):
    read = table(f"desk,expiry,strike,kind,vol\nOil,1,70,put,0.3\n{label},1,80,put,0.3\nTotal,,150,,\n")
    assert read.numbers("strike").tolist() == [70, 80]
    assert account.notes(read) == [
        "table.csv: 1 line left out as footers or comments (line 4): 'Total, 150'."
    ]


LINES = [
    "Oil,1,70,put,0.3",
    "Total return,1,,put,0.3",
    "Total,,150,,",
    "# a remark",
    "desk,expiry,strike,kind,vol",
    "Mean,1,70,put,0.3",
    "Average,,70,put,0.3",
    "Prices are indicative",
    "7",
]


@given(st.lists(st.sampled_from(LINES), max_size=8))
def test_every_line_is_a_row_or_is_named(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "lines.csv"
    path.write_text("\n".join(["Title", "desk,expiry,strike,kind,vol", LINES[0], *lines]))
    read = read_table(path, COLUMNS)
    left_out = [skipped.line for skipped in read.layout.skipped]
    assert sorted([2, *read.lines, *left_out]) == list(range(1, len(lines) + 4))
    assert {line for line, text in enumerate(lines, 4) if "put" in text} <= set(read.lines)


def test_options_name_supply_scale_and_choose(table):
    text = "Desk,Months,K,vol\nOil 1,6,7050,0.3\nGas,6,250,0.5\nOil 2,3,8000,\n"
    read = table(
        text,
        column={"expiry": "months", "strike": "#3"},
        constant=["kind=put", "vol=40%"],
        scale={"strike": 0.01, "expiry": "months"},
        where="desk=oil*",
    )
    assert values(read) == ([0.5, 0.25], [70.5, 80], ["put", "put"], [0.3, 0.4])
    reading = " ".join(account.reading(read))
    assert all(part in reading for part in ("strike from 'K' (times 0.01)", "kind = put", "Not read: Desk"))
    assert "1 line left out by --where (line 3)" in account.notes(read)[0]


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"column": "strike=K"}, "--column names 'K', but .* has expiry, strike"),
        ({"column": "stirke=strike"}, "none of the columns expiry, strike"),
        ({"column": "strike"}, "--column needs NAME=HEADING"),
        ({"constant": "kind=put"}, "has none in its column kind; to replace that column, add --column kind="),
        ({"scale": "strike=big"}, "--scale needs a number"),
        ({"scale": "vol=2"}, "--scale vol=2 has no effect"),
        ({"where": "kind=future"}, "leaves no row .* whose kind is put, call"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(table, form, message):
    with pytest.raises(InvalidArgument, match=message):
        table(CLEAN, **form).refuse_idle_options()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("strike,vol\n100 101,0.3", [100, 101]),
        ('strike,vol\n"100,101",0.3', [100, 101]),
        ('strike,vol\n"[60.5, 61]",0.3', [60.5, 61]),
        ("strike;vol\n60,5 61;0,3", [60.5, 61]),
        ("strike;vol\n60,5;0,3", [60.5]),
    ],
)
def test_a_cell_may_hold_a_list(table, text, expected):
    read = table(text)
    assert read.entries("strike", read.cells("strike")[0], read.number) == expected


@pytest.mark.parametrize("text", ["-0.25", "(0.25)", "0.25-", "\u22120.25", "-$0.25", "-25%"])
def test_spellings_of_a_negative_number(table, text):
    assert table(f"strike,kind\n{text},put").numbers("strike") == [-0.25]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_reads_back(number):
    assert number_readings(repr(number))["."] == number
    assert number_readings(repr(number).replace(".", ","))[","] == number


@given(st.text("0123456789.,-+e%$/ ()'T:May", max_size=14))
def test_no_cell_gives_a_crash_or_an_infinity(text):
    assert np.isfinite(list(number_readings(text).values())).all()
    assert all(isinstance(date, datetime.date) for date in date_readings(text).values())
