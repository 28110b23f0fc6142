"""Matching a table's headings to the columns that a caller knows."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from analytic.errors import InvalidArgument
from simlab.io.tables.cells import Cell, as_text

_UNIT = re.compile(r"\(.*?\)|\[.*?\]|%|\b(?:in )?(?:pct|percent|usd)$")
_LONGEST = 200


def key(heading: Cell) -> str:
    """A heading without its case, spacing, punctuation or unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", as_text(heading)[:_LONGEST].lower().replace("_", " ")))


@dataclass(frozen=True)
class Columns:
    """What a kind of table may hold."""

    spellings: Mapping[str, Sequence[str]]
    """Each column's other headings, the likeliest first."""
    labels: frozenset[str] = frozenset()
    """The columns of free text, in which a word such as "Total" does not make a footer."""
    runs_across: Callable[[Cell], bool] = lambda heading: False
    """Whether a heading is itself a value, as the strikes across the top of a grid are."""
    prefix: str = ""
    """What the names in options start with, for a second file."""
    units: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The words that `--scale` takes for a column, for units that no one factor converts."""
    names: dict[str, str] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        others = {key(other): name for name, spellings in self.spellings.items() for other in spellings}
        object.__setattr__(self, "names", others | {key(name): name for name in self.spellings})

    def answer(self, option: str, value: str) -> str:
        """An option with one value, such as a sheet, as the user would type it for this table."""
        return f"--{option.replace('_', '-')} {shlex.quote(self.prefix + value)}"

    def name_in(self, option: str, spelled: str) -> str:
        """The column that an option means."""
        if key(spelled) not in self.names:
            known = ", ".join(list(self.spellings)[:40])
            raise InvalidArgument(f"--{option} names {spelled!r}, which is none of the columns {known}")
        return self.names[key(spelled)]

    def places(self, header: Sequence[Cell], chosen: Mapping[str, Cell]) -> dict[str, list[int]]:
        """The places whose headings fit each column, the best first. `chosen` headings fit nothing else."""
        places = {name: find(header, heading) for name, heading in chosen.items()}
        taken = {place for found in places.values() for place in found}
        keys = [key(cell) for cell in header]
        for name in dict.fromkeys(self.names[found] for found in keys if found in self.names):
            order = [found for found in map(key, (name, *self.spellings[name])) if self.names[found] == name]
            fitting = [place for place, found in enumerate(keys) if found in order and place not in taken]
            places.setdefault(name, sorted(fitting, key=lambda place: order.index(keys[place])))
        return {name: found for name, found in places.items() if found}


def find(header: Sequence[Cell], heading: Cell) -> list[int]:
    """The places of a heading that the user typed: "#3", the very text, or else one much like it."""
    typed = as_text(heading).lower()
    exact = [place for place, cell in enumerate(header) if typed and as_text(cell).lower() == typed]
    if not exact and (match := re.fullmatch(r"#([1-9]\d{0,5})", typed)):
        return [int(match[1]) - 1] if int(match[1]) <= len(header) else []
    return exact or [place for place, cell in enumerate(header) if key(heading) and key(cell) == key(heading)]
