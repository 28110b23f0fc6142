"""report.html in Chromium, opened as a file."""

import shutil

import pandas as pd
import pytest

from simlab.reporting.document import Code, Document, Facts, Files
from simlab.reporting.folder import write_report
from tests.browser import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the page alone, away from the files beside it. It may ask for nothing, and raise nothing."""
    events = []
    with browser.new_context(offline=True) as context:

        def open_page(folder):
            address = shutil.copy(folder / "report.html", tmp_path / "alone.html").as_uri()
            page = context.new_page()
            page.on("request", lambda request: request.url == address or events.append(request.url))
            for event in ("console", "pageerror"):
                page.on(event, lambda what: events.append(str(what)))
            page.goto(address)
            return page

        yield open_page
    assert events == []


def column(page, heading):
    table = page.locator("table", has=page.locator("td.verdict"))
    at = table.locator("th").all_text_contents().index(heading)
    return table.locator(f"tr:not([hidden]) td:nth-child({at + 1})").all_text_contents()


def test_a_validation_shows_its_verdict_and_sorts(visit, mixed, tmp_path):
    mixed.save(tmp_path / "out")
    page = visit(tmp_path / "out")
    assert page.inner_text(".banner").startswith("FAIL 3 of 7 checks failed, and 1 is inconclusive")
    assert {"What was checked", "What is guaranteed", "To run it again"} < set(
        page.locator("h2").all_inner_texts()
    )
    assert page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth > 0)") == [True]
    assert mixed.dataset.attrs["pricer"] in page.locator("td.prose").first.text_content()
    assert column(page, "verdict") == [*["fail"] * 3, "inconclusive", *["pass"] * 3]

    page.get_by_role("button", name="strike").click()
    assert column(page, "strike") == ["1", "9", "80", "90", "100", "110", "120"]
    for expected in (["5", "4", "6"], ["4", "5", "6"]):  # a blank stays last, either way
        page.get_by_role("button", name="error to").press("Enter")
        assert [check for check in column(page, "check") if check in "456"] == expected


def test_2000_checks_can_be_filtered_and_all_are_printed(visit, many, tmp_path):
    many.save(tmp_path / "out")
    assert (tmp_path / "out/report.html").stat().st_size < 1.5e6
    page = visit(tmp_path / "out")
    assert page.evaluate("document.body.scrollHeight") < 4000
    page.locator("input").fill("inconclusive")
    assert column(page, "verdict") == ["inconclusive"] * 400
    page.emulate_media(media="print")
    assert (
        page.locator("td.verdict").evaluate_all("cells => cells.filter(cell => cell.offsetHeight).length")
        == 2000
    )
    assert page.locator(".long").evaluate("box => box.scrollHeight <= box.clientHeight + 1")


@pytest.mark.parametrize(("columns", "is_parted"), [(11, False), (30, True)])
def test_a_wide_table_is_printed_whole_and_legibly(visit, tmp_path, columns, is_parted):
    table = pd.DataFrame({f"column_{n}": [1234.56, -7.5] for n in range(columns)})
    write_report(tmp_path, Document("Wide", [("Table", [table])]), {})
    page = visit(tmp_path)
    for _ in range(2):
        assert page.pdf(format="A4").startswith(b"%PDF")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") == 703
    printed = page.locator("table:visible")
    assert (printed.count() > 1) == is_parted
    assert [name for name in printed.locator("th").all_text_contents() if name != "row"] == list(table)
    assert printed.first.evaluate("table => table.currentCSSZoom") >= 0.75


def test_a_notebooks_dark_theme_leaves_the_tables_readable(browser, mixed):
    page = browser.new_page(offline=True)
    theme = "<style>#cell table { color: white } #cell tr { background: black }</style>"
    page.set_content(f'<!DOCTYPE html>{theme}<div id="cell">{mixed._repr_html_()}</div>')
    styles = page.locator("td, th").evaluate_all(
        "cells => cells.map(td => getComputedStyle(td)).map(style => [style.color, style.backgroundColor])"
    )
    assert not [ink for ink, paper in styles if ink == "rgb(255, 255, 255)" or paper == "rgba(0, 0, 0, 0)"]


def test_text_stays_text_in_every_block(visit, mixed, tmp_path):
    text = mixed.dataset.attrs["pricer"]
    table = pd.DataFrame({text: [text], "verdict": [text]})
    blocks = [text, table, Code(text), Facts({text: text}), Files([text])]
    write_report(tmp_path, Document(text, [(text, blocks)], "fail", text, [text]), {})
    page = visit(tmp_path)
    assert page.title() == f"Fail: {text}"
    assert page.text_content("article").count(text) == 12
    assert page.locator("article :is(script, img)").count() == 0
