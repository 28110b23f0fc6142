"""`python -m tests.benchmarks [GROUP...]` prints the tables of docs/benchmarks.md."""

import importlib
import importlib.metadata
import pkgutil
import platform
import sys
from pathlib import Path

import llvmlite.binding
import psutil

from tests.benchmarks.harness import on_cores

MODULES = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
GROUPS = [name.removeprefix("bench_") for name in MODULES if name.startswith("bench_")]


def main(groups):
    if unknown := set(groups) - set(GROUPS):
        sys.exit(f"no group {', '.join(sorted(unknown))}; choose from {', '.join(GROUPS)}")
    libraries = (
        f"{n} {importlib.metadata.version(n)}" for n in ("numba", "numpy", "scipy", "QuantLib", "pyfeng")
    )
    machine = f"{psutil.cpu_count()} cores of {llvmlite.binding.get_host_cpu_name()}"
    print(f"{machine}, Python {platform.python_version()}, {', '.join(libraries)}")
    for group in groups or GROUPS:
        module = importlib.import_module(f"tests.benchmarks.bench_{group}")
        print(
            f"\n### {group}\n\n| Work | Ours | Beside | Theirs | Figure | Target |\n|---|---|---|---|---|---|"
        )
        with on_cores(getattr(module, "CORES", 1)):
            for row in module.rows():
                print(row.markdown(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
