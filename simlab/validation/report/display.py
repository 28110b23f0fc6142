"""A report's dataset in words: as a table, as text for a terminal, and as test cases."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich.cells import cell_len

from simlab.reporting.junit import Case
from simlab.reporting.tables import WIDTH, aligned, as_text, counted, wrapped
from simlab.validation.report import labels

VERDICTS = ("fail", "inconclusive", "pass")  # from worst to best, which is also the alphabet's order
_COLUMNS = ("verdict", "value", "estimate", "std_error", "bias", "error_lower", "error_upper")
_LAST_COLUMNS = ("detectable_error", "paths", "steps", "reason")
_MOST_ROWS, _MOST_REASONS, _MOST_CAUSES = 30, 8, 3
_MOST_LISTED = 8
_LONGEST_CELL, _LONGEST_REASON = 28, 1000


def errors_in_tolerances(data: xr.Dataset) -> np.ndarray:
    """Beyond 1 or -1 is outside the tolerance. NaN where there is no error to show."""
    error = data.error.values
    with np.errstate(all="ignore"):
        return error / np.abs(np.where(error > 0, data.tolerance_upper, data.tolerance_lower))


def worst_checks(data: xr.Dataset, count: int) -> np.ndarray:
    """The positions of the `count` worst: by verdict, and then by the size of the error."""
    sizes = np.nan_to_num(np.abs(errors_in_tolerances(data)), nan=np.inf)
    return np.lexsort((-sizes, data.verdict.values.astype(str)))[:count]


def table(data: xr.Dataset) -> pd.DataFrame:
    columns = {name: data[name].values for name in (*labels.applying(data), *_COLUMNS, *_LAST_COLUMNS)}
    frame = pd.DataFrame(columns).rename_axis("check")
    if not frame.reason.any():
        frame = frame.drop(columns="reason")
    return frame.sort_values("verdict", kind="stable")


def rounded_table(data: xr.Dataset, chosen: Sequence[str], most: int | None = None) -> pd.DataFrame:
    """For people: the `most` worst checks by the `chosen` labels, failures first, with few digits."""
    shown = np.sort(worst_checks(data, most or data.sizes["check"]))
    formats = {
        "value": ("value", ".7g"),
        "simulated": ("estimate", ".7g"),
        "error from": ("error_lower", "+.3g"),
        "error to": ("error_upper", "+.3g"),
        "std error": ("std_error", ".2g"),
        "bias": ("bias", ".2g"),
        "paths": ("paths", ".0f"),
        "steps": ("steps", ".0f"),
    }
    words = ["verdict", *labels.in_order(data, chosen)]
    columns = {name: labels.texts(data[name][shown]) for name in words}
    columns |= {title: labels.texts(data[name][shown], form) for title, (name, form) in formats.items()}
    return pd.DataFrame(columns, pd.Index(shown, name="check")).sort_values("verdict", kind="stable")


def convergence_table(data: xr.Dataset, chosen: Sequence[str]) -> pd.DataFrame:
    """The evidence for each bound on the bias of the steps, by the `chosen` labels."""
    shown = np.flatnonzero(data.changes.values != "")
    columns = {name: labels.texts(data[name][shown]) for name in labels.in_order(data, chosen)}
    columns["changes"] = data.changes.values[shown].tolist()
    formats = {"ratio": ("change_ratio", ".2f"), "bias": ("bias", ".2g"), "steps": ("steps", ".0f")}
    columns |= {title: labels.texts(data[name][shown], form) for title, (name, form) in formats.items()}
    return pd.DataFrame(columns, pd.Index(shown, name="check"))


def reasons(data: xr.Dataset) -> pd.DataFrame:
    """Each reason once, the worst first, with the checks that have it."""
    order = np.argsort(data.verdict.values, kind="stable")
    grouped: dict[str, list[int]] = {}
    for check in order[data.reason.values[order] != ""]:
        grouped.setdefault(data.reason.values[check], []).append(check)
    rows = [(_first_few(checks), shortened(reason, _LONGEST_REASON)) for reason, checks in grouped.items()]
    return pd.DataFrame(rows, columns=["checks", "reason"])


def _first_few(checks: Sequence[int]) -> str:
    listed = ", ".join(map(str, checks[:_MOST_LISTED]))
    if len(checks) > _MOST_LISTED:
        return f"{listed} and {len(checks) - _MOST_LISTED:,} more"
    return listed


def summary(data: xr.Dataset) -> str:
    """Such as "3 of 9 checks failed, and 1 is inconclusive"."""
    failed, undecided, passed = (int((data.verdict == verdict).sum()) for verdict in VERDICTS)
    total = counted(data.sizes["check"], "check")
    is_open = f"{'is' if undecided == 1 else 'are'} inconclusive"
    if failed:
        found = f"{failed:,} of {total} failed" + (f", and {undecided:,} {is_open}" if undecided else "")
    else:
        found = f"{undecided:,} of {total} {is_open}" if undecided else f"{passed:,} of {total} passed"
    return f"{found} ({claimed})" if (claimed := claim(data)) else found


def diagnosis(causes: Sequence[object]) -> list[str]:
    """The causes of one subject, such as the prices or the vegas, are alternatives."""
    by_subject: dict[str, list[object]] = {}
    for cause in causes:
        by_subject.setdefault(getattr(cause, "subject", ""), []).append(cause)
    return [
        f"{'Or' if rank else 'Likely cause'}: {cause}"
        for alternatives in by_subject.values()
        for rank, cause in enumerate(alternatives[:_MOST_CAUSES])
    ]


def claim(data: xr.Dataset) -> str:
    """Empty, unless the values claim only to be bounds."""
    bound = json.loads(data.attrs["arguments"]).get("bound")
    return f"judged only as {bound} bounds" if bound else ""


def next_step(data: xr.Dataset, verdict: str, is_diagnosed: bool) -> str:
    if verdict == "pass":
        more = " To try other models and products, run simlab hunt." if are_prices(data) else ""
        return f"Nothing here needs a fix.{more}"
    if verdict == "inconclusive":
        return f"This is not a pass. {_remedy(data)}"
    (worst,) = worst_checks(data, 1)
    name = shortened(labels.names(data, labels.telling(data))[worst], 80)
    start = f"Start with check {worst} ({name})" if name else f"Start with check {worst}"
    if not np.isfinite(data.value[worst]):
        return f"{start}, which got no number to judge. Fix that, and run it again."
    if is_diagnosed:
        return "Look for the likely cause in the pricer, fix it, and run it again."
    return f"{start}: {_finding(data.isel(check=worst).data_vars)}."


def are_prices(data: xr.Dataset) -> bool:
    return "product" in data.coords and "greek" not in data.coords


def text(data: xr.Dataset, verdict: str, causes: Sequence[object]) -> str:
    """Within `WIDTH` columns. It ends with the verdict and what to do next."""
    counts = ", ".join(f"{n} {name}" for name in VERDICTS if (n := int((data.verdict == name).sum())))
    settings = ", ".join(f"{name} {data.attrs[name]}" for name in ("tolerance", "alpha", "seed"))
    lines = wrapped(f"{verdict}: {counts} ({settings})")
    if terms := labels.shared_terms(data):
        lines += wrapped(f"Every check: {terms}")
    lines += ["", *_fitted(data)]
    if (hidden := data.sizes["check"] - _MOST_ROWS) > 0:
        lines.append(f"... and {counted(hidden, 'more check')}, none worse than these")
    given = reasons(data)
    for checks, reason in given.values[:_MOST_REASONS]:
        lines += wrapped(f"{'check' if checks.isdigit() else 'checks'} {checks}: {reason}")
    if len(given) > _MOST_REASONS:
        lines.append(f"... and {counted(len(given) - _MOST_REASONS, 'more reason')}")
    if "command" not in data.attrs:  # which prints its notes before the work
        lines += [line for note in data.attrs.get("notes", "").splitlines() for line in wrapped(note)]
    lines += ["", *(line for cause in diagnosis(causes) for line in wrapped(cause))]
    lines.append(f"Verdict: {verdict}. {summary(data)}.")
    return "\n".join([*lines, *wrapped(f"Next: {next_step(data, verdict, bool(causes))}")])


def cases(data: xr.Dataset) -> list[Case]:
    """One for each check, under a name that is the same in every run."""
    rows = data[["verdict", "value", "lower", "upper", "reason"]].to_dataframe().to_dict("records")
    tolerance = f"the tolerance is {data.attrs['tolerance']}"
    claimed = claim(data)
    return [
        Case(
            f"check {number}: {name}",
            row["verdict"],
            "; ".join(filter(None, [row["reason"], _finding(row), tolerance, claimed])),
        )
        for number, (name, row) in enumerate(
            zip(labels.names(data, labels.applying(data)), rows, strict=True)
        )
    ]


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _finding(check: Any) -> str:
    value, lower, upper = (float(check[name]) for name in ("value", "lower", "upper"))
    return f"it gave {value:.7g}, and the truth is between {lower:.7g} and {upper:.7g}"


def _remedy(data: xr.Dataset) -> str:
    """For checks that are inconclusive."""
    needed, is_open = data.budget_needed.values, data.verdict.values == "inconclusive"
    if np.isnan(needed[is_open]).any():  # no budget is known to help
        return "See to the reason given, and run it again."
    has_no_limit = np.isinf(data.upper - data.lower).values | np.isinf(data.bias).values
    again = f"Run it again with a budget of {needed[is_open].max():.0e}"
    if (is_open & (data.paths > 0).values & has_no_limit).any():
        return f"{again}. The paths put no limit on an error yet, so a wider tolerance will not help."
    return f"{again}, or widen the tolerance."


def _fitted(data: xr.Dataset) -> list[str]:
    """As many columns as fit: first those of the verdict, then the labels, then those of the simulation."""
    telling, varying = labels.telling(data), labels.varying(data)
    frame = rounded_table(data, [*telling, *varying], _MOST_ROWS)
    kept = dict.fromkeys(["verdict", "value", "error from", "error to"], _LONGEST_CELL)

    def lines(lengths: dict[str, int]) -> list[str]:
        columns = {
            name: frame[name].apply(shortened, length=lengths[name]) for name in frame if name in lengths
        }
        return aligned(as_text(pd.DataFrame(columns)))

    for name in (
        *telling,
        "simulated",
        *(name for name in varying if name not in telling),
        "std error",
        "paths",
    ):
        for length in (_LONGEST_CELL, _LONGEST_CELL // 2):  # no number is longer than the second
            if max(map(cell_len, lines(kept | {name: length}))) <= WIDTH:
                kept[name] = length
                break
    return lines(kept)
