"""What `--model` names: a file, or else a family of models, or else a shipped model."""

import os

from simlab.io import shipped
from simlab.io.models import AnyModelSpec, read_model
from simlab.io.spec import spelled
from simlab.market.books.families import Family, family_named


def named_model(name: str, has_book: bool) -> AnyModelSpec | Family:
    """With no book to give volatilities, a shipped model comes before the family of its name."""
    family = family_named(name)
    is_shipped = spelled(name) in shipped.named_files(shipped.MODELS)
    if family is None or _is_file(name) or (is_shipped and not has_book):
        return read_model(name)
    return family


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
