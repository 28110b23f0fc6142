"""An experiment's cells as one labelled Dataset that says how it was made, with the timings apart."""

import datetime
import json
import re
from typing import Any

import numpy as np
import xarray as xr

from simlab.io.spec import Spec, spelled
from simlab.lab import limits
from simlab.lab.run.plan import Cell
from simlab.lab.spec.experiment import Experiment
from simlab.lab.spec.sweeps import Axis, labels_for
from simlab.lab.store import conventions
from simlab.lab.store.record import decode
from simlab.lab.store.stacking import stack
from simlab.lab.versions import code_version, library_versions


def assemble(
    experiment: Experiment, cells: list[Cell], records: list[bytes]
) -> tuple[xr.Dataset, xr.Dataset]:
    """The result and its timings. `records` are in the order of `cells`."""
    dims = [_stored_name(axis.name) for axis in experiment.axes]
    coords: dict[str, Any] = {}
    for position, axis in enumerate(experiment.axes):
        coords |= _coordinates(axis, _labels(experiment, position))
    data = stack(lambda: map(decode, records), dict(zip(dims, experiment.shape, strict=True)), set(coords))

    def per_cell(values: list[Any]) -> tuple[list[str], np.ndarray]:
        return dims, np.reshape(values, experiment.shape)

    notes = [(item.crashed, item.message, item.seconds, item.attrs) for item in map(decode, records)]
    coords.update(
        cell_seed=per_cell([cell.seed for cell in cells]),
        cell_status=per_cell(["crashed" if crashed else "ok" for crashed, *_ in notes]),
        cell_message=per_cell([message for _, message, *_ in notes]),
    )
    data = data.assign_coords(coords).assign(cell_seconds=per_cell([seconds for *_, seconds, _ in notes]))
    for name in data.data_vars.keys() & experiment.study.noisy:
        data[name].attrs["noisy"] = 1
    data.attrs = _common([attrs for crashed, *_, attrs in notes if not crashed]) | _provenance(
        experiment, dims
    )

    timed = [name for name in data.data_vars if conventions.is_timing(name)]
    timings = data[timed].reset_coords(drop=True)
    timings.attrs = {"finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")}
    return data.drop_vars(timed), timings


def _stored_name(name: str) -> str:
    """netCDF lists coordinates with spaces between them."""
    return re.sub(r"\s", "_", name)


def _labels(experiment: Experiment, position: int) -> list[Any]:
    """An axis's labels as the study spells them, so that `QE` gives the same result as `qe`."""
    axis = experiment.axes[position]
    if axis.kind != "grid" or not isinstance(axis.labels[0], str):
        return axis.labels
    labels = []
    for at, label in enumerate(axis.labels):
        index = tuple(at if other == position else 0 for other in range(len(experiment.axes)))
        value: Any = experiment.cell(index)[0]
        for step in axis.name.split("."):
            value = _part(value, step)
        labels.append(value if isinstance(value, str) and spelled(value) == spelled(label) else label)
    return labels if len(set(labels)) == len(labels) else axis.labels


def _part(value: Any, step: str) -> Any:
    if isinstance(value, list | tuple) and step.isdecimal():
        return value[int(step)]
    return value.get(step) if isinstance(value, dict) else getattr(value, step, None)


def _coordinates(axis: Axis, labels: list[Any]) -> dict[str, Any]:
    """The axis's labels and, for cases and designs, each field that all its points set."""
    dim = _stored_name(axis.name)
    columns = {axis.name: labels}
    for path in axis.paths if axis.kind != "grid" else ():
        values = [setting.value for point in axis.points for setting in point if setting.path == path]
        if len(values) == len(labels) and not any(isinstance(value, dict | list) for value in values):
            columns[path] = labels_for(values)
    coords = {}
    for name, column in columns.items():
        attrs = {"sweep": axis.kind} | ({"scale": "log"} if name in axis.logarithmic else {})
        coords[_stored_name(name)] = (dim, np.array(column), attrs)
    return coords


def _common(attrs: list[dict[str, Any]]) -> dict[str, Any]:
    first = attrs[0] if attrs else {}
    return {key: value for key, value in first.items() if all(other.get(key) == value for other in attrs)}


def _summary(found: Any) -> Any:
    """A model in full, and data or code as its digest."""
    if isinstance(found, Spec):
        return found.model_dump(mode="json", exclude_defaults=True)
    return getattr(found, "digest", found)


def _provenance(experiment: Experiment, dims: list[str]) -> dict[str, Any]:
    spec = experiment.resolved()
    inputs = {name: _summary(found) for (_, name), found in experiment.loaded.items() if not callable(found)}
    return {
        "format": limits.FORMAT,
        "name": experiment.name,
        "study": experiment.header.study,
        "description": experiment.header.description,
        "sweep_dimensions": json.dumps(dims),
        "spec": json.dumps(spec),
        "inputs": json.dumps(inputs),
        "versions": json.dumps(library_versions()),
        "code_version": code_version(),
    }
