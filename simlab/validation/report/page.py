"""A report's dataset as a document, for a reviewer who was not there."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simlab.estimators.multilevel.convergence import SLOWEST_RATIO
from simlab.io.models import has_equations
from simlab.reporting.document import Block, Code, Document, Facts, Picture, Section
from simlab.reporting.drawing import png
from simlab.reporting.folder import PAGES
from simlab.reporting.tables import counted
from simlab.validation.report import display, labels, plots

NETCDF, CSV, WORST = "validation.nc", "validation.csv", "validation-worst.png"
FILES = (NETCDF, CSV, "validation.png", WORST, *PAGES)
_FEW, _LONGEST_LIST, _LONGEST_LABEL = 20, 12, 40
_MOST_STEPS = 6  # of a curve, to be listed
_SIBLINGS = {
    "u": "characteristic_function",
    "x": "distribution_function",
    "v": "copula",
    "horizon": "dependence",
}

_INTERVALS = (
    "Each bar is the interval that holds a check's error, allowing for sampling noise and bias. "
    "A bar inside the grey band passes, and one wholly outside it fails."
)
_COLUMNS = (
    "The value is what was judged. Its error, the value less the truth, lies between “error from” and "
    "“error to”. That interval allows for the standard error and for the bias."
)
_CONVERGENCE = (
    "Each grid has four times the steps of the one before. “Changes” are the mean sizes of the change from "
    "each grid to the next on the same paths, or for factors under Euler's and the QE schemes the mean "
    "changes. “Ratio” is the last that could be measured between two of them: a quarter if the error falls "
    "as the step. "
    f"The bias has a bound only where they fall by {SLOWEST_RATIO} or faster."
)


def guarantee(alpha: float | None, has_greeks: bool = False) -> Section:
    """`alpha` is None where it varies."""
    bumps = ", and of the bumps that measure each Greek" if has_greeks else ""
    chance = "its alpha" if alpha is None else f"{alpha:g}, or 1 in {1 / alpha:,.{0 if alpha < 0.1 else 1}f}"
    return "What is guaranteed", [
        "Each value is compared with an interval for the model's true value. The interval comes from "
        "simulation, which shares no numerics with any pricing formula. Pass: the error is within the "
        "tolerance, wherever in the interval the truth lies. Fail: it is beyond the tolerance wherever the "
        "truth lies, or there was no number to judge. Inconclusive: the interval is too wide to tell, "
        "which is not a pass.",
        f"The chance that a validation gives any wrong pass or wrong fail is at most {chance}. That is for "
        "all its checks together, however many stages of paths they took. It covers sampling noise and the "
        f"bias of the time steps{bumps}. It is not a "
        "proof. It assumes that a mean over many paths is close to normal. It also assumes that the changes "
        "from one time grid to the next, once they are seen to shrink, go on doing so on finer grids. Where "
        "they are not seen to shrink, the simulation decides nothing.",
        "A pass speaks only of the model, the products and the tolerance named here. It does not say that "
        "the pricer is right elsewhere, or that the model suits the market.",
    ]


def document(data: xr.Dataset, verdict: str, causes: Sequence[object]) -> Document:
    arguments = json.loads(data.attrs["arguments"])
    table = _checks(data, [*labels.telling(data), "product"])
    checks: list[Section] = [
        ("Checks", [_COLUMNS, table]),
        ("Convergence of the time steps", _convergence(data)),
        ("Products", _products(data, arguments)),
    ]
    closing = [
        guarantee(data.attrs["alpha"], "greek" in data.coords),
        ("To run it again", _replay(data, arguments)),
    ]
    is_long = data.sizes["check"] > plots.MOST_INTERVALS  # on paper, it would bury what follows
    return _headed(
        data,
        verdict,
        causes,
        [
            ("Errors", _pictures(data)),
            ("What was checked", _inputs(data, arguments)),
            *(closing + checks if is_long else checks + closing),
        ],
    )


def brief_document(data: xr.Dataset, verdict: str, causes: Sequence[object]) -> Document:
    """For a notebook."""
    is_cut = data.sizes["check"] > _FEW
    heading = (
        f"{f'The worst {_FEW} checks' if is_cut else 'Checks'}, at a tolerance of {data.attrs['tolerance']}"
    )
    blocks: list[Block] = [f"Every check: {terms}."] if (terms := labels.shared_terms(data)) else []
    blocks += [_checks(data, labels.telling(data), _FEW), Picture("validation", png(plots.plot(data)))]
    return _headed(data, verdict, causes, [(heading, blocks)])


def _headed(data: xr.Dataset, verdict: str, causes: Sequence[object], sections: list[Section]) -> Document:
    diagnosis = display.diagnosis(causes)
    if diagnosis:
        diagnosis.append(
            "A diagnosis is a guess from the pattern of the errors. It has no part in the verdict."
        )
    elif display.are_prices(data) and ((data.verdict == "fail") & np.isfinite(data.value)).any():
        diagnosis.append("No simple cause, such as a day count or a misread parameter, was found to fit.")
    subject = data.attrs.get("pricer")
    reasons = display.reasons(data)
    return Document(
        f"Validation of {display.shortened(subject, 80)}" if subject else "Validation",
        [
            ("Diagnosis", diagnosis),
            ("Checks with no number or no decision", [reasons] if len(reasons) else []),
            *sections,
        ],
        verdict,
        f"{display.summary(data)}, at a tolerance of {data.attrs['tolerance']}",
        [display.next_step(data, verdict, bool(causes))],
    )


def _inputs(data: xr.Dataset, arguments: Mapping[str, Any]) -> list[Block]:
    attrs = data.attrs
    types = Counter(data["type"].values.tolist()) if "type" in data.coords else {}
    mix = f" ({', '.join(f'{count:,} {name}' for name, count in types.items())})" if len(types) > 1 else ""
    first, *others = _models(data)
    scheme = json.loads(attrs["monte_carlo"])["scheme"]
    if scheme != "euler" and has_equations(first):
        scheme = "milstein"
    facts = {
        "Pricer": attrs.get("pricer"),
        "Input": "; ".join(attrs.get("inputs", "").splitlines()),
        "Checks": f"{data.sizes['check']:,}{mix}",
        "Every check": labels.shared_terms(data),
        "Rate": _rates_in_brief(arguments["rate"]) if "rate" in arguments else None,
        "Claim": f"only a {arguments['bound']} bound" if arguments.get("bound") else None,
        "Tolerance": attrs["tolerance"],
        "Alpha": f"{attrs['alpha']:g}",
        "Seed": attrs["seed"],
        "Simulation": f"scheme {scheme}, up to {counted(int(data.paths.max()), 'path')} "
        f"and {counted(int(data.steps.max()), 'time step')}",
        "Versions": ", ".join(" ".join(pair) for pair in json.loads(attrs["versions"]).items()),
    }
    given = Facts({name: str(text) for name, text in facts.items() if text})
    if all(each == first for each in others):
        model = _model(first)
    else:
        model = ["Each product is judged under a model of its own, which the table of products gives."]
    return [given, *model, *attrs.get("notes", "").splitlines()]


def _models(data: xr.Dataset) -> list[Any]:
    """One for all products, or one for each."""
    described = json.loads(data.attrs["model"])
    return described if isinstance(described, list) else [described]


def _model(described: Mapping[str, Any]) -> list[Block]:
    """A table for each list of parts, such as its factors, and then its other fields."""
    if has_equations(described):
        lines = {f"Equation {number}": line for number, line in enumerate(described["equations"], 1)}
        values = ", ".join(f"{name} = {value}" for name, value in described["parameters"].items())
        listed = {name.title(): ", ".join(described[name]) for name in ("absorbed", "truncated")}
        return [
            Facts({name: text for name, text in (lines | {"Parameters": values} | listed).items() if text})
        ]
    parts = {name: item for name, item in described.items() if isinstance(item, list)}
    blocks: list[Block] = []
    for name, rows in parts.items():
        table = pd.DataFrame(rows).rename_axis(f"model {name.removesuffix('s')}")
        blocks.append(table.map(lambda value: value if pd.isna(value) else _parameter(value)))
    if others := {name: _terms(item) for name, item in described.items() if name not in parts}:
        blocks.append(Facts(others))
    return blocks


def _parameter(described: Any) -> str:
    return _terms(described) if isinstance(described, dict) else str(described)


def _rates_in_brief(described: Any) -> str:
    listed = described if isinstance(described, list) else [described]
    curves = [each for each in listed if isinstance(each, dict)]
    if not curves:
        return " to ".join(f"{rate:g}" for rate in sorted({min(listed), max(listed)}))
    if all(each == curves[0] for each in listed):
        return _curve_in_brief(curves[0])
    return "a curve or a number for each product"


def _curve_in_brief(curve: Mapping[str, Any]) -> str:
    ends, values = curve["ends"], curve["values"]
    if len(values) > _MOST_STEPS:
        text = (
            f"a curve of {len(values):,} forward rates between {min(values):.4g} and {max(values):.4g}, "
            f"from {values[0]:.4g} today to {values[-1]:.4g} at time {ends[-1]:.4g}"
        )
    else:
        steps = (f"{value:.4g} to time {end:.4g}" for end, value in zip(ends, values, strict=True))
        text = f"a curve of forward rates: {', '.join(steps)}"
    return f"{text}, and then again" if curve.get("period") else text


def _convergence(data: xr.Dataset) -> list[Block]:
    """Nothing if the length of the steps has no effect, or the report is from before these were kept."""
    if "changes" not in data or not (data.changes != "").any():
        return []
    return [_CONVERGENCE, display.convergence_table(data, labels.telling(data))]


def _checks(data: xr.Dataset, chosen: Sequence[str], most: int | None = None) -> pd.DataFrame:
    return display.rounded_table(data, chosen, most).map(display.shortened, length=_LONGEST_LABEL)


def _products(data: xr.Dataset, arguments: Mapping[str, Any]) -> list[Block]:
    """All their terms, of which a check's labels are only some."""
    if "product" not in data.coords:
        return []
    products = arguments["products"]
    rates = arguments["rate"] if isinstance(arguments["rate"], list) else [arguments["rate"]] * len(products)
    if all(rate == rates[0] for rate in rates):  # one curve for all is given once, with the inputs
        shown = ["curve" if isinstance(rate, dict) else rate for rate in rates]
    else:
        shown = [_curve_in_brief(rate) if isinstance(rate, dict) else rate for rate in rates]
    numbers = np.unique(data["product"])
    rows = [(products[n]["type"], shown[n], "; ".join(_fields(products[n]))) for n in numbers]
    table = pd.DataFrame(rows, pd.Index(numbers, name="product"), ["type", "rate", "terms"])
    models = _models(data)
    if any(each != models[0] for each in models):
        table["model"] = ["; ".join(_fields(models[n])) for n in numbers]
    return [f"Times are in years. {NETCDF} has every digit, and the whole of a long list.", table]


