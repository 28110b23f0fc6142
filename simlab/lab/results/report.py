"""An experiment's report: what failed, then the study's tables and figures, then how it was made."""

import json
from collections.abc import Sequence

import xarray as xr

from simlab.lab.results import conventions, tables
from simlab.reporting.document import Block, Code, Document, Files, Section, Tables

ROWS = 40


def summary(data: xr.Dataset) -> str:
    """Such as "6 cells; checks: 2 fail, 16 pass"."""
    cells, crashed = data.cell_status.size, conventions.crashed_cells(data)
    warned = int((data.cell_message != "").sum()) - crashed
    parts = [f"{cells:,} cell{'s' * (cells != 1)}"]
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
    grouped = tables.groups(data).values()
    for name in conventions.verdict_names(data):
        beside = [other for names in grouped if name in names for other in names if other != name]
        title = heading if name == "verdict" else f"{heading}: {name.removesuffix('_verdict')}"
        yield from _listed(title, data, beside, data[name] == verdict)


def _listed(heading: str, data: xr.Dataset, names: Sequence[str], chosen: xr.DataArray) -> Tables:
    if count := int(chosen.sum()):
        shown = f"the first {ROWS} of {count:,}" if count > ROWS else count
        yield f"{heading} ({shown})", tables.rows(data, names, chosen, ROWS)


def default_tables(data: xr.Dataset) -> Tables:
    for names in list(tables.groups(data).values())[:1]:
        table = tables.tidy(data, names, ROWS + 1)
        yield (
            "Values" if len(table) <= ROWS else f"Values (the first {ROWS} rows of result.csv)",
            table[:ROWS],
        )


def compose(
    data: xr.Dataset, sections: Sequence[Section], files: Sequence[str], faults: Sequence[str]
) -> Document:
    return Document(
        data.attrs["name"],
        [*sections, ("Files", [Files(files)]), ("How it was made", _provenance(data))],
        conventions.overall_verdict(data) or "done",
        summary(data),
        [text for text in (data.attrs["description"], *faults) if text],
    )


def _provenance(data: xr.Dataset) -> list[Block]:
    versions = ", ".join(f"{name} {version}" for name, version in json.loads(data.attrs["versions"]).items())
    seed = "" if data.cell_seed.ndim else f", seed {data.cell_seed.item()}"
    lines = (f"{key}: {json.dumps(value)}" for key, value in json.loads(data.attrs["spec"]).items())
    spec = "\n".join(line if len(line) < 2000 else f"{line[:2000]} ..." for line in lines)
    return [f"Study {data.attrs['study']}{seed}; {versions}.", Code(spec)]
