"""esblab: a global solver for nonconvex QCQPs and other nonlinear models."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from esblab.interfaces.pyomo.hook import register_with_pyomo
from esblab.moved import forward_old_names

if TYPE_CHECKING:
    from esblab.analysis.conflict import conflict
    from esblab.analysis.ranges import ranges
    from esblab.analysis.solve import solve
    from esblab.lab.reports.updating import updating_report
    from esblab.model import EsblabError, Problem, ProblemBuilder, Result, Status, StopSolve
    from esblab.readers import read

__version__ = "0.3.0"
__all__ = [
    "EsblabError",
    "Problem",
    "ProblemBuilder",
    "Result",
    "Status",
    "StopSolve",
    "conflict",
    "ranges",
    "read",
    "solve",
    "updating_report",
]

# Loaded on first use. A report needs no Numba, and the command sets up NumPy's threads before it loads.
_HOMES = dict.fromkeys(__all__, "esblab.model") | {
    "conflict": "esblab.analysis.conflict",
    "ranges": "esblab.analysis.ranges",
    "read": "esblab.readers",
    "solve": "esblab.analysis.solve",
    "updating_report": "esblab.lab.reports.updating",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"esblab.{name}"):
        return import_module(f"esblab.{name}")
    raise AttributeError(f"module 'esblab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


forward_old_names()
register_with_pyomo()
