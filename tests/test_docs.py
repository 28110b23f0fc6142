"""The README and the docs. `tests/manual.py` says how their examples are run."""

import importlib
import operator
import re
import sys

import pytest

import analytic
import simlab
from tests.manual import ROOT, examples, read, run_examples

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "results/reference/README.md", *sorted(ROOT.glob("docs/*.md"))]


def conclusions(output):
    """The words of the verdict and the likely cause. Their figures move with the processor."""
    found = re.findall(r"^(?:Verdict|Likely cause):.*(?:\n  .*)*", output, re.MULTILINE)
    return [re.findall("[A-Za-z]+", line) for line in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for shown, printed in run_examples(page):
        assert conclusions(shown) == conclusions(printed), "out of date; `nox -s examples` rewrites it"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_tests_exist(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page))
    targets = [(page.parent / (name or page.name), anchor) for name, anchor in links]
    assert [target for target, _ in targets if not target.exists()] == []
    assert [anchor for target, anchor in targets if anchor and anchor not in anchors(target)] == []
    tests = "".join(map(read, ROOT.glob("tests/**/test_*.py")))
    assert [name for name in re.findall(r"`(test_\w+)`", read(page)) if f"def {name}(" not in tests] == []


def test_the_functions_that_the_theory_names_exist():
    named = re.findall(r"`([\w/]+\.py): ([\w.]+)`", read(ROOT / "docs/theory.md"))
    assert len(named) > 10
    for file, name in named:
        (source,) = ROOT.glob(f"simlab/*/{file}")
        module = importlib.import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
        assert callable(operator.attrgetter(name)(module))


def test_the_readme_lists_every_page():
    manual = read(ROOT / "README.md").partition("## Manual")[2]
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in manual] == []


@pytest.mark.parametrize("module", [analytic, simlab, simlab.testing, simlab.validation])
def test_every_public_name_is_documented(module):
    listed = read(ROOT / "docs/interface.md")
    assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", listed)] == []


def test_ci_runs_the_readmes_test_command():
    command = read(ROOT / ".ci/run").splitlines()[-1]
    assert command in read(ROOT / "README.md")
    assert f"- run: {command}\n" in read(ROOT / ".github/workflows/tests.yml")


@pytest.mark.parametrize("file", [".github/workflows/tests.yml", "docs/tutorial.md"])
def test_actions_run_on_node_24(file):
    first_on_node_24 = {"actions/checkout": 5, "actions/setup-python": 6, "actions/upload-artifact": 6}
    used = re.findall(r"uses: (\S+)@v(\d+)", read(ROOT / file))
    assert used
    assert [action for action, version in used if int(version) < first_on_node_24[action]] == []
