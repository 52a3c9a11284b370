"""What the search tells its listeners. A listener is any callable that takes an event."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from esblab.model.arrays import Floats
from esblab.model.errors import StopSolve
from esblab.model.result import Result, relative_gap


@dataclass(frozen=True, slots=True)
class Progress:
    """The state of the search, in the user's sense."""

    time: float
    nodes: int
    open_nodes: int
    lp_solves: int
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, slots=True)
class Compiling:
    """The kernel is about to compile, because no cached copy exists."""


@dataclass(frozen=True, slots=True)
class NodeDone:
    progress: Progress


@dataclass(frozen=True, slots=True)
class NewIncumbent:
    progress: Progress
    source: str
    # By variable, in the model's order. None for a value that was loaded without a point.
    solution: Floats | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class StillWorking:
    """Comes about once a second, also while no node is finished."""

    progress: Progress
    phase: str


@dataclass(frozen=True, slots=True)
class Finished:
    result: Result


Event = Compiling | NodeDone | NewIncumbent | StillWorking | Finished
Listener = Callable[[Event], None]


def tell(listeners: Iterable[Listener], event: Event) -> bool:
    """True if one of them asks to stop. The others still hear the event."""
    asks_to_stop = False
    for listener in listeners:
        try:
            listener(event)
        except StopSolve:
            asks_to_stop = True
    return asks_to_stop
