"""Modules that an earlier release had elsewhere can still be imported by their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old name -> new name, without `esblab.`. A package's modules move with it.
MOVED = {
    "cuts.semidefinite": "bounds.semidefinite",
    "cuts.semidefinite.separator": "bounds.semidefinite.bound",
    "engines.fallback": "engines.highs.fallback",
    "engines.kernel": "kernel",
    "engines.mending": "engines.highs.mending",
    "engines.product_rows": "engines.highs.product_rows",
    "engines.propagator": "kernel.propagator",
    "lab.reports.spreadsheet": "readers.spreadsheet",
    "pyomo_contrib": "interfaces.pyomo.contrib",
    "pyomo_hook": "interfaces.pyomo.hook",
    "pyomo_options": "interfaces.options",
    "pyomo_solver": "interfaces.pyomo.solver",
    "readers.pyomo_model": "readers.pyomo.model",
    "search.display": "driver.display",
    "search.solve": "analysis.solve",
}


def new_name(old: str) -> str | None:
    package, _, name = old.partition(".")
    if package != "esblab":
        return None
    fitting = [moved for moved in MOVED if f"{name}.".startswith(f"{moved}.")]
    moved = max(fitting, key=len, default=None)
    return moved and f"esblab.{MOVED[moved]}{name.removeprefix(moved)}"


class _Forwarder:
    """Both a finder and a loader. It hands out the very module, so that its classes exist only once."""

    def find_spec(self, name: str, path: Any = None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        pass

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_name(module.__name__)))


def forward_old_names() -> None:
    sys.meta_path.insert(0, _Forwarder())
