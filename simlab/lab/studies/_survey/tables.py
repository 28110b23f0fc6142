"""The survey's table, with a row for each engine, and the ranges that they met."""

import math

import pandas as pd
import xarray as xr

from simlab.lab.panels import cells
from simlab.lab.studies._survey.record import UNMAPPED

_CONTROL_WORDS = {"pass": "passes", "fail": "fails too", "inconclusive": "is undecided"}
# Enough for a library's authors to price each case again without simlab.
_TERMS = {
    "it claims": "Our reading of the engine's method, not its authors' words.",
    "within half a tick": (
        "The cases cover the ranges, more densely at short expiries and near the money. "
        "They are screened against simlab's formula or grid, or by simulation where it has none."
    ),
    "the truth": "An interval from simulation, which uses no pricing formula.",
    "any case": (
        "The underlying is at 100. Times are in years, and rates and dividends are continuous. "
        "A digital pays 1. Fixings are evenly spaced up to the expiry. "
        "A barrier is given as a multiple of 100. PyFENG's simulations have the seed 0."
    ),
    "a spread": (
        "The library gets two stocks, at 100 and at 100 times far, whose dividends are the rate. "
        "They stand for futures that mature at the expiry t and at t + gap. "
        "For maturities U and V, the covariance of their logarithms is a² t + b² exp(-d (U + V - 2t)) "
        "(1 - exp(-2 d t)) / (2 d), where a and b are the two volatilities and d is the damping. "
        "Two contracts of one commodity move closely together: the correlation is mostly over 0.9, and can "
        "be over 0.999. That is hard on grids and approximations, so these rows say little of other spreads."
    ),
}


def engines(data: xr.Dataset) -> pd.DataFrame:
    rows = [{"engine": cell.engine_class.item(), **_row(cell)} for _, cell in cells(data)]
    return pd.DataFrame(rows).set_index("engine")


def ranges(data: xr.Dataset) -> pd.DataFrame:
    by_book = {cell.book.item(): cell.ranges.item() for _, cell in cells(data)}
    return pd.DataFrame({"ranges": by_book}).rename_axis("book")


def reading() -> pd.DataFrame:
    return pd.DataFrame({"meaning": _TERMS}).rename_axis("term")


def has_finding(cell: xr.Dataset) -> bool:
    return "confirmed" in cell and cell.confirmed.item() != ""


def share_within(cell: xr.Dataset) -> str:
    """Rounded down, so that 100% means every case. Undecided cases make it a range."""
    least, most = (
        100 * int(count) // int(cell.screened) for count in (cell.within, cell.within + cell.undecided)
    )
    return f"{least}%" if least == most else f"{least} to {most}%"


def _row(cell: xr.Dataset) -> dict[str, str]:
    row = {
        "library": cell.library.item(),
        "book": cell.book.item(),
        "it claims": cell.claim.item(),
        "within half a tick": _counts(cell),
    }
    if not has_finding(cell):
        region = "none confirmed" if cell.beyond or cell.no_price else "none found"
        return row | {"where it is not": region, "a confirmed case": "", "on that case, the control": ""}
    return row | {
        "where it is not": _region(cell),
        "a confirmed case": f"{cell.confirmed.item()}: {_answer(cell)}",
        "on that case, the control": _control(cell),
    }


def _control(cell: xr.Dataset) -> str:
    judged = _CONTROL_WORDS[cell.control_verdict.item()]
    if not math.isclose(cell.control_tolerance.item(), cell.tolerance.item(), rel_tol=1e-6):
        judged += f" at a tolerance of {cell.control_tolerance.item():g}"
    return f"{cell.control.item()} {judged}, with {cell.control_value.item():.4f}"


def _region(cell: xr.Dataset) -> str:
    """A box may hold few of the failures, if they are scattered."""
    region, off = cell.region.item(), int(cell.beyond + cell.no_price)
    if region == UNMAPPED:
        return region
    if not off:
        return f"{region} (found by a climb)"
    return f"{region} (holds {int(cell.held)} of the {off} that are off)"


def _answer(cell: xr.Dataset) -> str:
    value, lower, upper = (cell[name].item() for name in ("value", "lower", "upper"))
    if not math.isfinite(value):
        return f"it gives no price ({cell.fault.item()})"
    return f"it gives {value:.4f}, and the truth is {lower:.4f} to {upper:.4f}"


def _counts(cell: xr.Dataset) -> str:
    others = {"with no price": int(cell.no_price), "undecided": int(cell.undecided)}
    remarks = [f"{count} {words}" for words, count in others.items() if count]
    return "; ".join([f"{share_within(cell)} of {int(cell.screened)}", *remarks])