def _fields(described: Mapping[str, Any]) -> list[str]:
    """Such as "future (price 80, maturity 1)" and "strike 70, 90"."""
    return [
        f"{name} {_terms(item)}"
        for name, item in described.items()
        if name != "type" and item not in (None, [])
    ]


def _terms(described: Any) -> str:
    if isinstance(described, dict):
        return f"({', '.join(_fields(described))})"
    if not isinstance(described, list):
        return f"{described:.7g}" if isinstance(described, float) else str(described)
    items = list(map(_terms, described))
    if len(items) > _LONGEST_LIST:
        return f"{items[0]}, {items[1]}, ..., {items[-1]} ({len(items):,} in all)"
    return ", ".join(items)


def _pictures(data: xr.Dataset) -> list[Block]:
    if data.sizes["check"] <= plots.MOST_INTERVALS:
        return [Picture("validation", png(plots.intervals(data)), _INTERVALS)]
    worst = plots.intervals(data, display.worst_checks(data, _FEW))
    return [
        Picture("validation", png(plots.overview(data)), "The error of each check that has one."),
        Picture(WORST.removesuffix(".png"), png(worst), f"The worst {_FEW} checks. {_INTERVALS}"),
    ]


def _replay(data: xr.Dataset, arguments: Mapping[str, Any]) -> list[Block]:
    same = "With the same inputs, versions and type of processor, this gives the same numbers."
    if command := data.attrs.get("command"):
        return [Code(command), same]
    sibling = (
        "greeks"
        if "greek" in data.coords
        else next((_SIBLINGS[name] for name in _SIBLINGS if name in arguments), "")
    )
    call = f"simlab.validation.validate_{sibling}" if sibling else "simlab.validate"
    lines = [
        "import simlab, xarray",
        "",
        f'stored = simlab.validation.Report(xarray.load_dataset("{NETCDF}"))',
        f"{call}({'pricer' if 'products' in arguments else 'values'}, **stored.arguments())",
    ]
    if not arguments.get("send_curve", True):
        same += " The pricer is sent the zero rate to each expiry, and the truth is taken on the whole curve."
    return [Code("\n".join(lines)), same]
