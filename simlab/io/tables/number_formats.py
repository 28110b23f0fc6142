"""Whether a workbook's number format shows a cell as a percentage (ECMA-376 part 1, section 18.8.31).

A format has up to four sections with ; between them: for numbers above 0, below 0 and at 0, and for text. The
first two may state conditions of their own, such as [<1]. A % multiplies the number by 100, unless it is only
text: in quotes, in brackets, or after a backslash, or after the _ or * that makes padding of a character.
"""

import functools
import operator
import re
from typing import NamedTuple

_TOKEN = re.compile(r""""[^"]*"?|\[[^\]]*\]?|[\\_*].|.""", re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?) *\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
# How each section compares a number with 0, by the number of sections.
_BY_SIGN: dict[int, list[str | None]] = {0: [], 1: [None], 2: [">=", None], 3: [">", "<", None]}


class _Section(NamedTuple):
    has_percent: bool
    comparison: str | None  # None if it takes every number that the sections before it leave
    limit: float

    def takes(self, number: float) -> bool:
        return self.comparison is None or _COMPARISONS[self.comparison](number, self.limit)


def shows_percent(number_format: str, number: float) -> bool:
    return next((section.has_percent for section in _sections(number_format) if section.takes(number)), False)


@functools.lru_cache
def _sections(number_format: str) -> list[_Section]:
    """Those for numbers."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    parts = [tokens for tokens in parts[:3] if "@" not in tokens]
    sections = []
    for tokens, comparison in zip(parts, _BY_SIGN[len(parts)], strict=True):
        if condition := next(filter(None, map(_CONDITION.fullmatch, tokens)), None):
            sections.append(_Section("%" in tokens, condition[1], float(condition[2])))
        else:
            sections.append(_Section("%" in tokens, comparison, 0.0))
    return sections
