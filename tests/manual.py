"""Runs the examples of the README and the docs as a reader would: in order, in an empty folder.

    csv file=NAME    is saved, in any language; but `diff file=NAME` is applied to that file
    python           is executed
    console          runs each line that starts with `$ simlab`, which must succeed or end in `# exits with N`
    text output      shows what the block before it printed; with `last=N`, only so many lines

`sh` and other `text` blocks, and those marked `needs=...`, are not run.
`nox -s examples` runs this module, which rewrites each `text output` and remakes the README's picture.
Its arguments, if any, name the pages.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from simlab.cli import main
from tests.browser import chromium

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(r"^```(\w+) ?([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_OUTPUT = re.compile(r"^(```text output[^\n]*\n).*?(?=^```$)", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    blocks = (block for block in _BLOCK.findall(read(page)) if "needs=" not in block[1])
    return [block for block in blocks if block[0] not in ("sh", "text") or block[1].startswith("output")]


def run_examples(page):
    """For each `text output`, what the page shows and what was printed."""
    names, outputs, printed = {"__name__": __name__}, [], io.StringIO()
    for language, options, text in examples(page):
        if options.startswith("output"):
            lines, last = printed.getvalue().splitlines(keepends=True), options.partition("last=")[2]
            outputs.append((text, "".join(lines[-int(last or 0) :])))
        elif options.startswith("file="):
            path = Path(options.removeprefix("file="))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(_patched(read(path), text) if language == "diff" else text, encoding="utf-8")
        elif language == "python":
            with contextlib.redirect_stdout(printed := io.StringIO()):
                exec(compile(text, page.name, "exec"), names)
        else:
            assert language == "console", f"a {language} block needs file=NAME, so that it is tried"
            for line in re.findall(r"^\$ simlab (.*)", text.replace("\\\n", ""), re.MULTILINE):
                printed = _run_command(line)
    for name in [name for name in names if name.startswith("test_")]:
        names[name]()
    return outputs


def _patched(text, diff):
    old, new = ("".join(re.findall(rf"^[ {sign}](.*\n)", diff, re.MULTILINE)) for sign in "-+")
    assert text.count(old) == 1, diff
    return text.replace(old, new)


def _run_command(line):
    expected = re.search(r"# exits with (\d)$", line)
    with contextlib.redirect_stdout(printed := io.StringIO()), pytest.raises(SystemExit) as stop:
        main(shlex.split(line, comments=True))
    assert stop.value.code == int(expected[1] if expected else 0), printed.getvalue()
    return printed


def _refresh(page):
    printed = iter([printed for _, printed in run_examples(page)])
    page.write_text(_OUTPUT.sub(lambda fence: fence[1] + next(printed), read(page)), encoding="utf-8")


def _photograph(report, picture):
    """The page down to the end of its figure."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 920, "height": 1400}, offline=True)
        page.goto(report.resolve().as_uri())
        figure = page.locator("figure").first.bounding_box()
        page.screenshot(
            path=picture, clip={"x": 0, "y": 0, "width": 920, "height": figure["y"] + figure["height"] + 16}
        )


if __name__ == "__main__":
    for page in [ROOT / name for name in sys.argv[1:]] or (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        if _OUTPUT.search(read(page)):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                _refresh(page)
                if page.name == "README.md":
                    _photograph(Path("checked/report.html"), ROOT / "docs/report.png")
                if page.name == "hunting.md":
                    shutil.copy("hunted/hunt-map.png", ROOT / "docs")
