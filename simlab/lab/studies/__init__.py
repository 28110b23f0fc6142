"""One file a study. `scheme_bias.py` holds the `Study` that experiments name as `scheme-bias`."""

import importlib
import pkgutil

from analytic import checks
from simlab.lab.study import Study


def study_names() -> list[str]:
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))


def find_study(name: str) -> type[Study]:
    name = checks.one_of("study", name, study_names())
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    own = (item for item in vars(module).values() if getattr(item, "__module__", None) == module.__name__)
    (study,) = (item for item in own if isinstance(item, type) and issubclass(item, Study))
    return study
