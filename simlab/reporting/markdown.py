"""A document as Markdown."""

import html
import re

import pandas as pd

from simlab.printable import printable
from simlab.reporting.document import Block, Code, Document, Facts, Files, Picture
from simlab.reporting.tables import as_text

_MARKUP = re.compile(r"[\\`*\[\]|#~$@{}]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|^[-+=](?![\d.])")
_NUMBERED = re.compile(r"^\d+(?=[.)]( |$))")


def as_markdown(document: Document) -> str:
    parts = [f"# {escaped(document.title)}"]
    if document.verdict:
        parts.append(f"**{document.verdict.capitalize()}**: {escaped(document.summary)}.")
    parts += map(escaped, document.notes)
    for heading, blocks in document.sections:
        parts += [f"## {escaped(heading)}", *map(_block, blocks)] if blocks else []
    return "\n\n".join(parts) + "\n"


def escaped(text: object) -> str:
    plain = _NUMBERED.sub(r"\g<0>\\", _MARKUP.sub(r"\\\g<0>", printable(text)))
    return html.escape(plain, quote=False)


def _block(block: Block) -> str:
    match block:
        case pd.DataFrame():
            heading, *body = ([escaped(entry) for entry in row] for row in as_text(block))
            return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *body))
        case Picture(name, _, caption):
            return f"![{escaped(name)}]({name}.png)\n\n{escaped(caption)}".rstrip()
        case Facts(values):
            return "\n".join(f"- **{escaped(name)}**: {escaped(text)}" for name, text in values.items())
        case Code(text):  # indented, so that no text inside it can end it
            return "\n".join(f"    {line}" for line in text.splitlines())
        case Files(names):
            return "\n".join(f"- [{escaped(name)}]({name})" for name in names)
    return escaped(block)
