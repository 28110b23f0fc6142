"""Which of a report's coordinates name its checks."""

from collections.abc import Sequence

import xarray as xr

from simlab.printable import printable

# The most useful first.
_FOREMOST = ("line", "greek", "by", "strike", "expiry", "kind", "type", "name", "volatility")


def applying(data: xr.Dataset) -> list[str]:
    """Those that describe some check, in the order to show them."""
    along = (str(name) for name, label in data.coords.items() if label.dims == ("check",))
    found = [name for name in along if name not in ("check", "product") and any(texts(data[name]))]
    return sorted(found, key=lambda name: name != "line")


def varying(data: xr.Dataset) -> list[str]:
    """Those that differ between checks, the most useful first."""
    found = [name for name in applying(data) if len(set(texts(data[name]))) > 1]
    return sorted(found, key=lambda name: (*_FOREMOST, name).index(name))


def telling(data: xr.Dataset) -> list[str]:
    """The foremost of those, and as few more as tell the checks apart."""
    chosen: list[str] = []
    rows: list[tuple[str, ...]] = [()] * data.sizes["check"]
    for name in varying(data):
        longer = [(*row, text) for row, text in zip(rows, texts(data[name]), strict=True)]
        if name in _FOREMOST or len(set(longer)) > len(set(rows)):
            chosen, rows = [*chosen, name], longer
    return chosen


def in_order(data: xr.Dataset, chosen: Sequence[str]) -> list[str]:
    return [name for name in (*applying(data), "product") if name in chosen and name in data.coords]


def names(data: xr.Dataset, chosen: Sequence[str]) -> list[str]:
    """Each check by the `chosen` labels that apply to it, as in "european, call, strike 90"."""
    columns = [
        [f"{name} {text}" if text and data[name].dtype.kind in "iuf" else text for text in texts(data[name])]
        for name in in_order(data, chosen)
    ]
    return [", ".join(filter(None, row)) for row in zip([""] * data.sizes["check"], *columns, strict=True)]


def shared_terms(data: xr.Dataset) -> str:
    return names(data.isel(check=[0]), sorted(set(applying(data)) - set(varying(data))))[0]


def texts(column: xr.DataArray, form: str = ".6g") -> list[str]:
    """Blank where a label does not apply, or a number is missing."""
    return [
        ""
        if value is None or value != value
        else format(value, form)
        if isinstance(value, float)
        else printable(value)
        for value in column.values.tolist()
    ]
