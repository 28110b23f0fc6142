"""What a report says, apart from how it is written. All its text is plain, and each writer escapes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures: TypeAlias = Iterator[tuple[str, "Figure"]]  # a file name without its suffix, and the figure
Tables: TypeAlias = Iterator[tuple[str, pd.DataFrame]]  # a heading, and the table


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the suffix
    png: bytes
    caption: str = ""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Facts:
    values: Mapping[str, str]  # by name


@dataclass(frozen=True)
class Files:
    """Links to files beside the report."""

    names: Sequence[str]


Block: TypeAlias = str | pd.DataFrame | Picture | Code | Facts | Files  # a `str` is a paragraph
Section: TypeAlias = tuple[str, Sequence[Block]]  # a heading, and what stands under it


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]  # one with no blocks is left out
    verdict: str | None = None
    summary: str = ""  # follows the verdict
    notes: Sequence[str] = ()  # paragraphs before the first section
    appendix: Sequence[Section] = ()  # for HTML only: too long for a page that cannot sort or scroll
