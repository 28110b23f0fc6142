"""A document as one HTML file that needs no network, or as a fragment for a notebook."""

import base64
import functools
import hashlib
import re
from importlib import resources
from typing import Any

import pandas as pd

from simlab.printable import printable
from simlab.reporting.document import Document
from simlab.reporting.tables import as_text, numeric_columns


def as_page(document: Document) -> str:
    script = (resources.files(__package__) / "templates/page.js").read_text(encoding="utf-8")
    digest = _base64(hashlib.sha256(script.encode()).digest())  # the page forbids any other script
    return _templates().get_template("page.html").render(document=document, script=script, digest=digest)


def as_fragment(document: Document) -> str:
    """With no script, and with styles that touch nothing around it."""
    return _templates().get_template("document.html").render(document=document)


@functools.cache
def _templates() -> Any:
    import jinja2  # loaded late: most runs write no page

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"base64": _base64, "printable": printable, "cells": _cells, "lines": _lines}
    templates.filters["kind"] = lambda block: (
        "Table" if isinstance(block, pd.DataFrame) else type(block).__name__
    )
    return templates


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _lines(text: str) -> str:
    return re.sub(r"\S.*", lambda line: printable(line[0]), text)


def _cells(table: pd.DataFrame) -> dict[str, Any]:
    """The text of a table, with a style for each column, and the column of verdicts if it has one."""
    heading, *rows = as_text(table)
    styles = [
        "number" if is_number else "prose" if any(len(row[at]) > 30 for row in rows) else "word"
        for at, is_number in enumerate(numeric_columns([heading, *rows]))
    ]
    verdict = heading.index("verdict") if "verdict" in heading else None
    return {"heading": heading, "rows": rows, "styles": styles, "verdict": verdict}
