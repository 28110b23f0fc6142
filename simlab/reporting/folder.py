"""A document on disk, with its figures and data beside it."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from simlab.io.files import write_bytes
from simlab.reporting.document import Document, Picture
from simlab.reporting.markdown import as_markdown
from simlab.reporting.page import as_page
from simlab.reporting.tables import as_csv

PAGES = {"report.md": as_markdown, "report.html": as_page}


def write_report(folder: Path, document: Document, tables: Mapping[str, pd.DataFrame]) -> None:
    """`tables` maps the names of CSV files to what they hold."""
    for name, table in tables.items():
        write_bytes(folder / name, as_csv(table))
    for block in (block for _, blocks in document.sections for block in blocks):
        if isinstance(block, Picture):
            write_bytes(folder / f"{block.name}.png", block.png)
    for name, written in PAGES.items():
        write_bytes(folder / name, written(document).encode(errors="replace"))
