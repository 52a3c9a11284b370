"""What passes between the main process and a worker. All of it is plain values."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from esblab.feasibility.incumbent import Incumbent
from esblab.model import Problem, Settings
from esblab.model.arrays import Floats
from esblab.model.statistics import Table
from esblab.rewriting import Rewritten
from esblab.search.open_node import OpenNode
from esblab.search.run import Components
from esblab.search.set_up import SearchModel, TreeModel
from esblab.search.tree import TreeCounts


class Best(NamedTuple):
    """An incumbent. The value is that of a minimisation, and may have been loaded without a point."""

    value: float
    solution: Floats | None
    reduced_point: Floats | None

    @staticmethod
    def of(incumbent: Incumbent) -> "Best":
        return Best(incumbent.value, incumbent.solution, incumbent.reduced_point)


@dataclass(frozen=True)
class Setup:
    """What a worker gets once for each tree."""

    original: Problem
    rewritten: Rewritten | None
    parts: Components
    settings: Settings
    model: TreeModel
    box: tuple[Floats, Floats]  # it holds all open nodes
    best: Best
    idle_separators: frozenset[str]
    cutoff: float | None = None

    def packed(self) -> bytes:
        """The user's component files go along, since a worker cannot import them."""
        import cloudpickle

        modules = {module for part in vars(self.parts).values() for module in _modules_from_files(part)}
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            try:
                return cloudpickle.dumps(self)
            except Exception:  # the rule's memory is only a help, and may hold anything
                if not isinstance(self.model, SearchModel):
                    raise
                return cloudpickle.dumps(replace(self, model=self.model._replace(memory={})))
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@dataclass(frozen=True)
class Task:
    nodes: list[OpenNode]
    best: Best
    seconds: float  # its budget: after so long, it starts no further node


@dataclass(frozen=True)
class Report:
    nodes: list[OpenNode]  # those that are open now, in place of the task's
    counts: TreeCounts
    statistics: Table  # since its last report
    work: float
    best: Best | None  # if the worker has found a better one
    seconds: float
    troubled: list[Floats]  # the points of nodes that rounding keeps open
    stuck: int
    unbounded_names: set[str]


def _modules_from_files(part: Any) -> Iterator[ModuleType]:
    """The file of a component such as `rule=file`, and the modules beside it that are in use."""
    if (follower := getattr(part, "then", None)) is not None:
        yield from _modules_from_files(follower)
    own = sys.modules.get(type(part).__module__)
    if own is None or not own.__name__.startswith("esblab_file_"):
        return
    yield own
    folder = Path(str(own.__file__)).resolve().parent
    for name, module in list(sys.modules.items()):
        file, top = getattr(module, "__dict__", {}).get("__file__"), name.partition(".")[0]
        is_neighbour = isinstance(file, str) and any(
            Path(file).is_relative_to(folder / entry) for entry in (top, f"{top}.py")
        )
        if is_neighbour and top != "esblab" and module.__name__ == name:
            yield module
