"""The manual as a site, for `nox -s docs`. Its pages are the repository's Markdown, as GitHub shows it."""

import inspect
import re
import shutil
from functools import cached_property
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.application import Sphinx

project = html_title = "simlab"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "results/reference/**"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["wide.css"], ["wide.css"]
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # so that prices in dollars are no equation
myst_heading_anchors = 4
smartquotes = False  # it would turn the dashes of an option into one

default_role = "code"
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # arguments take lists and numbers where the annotations say arrays
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 90

_MANUAL = "".join(page.read_text(encoding="utf-8") for page in Path(__file__).parents[1].glob("*.md"))


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The sidebar follows the README's table of pages. Other pages are reached by their links."""
    if name == root_doc:
        parts = ["Start", *re.split(r"\| \*\*(.*)\*\* \|", source[0].partition("## Manual")[2])]
        for caption, rows in zip(parts[::2], parts[1::2], strict=True):
            pages = re.findall(r"\]\(([\w/-]+)\.md\)", rows) + ["docs/site/api"] * (caption == "Reference")
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])
    elif app.env.doc2path(name).suffix == ".md":
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def read_as_plain_text(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """A docstring's only markup is `code`, and an indented paragraph is an equation or an example."""
    paragraphs = []
    for paragraph in re.split(r"\n{2,}", "\n".join(lines)):
        if re.search("^ ", paragraph, re.MULTILINE):
            paragraphs.append("::\n\n" + re.sub("(?m)^", "    ", paragraph))
        else:
            paragraphs.append(
                re.sub(
                    r"(`.*?`)|[*|_\\]", lambda found: found[1] or f"\\{found[0]}", paragraph, flags=re.DOTALL
                )
            )
    text = re.sub(r"\b(docs/[\w-]+)\.md", r":doc:`/\1`", "\n\n".join(paragraphs))
    lines[:] = [] if what == "module" else [*text.splitlines(), ""]


def is_left_out(app: Sphinx, what: str, name: str, item: Any, *_: Any) -> bool | None:
    """A class shows the methods and properties that the manual names. Its fields are in its signature."""
    if what != "class":
        return None
    is_named = re.search(rf"[`.]{name}\b", _MANUAL)
    return (
        None
        if is_named and (inspect.isroutine(item) or isinstance(item, property | cached_property))
        else True
    )


def write_equation(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    writer.body.append(
        f'<div style="overflow: auto hidden; margin: 1em 0">{mathml}</div>' if is_block else mathml
    )
    raise nodes.SkipNode


def add_index(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", read_as_plain_text)
    app.connect("autodoc-skip-member", is_left_out)
    app.connect("build-finished", add_index)
