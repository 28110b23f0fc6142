"""`nox` runs every check. The other sessions are chosen by name, as in `nox -s bench`."""

import os
import tempfile
from pathlib import Path

import nox

nox.options.sessions = ["tests"]
nox.options.default_venv_backend = "venv"
nox.options.reuse_existing_virtualenvs = True

OLDEST_AND_NEWEST = ["3.11", "3.13"]
COMMITTED = [
    "paper",
    "average-methods",
    "seasonal-correlation",
    "public-pricers",
    "validator-power",
    "validator-audit",
    "equations-audit",
]
PYTEST = ["pytest", "--numprocesses", str(min(os.cpu_count() or 1, 4)), "--dist", "loadfile"]


@nox.session
def tests(session: nox.Session) -> None:
    """Style, types, the direction of imports, and the quick tests."""
    session.install("-e", ".[dev]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
    session.run("lint-imports")
    session.run(*PYTEST, *session.posargs)


@nox.session
def slow(session: nox.Session) -> None:
    """The long tests, and then the properties on many more examples."""
    session.install("-e", ".[dev]")
    session.run(*PYTEST, "-m", "slow", *session.posargs)
    session.run(*PYTEST, "-m", "hypothesis", *session.posargs, env={"HYPOTHESIS_PROFILE": "thorough"})


@nox.session(python=OLDEST_AND_NEWEST[0], reuse_venv=False)
def lowest(session: nox.Session) -> None:
    """The quick tests and those on a cluster, with each dependency at its lower bound."""
    session.install("uv")
    session.run("uv", "pip", "install", "--quiet", "--resolution", "lowest-direct", "-e", ".[dev]")
    session.run(*PYTEST, *session.posargs)
    if not session.posargs:
        session.run("pytest", "-m", "slow", "tests/simlab/lab/test_cluster.py", "tests/test_active_client.py")


@nox.session
def results(session: nox.Session) -> None:
    """Regenerate results/reference/. `nox -s results -- copula` does so for one experiment."""
    session.install("-e", ".[dev]")  # `american` and `public-pricers` need the peers
    session.run(
        "simlab",
        "run",
        *(session.posargs or COMMITTED),
        "--out",
        "results/reference",
    )


@nox.session
def bench(session: nox.Session) -> None:
    """Our speed beside that of peers. `nox -s bench -- simulation` runs one group."""
    session.install("-e", ".[dev]")
    session.run("python", "-m", "tests.benchmarks", *session.posargs)


@nox.session
def docs(session: nox.Session) -> None:
    """The manual and the API reference as a site, in site/. A warning is an error."""
    session.install("-e", ".[docs]")
    session.run("sphinx-build", "-q", "-W", "-E", "-c", "docs/site", "-d", session.create_tmp(), ".", "site")


@nox.session
def examples(session: nox.Session) -> None:
    """Rewrite the output that the manual shows, and the README's picture. It needs Chromium on PATH."""
    session.install("-e", ".[dev]")
    session.run("python", "-m", "tests.manual", *session.posargs)


@nox.session(python=OLDEST_AND_NEWEST, reuse_venv=False)
@nox.parametrize("source", ["wheel", "git"])
def installed(session: nox.Session, source: str) -> None:
    """The main jobs as a user meets them: installed, outside the checkout. "git" takes the last commit."""
    folder = Path(session.create_tmp()).resolve()
    session.env["PYTHONPATH"] = None
    if source == "wheel":
        session.run("python", "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ".", silent=True)
        session.install(*map(str, folder.glob("*.whl")))
    else:
        session.install(f"git+{Path.cwd().as_uri()}")
    with tempfile.TemporaryDirectory() as elsewhere, session.chdir(elsewhere):
        session.run(
            "simlab", "validate", "--pricer", "analytic:price", "--model", "table1", "--out", "checked"
        )
        session.run("simlab", "hunt", "--pricer", "analytic:price", "--out", "hunted")
        session.run("simlab", "run", *(session.posargs or ["paper"]))
