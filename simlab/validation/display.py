"""A report's dataset in words: as a table, as text for a terminal, and as test cases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich.cells import cell_len

from simlab.reporting.junit import Case
from simlab.reporting.tables import WIDTH, aligned, as_text, counted, printable, wrapped

VERDICTS = ("fail", "inconclusive", "pass")  # from worst to best, which is also the alphabet's order
_COLUMNS = ("verdict", "value", "estimate", "std_error", "bias", "error_lower", "error_upper")
_LAST_COLUMNS = ("detectable_error", "paths", "steps", "reason")
_KEPT_LONGEST = (
    "line",
    "greek",
    "strike",
    "expiry",
    "kind",
    "type",
)  # labels, where there is not room for all
_MOST_ROWS, _MOST_REASONS, _MOST_CAUSES = 30, 8, 3


def labels(data: xr.Dataset) -> list[str]:
    """The coordinates that describe the checks, less those that apply to none of them."""
    along = (str(name) for name, label in data.coords.items() if label.dims == ("check",))
    return [name for name in along if name not in ("check", "product") and any(_texts(data[name]))]


def telling_labels(data: xr.Dataset) -> list[str]:
    """Those that tell checks apart, the most useful first."""
    telling = [name for name in labels(data) if len(set(_texts(data[name]))) > 1]
    return sorted(telling, key=lambda name: (*_KEPT_LONGEST, name).index(name))


def names(data: xr.Dataset, chosen: Sequence[str]) -> list[str]:
    """Each check by the `chosen` labels that apply to it, as in "european, call, strike 90"."""
    columns = [
        [f"{name} {text}" if text and data[name].dtype.kind in "iuf" else text for text in _texts(data[name])]
        for name in labels(data)
        if name in chosen
    ]
    return [", ".join(filter(None, row)) for row in zip([""] * data.sizes["check"], *columns, strict=True)]


def shared_terms(data: xr.Dataset) -> str:
    return names(data.isel(check=[0]), sorted(set(labels(data)) - set(telling_labels(data))))[0]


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
    columns = {name: data[name].values for name in (*labels(data), *_COLUMNS, *_LAST_COLUMNS)}
    frame = pd.DataFrame(columns).rename_axis("check")
    if not frame.reason.any():
        frame = frame.drop(columns="reason")
    return frame.sort_values("verdict", kind="stable")


def rounded_table(data: xr.Dataset, most: int | None = None) -> pd.DataFrame:
    """For people: the `most` worst checks, failures first, with no more digits than mean something."""
    shown = np.sort(worst_checks(data, most or data.sizes["check"]))
    formats = {
        "value": ("value", ".7g"),
        "simulated": ("estimate", ".7g"),
        "error from": ("error_lower", "+.3g"),
        "error to": ("error_upper", "+.3g"),
        "std error": ("std_error", ".2g"),
        "step bias": ("bias", ".2g"),
        "paths": ("paths", ".0f"),
        "steps": ("steps", ".0f"),
    }
    telling = telling_labels(data)
    words = ["verdict", *(name for name in labels(data) if name in telling)]
    columns = {name: _texts(data[name][shown]) for name in words}
    columns |= {title: _texts(data[name][shown], form) for title, (name, form) in formats.items()}
    return pd.DataFrame(columns, pd.Index(shown, name="check")).sort_values("verdict", kind="stable")


def reasons(data: xr.Dataset) -> pd.DataFrame:
    """Each reason once, the worst first, with the checks that have it."""
    order = np.argsort(data.verdict.values, kind="stable")
    grouped: dict[str, list[int]] = {}
    for check in order[data.reason.values[order] != ""]:
        grouped.setdefault(data.reason.values[check], []).append(check)
    rows = [
        (
            ", ".join(map(str, checks[:8])) + f" and {len(checks) - 8:,} more" * (len(checks) > 8),
            shortened(reason, 1000),
        )
        for reason, checks in grouped.items()
    ]
    return pd.DataFrame(rows, columns=["checks", "reason"])


def summary(data: xr.Dataset) -> str:
    """Such as "3 of 9 checks failed, and 1 is inconclusive"."""
    failed, undecided, passed = (int((data.verdict == verdict).sum()) for verdict in VERDICTS)
    total = counted(data.sizes["check"], "check")
    is_open = f"{'is' if undecided == 1 else 'are'} inconclusive"
    if failed:
        return f"{failed:,} of {total} failed" + (f", and {undecided:,} {is_open}" if undecided else "")
    return f"{undecided:,} of {total} {is_open}" if undecided else f"{passed:,} of {total} passed"


def diagnosis(causes: Sequence[object]) -> list[str]:
    return [
        f"{'Or' if rank else 'Likely cause'}: {cause}" for rank, cause in enumerate(causes[:_MOST_CAUSES])
    ]


def next_step(data: xr.Dataset, verdict: str, is_diagnosed: bool) -> str:
    if verdict == "pass":
        more = " To try other models and products, run simlab hunt." if "product" in data.coords else ""
        return f"Nothing here needs a fix.{more}"
    if verdict == "inconclusive":
        needed = data.budget_needed.values[np.isfinite(data.budget_needed.values)]
        remedy = (
            f"Run it again with a budget of {needed.max():.0e}" if needed.size else "See to the reason given"
        )
        return f"This is not a pass. {remedy}, or widen the tolerance."
    (worst,) = worst_checks(data, 1)
    if not np.isfinite(data.value[worst]):
        return f"Start with check {worst}, which got no number to judge. Fix that, and run it again."
    if is_diagnosed:
        return "Look for the likely cause in the pricer, fix it, and run it again."
    return f"Start with check {worst}: {_finding(data.isel(check=worst).data_vars)}."


def text(data: xr.Dataset, verdict: str, causes: Sequence[object]) -> str:
    """Within `WIDTH` columns. It ends with the verdict and what to do next."""
    counts = ", ".join(f"{n} {name}" for name in VERDICTS if (n := int((data.verdict == name).sum())))
    settings = ", ".join(f"{name} {data.attrs[name]}" for name in ("tolerance", "alpha", "seed"))
    lines = wrapped(f"{verdict}: {counts} ({settings})")
    if terms := shared_terms(data):
        lines += wrapped(f"Every check: {terms}")
    lines += ["", *_fitted(rounded_table(data, _MOST_ROWS), telling_labels(data))]
    if (hidden := data.sizes["check"] - _MOST_ROWS) > 0:
        lines.append(f"... and {counted(hidden, 'more check')}, none worse than these")
    given = reasons(data)
    for checks, reason in given.values[:_MOST_REASONS]:
        lines += wrapped(f"check {checks}: {reason}")
    if len(given) > _MOST_REASONS:
        lines.append(f"... and {counted(len(given) - _MOST_REASONS, 'more reason')}")
    lines += ["", *(line for cause in diagnosis(causes) for line in wrapped(cause))]
    lines.append(f"Verdict: {verdict}. {summary(data)}.")
    return "\n".join([*lines, *wrapped(f"Next: {next_step(data, verdict, bool(causes))}")])


def cases(data: xr.Dataset) -> list[Case]:
    """One for each check, under a name that is the same in every run."""
    rows = data[["verdict", "value", "lower", "upper", "reason"]].to_dataframe().to_dict("records")
    tolerance = f"the tolerance is {data.attrs['tolerance']}"
    return [
        Case(
            f"check {number}: {name}",
            row["verdict"],
            "; ".join(filter(None, [row["reason"], _finding(row), tolerance])),
        )
        for number, (name, row) in enumerate(zip(names(data, labels(data)), rows, strict=True))
    ]


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _finding(check: Any) -> str:
    value, lower, upper = (float(check[name]) for name in ("value", "lower", "upper"))
    return f"it gave {value:.7g}, and the truth is between {lower:.7g} and {upper:.7g}"


def _texts(column: xr.DataArray, form: str = ".6g") -> list[str]:
    """Blank where a label does not apply, or a number is missing."""
    return [
        ""
        if value is None or value != value
        else format(value, form)
        if isinstance(value, float)
        else printable(value)
        for value in column.values.tolist()
    ]


def _fitted(frame: pd.DataFrame, telling: Sequence[str]) -> list[str]:
    """As many columns as fit: first those of the verdict, then the labels, then those of the simulation."""
    frame = frame.map(lambda text: shortened(text, 24))
    kept = {"verdict", "value", "error from", "error to"}

    def lines(columns: set[str]) -> list[str]:
        return aligned(as_text(frame[[name for name in frame if name in columns]]))

    for name in (*telling[:4], "simulated", *telling[4:], "std error", "paths"):
        if max(map(cell_len, lines(kept | {name}))) <= WIDTH:
            kept.add(name)
    return lines(kept)
