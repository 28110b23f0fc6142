"""An experiment's report: what failed, then the study's tables and figures, then how it was made."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from simlab.lab.results import tables
from simlab.lab.store import conventions
from simlab.reporting.document import Block, Code, Document, Facts, Files, Picture, Section, Tables
from simlab.reporting.junit import Case
from simlab.reporting.tables import counted, shown_as
from simlab.validation.engine.settings import ALPHA
from simlab.validation.report.page import guarantee

ROWS = 40
_PAGE_ROWS = 5000
_LONGEST_SPEC = 20_000  # characters


def summary(data: xr.Dataset) -> str:
    """Such as "6 cells; checks: 2 fail, 16 pass"."""
    cells, crashed = data.cell_status.size, conventions.crashed_cells(data)
    warned = int((data.cell_message != "").sum()) - crashed
    parts = [counted(cells, "cell")]
    parts += [f"{count:,} {what}" for count, what in ((crashed, "crashed"), (warned, "warned")) if count]
    counts = [f"{count:,} {verdict}" for verdict, count in reversed(conventions.verdict_counts(data).items())]
    return ", ".join(parts) + (f"; checks: {', '.join(counts)}" if counts else "")


def troubles(data: xr.Dataset) -> Tables:
    """What a reader must see first, the worst first."""
    crashed = data.cell_status == "crashed"
    yield from _checks(data, "fail", "Failed checks")
    yield from _listed("Crashed cells", data, ["cell_seed", "cell_message"], crashed)
    yield from _checks(data, "inconclusive", "Inconclusive checks")
    yield from _listed("Warnings", data, ["cell_message"], (data.cell_message != "") & ~crashed)


def _checks(data: xr.Dataset, verdict: str, heading: str) -> Tables:
    for name in conventions.verdict_names(data):
        title = ": ".join(filter(None, (heading, _subject(name))))
        yield from _listed(title, data, _beside(data, name), data[name] == verdict)


def _subject(verdict_name: str) -> str:
    return verdict_name.removesuffix("verdict").removesuffix("_")


def _beside(data: xr.Dataset, name: str) -> list[str]:
    """The variables that go with a verdict: those of its shape, and of its subject if there are any."""
    (group,) = (names for names in tables.groups(data).values() if name in names)
    others = [other for other in group if other != name]
    return [other for other in others if other.startswith(_subject(name))] or others


def _listed(heading: str, data: xr.Dataset, names: Sequence[str], chosen: xr.DataArray) -> Tables:
    if count := int(chosen.sum()):
        shown = f"the first {ROWS} of {count:,}" if count > ROWS else count
        yield f"{heading} ({shown})", _without_blank_columns(tables.rows(data, names, chosen, ROWS))


def _without_blank_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table.notna() & (table != "")).any()]


def default_tables(data: xr.Dataset) -> Tables:
    for names in list(tables.groups(data).values())[:1]:
        table = tables.tidy(data, names, ROWS + 1)
        yield (
            "Values" if len(table) <= ROWS else f"Values (the first {ROWS} rows of result.csv)",
            table[:ROWS],
        )


def compose(
    data: xr.Dataset,
    shown: Sequence[tuple[str, pd.DataFrame]],
    pictures: Sequence[Picture],
    files: Sequence[str],
    faults: Sequence[str],
) -> Document:
    spec = json.loads(data.attrs["spec"])
    sections: list[Section] = [*((heading, [table]) for heading, table in shown), ("Figures", pictures)]
    if conventions.verdict_names(data) and any(
        str(name).endswith("lower") for name in data
    ):  # by the validator
        is_swept = "alpha" in json.dumps(spec.get("sweep"))
        sections.append(guarantee(None if is_swept else spec.get("alpha", ALPHA)))
    has_checks = any("verdict" in table for _, table in shown)
    return Document(
        data.attrs["name"],
        [*sections, ("Files", [Files(files)]), ("How it was made", _provenance(data, spec))],
        conventions.overall_verdict(data) or "done",
        summary(data),
        [text for text in (data.attrs["description"], *faults) if text],
        [] if has_checks and not conventions.sweep_dims(data) else list(_all_checks(data)),
    )


def cases(data: xr.Dataset, faults: Sequence[str]) -> Iterator[Case]:
    """One for each check, and one for each cell that crashed. With no checks, one for every cell."""
    for name in conventions.verdict_names(data):
        beside = _beside(data, name)
        for row in tables.rows(data, [name, *beside], data[name] != "").to_dict("records"):
            verdict = row.pop(name)
            found = {key: row.pop(key) for key in beside}
            yield Case(f"{_subject(name) or 'check'}: {_pairs(row)}", verdict, _pairs(found))
    listed = (data.cell_status == "crashed") | (not conventions.verdict_counts(data))
    for row in tables.rows(data, ["cell_status", "cell_message"], listed).to_dict("records"):
        status, message = row.pop("cell_status"), row.pop("cell_message")
        yield Case(f"cell: {_pairs(row) or 'ran'}", "crashed" if status == "crashed" else "pass", message)
    yield from (Case("report", "inconclusive", fault) for fault in faults)


def _pairs(row: Mapping[Any, object]) -> str:
    return ", ".join(f"{name} {text}" for name, value in row.items() if (text := shown_as(value)))


def _all_checks(data: xr.Dataset) -> Iterator[Section]:
    for name in conventions.verdict_names(data):
        parts = [
            tables.rows(data, [name, *_beside(data, name)], data[name] == verdict, _PAGE_ROWS)
            for verdict in reversed(conventions.VERDICTS)
        ]
        table = pd.concat(parts, ignore_index=True)[:_PAGE_ROWS].rename(columns={name: "verdict"})
        count = int((data[name] != "").sum())
        heading = (
            "All checks" if count <= _PAGE_ROWS else f"{_PAGE_ROWS:,} of {count:,} checks, failures first"
        )
        yield (
            ": ".join(filter(None, (heading, _subject(name)))),
            [_without_blank_columns(table)] if count else [],
        )


def _provenance(data: xr.Dataset, spec: Mapping[str, object]) -> list[Block]:
    versions = ", ".join(f"{name} {version}" for name, version in json.loads(data.attrs["versions"]).items())
    facts = {"Study": data.attrs["study"], "Versions": versions}
    if not data.cell_seed.ndim:
        facts["Seed of the cell"] = str(data.cell_seed.item())
    facts["SHA-256 of the experiment"] = hashlib.sha256(data.attrs["spec"].encode()).hexdigest()
    text = "\n".join(f"{key}: {json.dumps(value)}" for key, value in spec.items())
    if len(text) > _LONGEST_SPEC:
        return [
            Facts(facts),
            "To run it again, give simlab run the attribute spec of result.nc, saved as a file.",
        ]
    return [
        Facts(facts),
        "To run it again, save this as experiment.yaml, beside any files that it names:",
        Code(text),
        Code("simlab run experiment.yaml"),
    ]
