"""What `--model` names: a file, or else a family of models, or else a shipped model."""

import os

from simlab.io.models import AnyModelSpec, read_model
from simlab.market.books.families import Family, family_named


def named_model(name: str) -> AnyModelSpec | Family:
    family = family_named(name)
    return family if family and not _is_file(name) else read_model(name)


def model_notes(name: str) -> list[str]:
    if (family := family_named(name)) and _is_file(name):
        others = [other for other in family.names if not _is_file(other)]
        remedy = f"give --model {others[0]}" if others else "rename the file"
        return [
            f"--model {name} is read as the file of that name in this folder, and not as {family.title} at "
            f"each row's volatility. For that, {remedy}."
        ]
    return []


def _is_file(name: str) -> bool:
    return os.path.isfile(name)  # noqa: PTH113 (it never raises)
