"""The experiments and models that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the folder inside the package; a checkout has it at the top.
EXPERIMENTS = next(
    (folder for root in (_PACKAGE, _PACKAGE.parent) if (folder := root / "experiments").is_dir()),
    _PACKAGE / "experiments",
)
MODELS = EXPERIMENTS / "models"


def named_files(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
