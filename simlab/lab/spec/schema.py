"""A JSON Schema of experiment files, for editors."""

from typing import Any

from pydantic import TypeAdapter

from simlab.lab import studies
from simlab.lab.spec.experiment import Header
from simlab.lab.spec.sweeps import AxisSpec


def experiment_schema() -> dict[str, Any]:
    names = studies.study_names()
    kinds: dict[str, Any] = {name: studies.find_study(name) for name in names} | {"axis": AxisSpec}
    references, shared = TypeAdapter.json_schemas(
        [(name, "validation", TypeAdapter(kind)) for name, kind in kinds.items()]
    )
    header = Header.model_json_schema()["properties"]
    header["study"] = {"enum": names}
    header["sweep"] = {
        "description": header["sweep"]["description"],
        "type": ["object", "null"],
        "additionalProperties": references["axis", "validation"],
    }
    branches = []
    for name in names:
        reference = references[name, "validation"]
        study = shared["$defs"][reference["$ref"].rpartition("/")[2]]
        study["properties"] |= dict.fromkeys(header, True)
        # A sweep may be what supplies a required field.
        study["anyOf"] = [{"required": study.pop("required", [])}, {"required": ["sweep"]}]
        branches.append({"if": {"properties": {"study": {"const": name}}}, "then": reference})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "simlab experiment",
        "type": "object",
        "required": ["study"],
        "properties": header,
        "allOf": branches,
        **shared,
    }
