"""The examples of the README and the docs, run as a reader would: in order, in an empty folder.

A block with `file=NAME` after its language is saved, `python` is executed, and in `console` each line that
starts with `$ simlab` must succeed. `sh` blocks, and those marked `needs=...`, need more than a test has.
"""

import re
import shlex
import sys
from pathlib import Path

import pytest

import analytic
import simlab

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    blocks = re.findall(r"^```(\w+) ?([^\n]*)\n(.*?)^```$", read(page), re.MULTILINE | re.DOTALL)
    return [block for block in blocks if block[0] not in ("sh", "text") and "needs=" not in block[1]]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    names = {"__name__": __name__}
    for language, options, text in examples(page):
        if options.startswith("file="):
            Path(options.removeprefix("file=")).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            assert language == "console", f"a {language} block needs file=NAME, so that it is tried"
            for line in re.findall(r"^\$ simlab (.*)", text, re.MULTILINE):
                status, printed = cli(*shlex.split(line, comments=True))
                assert status == 0, printed
    for name in [name for name in names if name.startswith("test_")]:
        names[name]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_tests_exist(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    tests = "".join(map(read, ROOT.glob("tests/**/test_*.py")))
    assert [name for name in re.findall(r"`(test_\w+)`", read(page)) if f"def {name}(" not in tests] == []


@pytest.mark.parametrize("module", [analytic, simlab, simlab.testing, simlab.validation])
def test_every_public_name_is_documented(module):
    listed = read(ROOT / "docs/interface.md")
    assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", listed)] == []


def test_ci_runs_the_readmes_test_command():
    command = read(ROOT / ".ci/run").splitlines()[-1]
    assert command in read(ROOT / "README.md")
    assert f"- run: {command}\n" in read(ROOT / ".github/workflows/tests.yml")
