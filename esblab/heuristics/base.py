"""What a primal heuristic sees and offers."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from esblab.engines.base import LpSolver
from esblab.model.arrays import Floats
from esblab.model.clock import Clock
from esblab.model.components import Preparing
from esblab.model.problem import Problem
from esblab.model.settings import Settings
from esblab.rules.base import Node


class Effort(NamedTuple):
    work: float  # in counted microseconds, like `LpSolver.work`
    is_exhausted: bool  # nothing better is left where the search has looked


class Context(Protocol):
    original: Problem  # the user's
    problem: Problem  # presolved, and a minimisation: nodes speak of this one
    settings: Settings
    clock: Clock
    search_lp: LpSolver  # the search's own solver: to read, never to move
    memory: dict[str, Any]  # the heuristic's own, for one thread of one search
    is_restart: bool  # the solve has searched before, and `problem` may differ from then

    @property
    def best_value(self) -> float:
        """The incumbent's objective in `problem`, or infinity."""

    @property
    def best_bound(self) -> float:
        """No solution of `problem` lies below this."""

    @property
    def best_point(self) -> Floats | None:
        """The best point offered in the variables of `problem`."""

    @property
    def lp(self) -> LpSolver:
        """A solver for the McCormick relaxation of `problem`, for the heuristic alone."""

    def remaining(self) -> float:
        """Seconds until the time limit."""

    def offer(self, x: Floats, source: str) -> bool:
        """Offer a point of `problem`. True if it is feasible in the user's model and the best so far."""

    def offer_original(self, x: Floats, source: str) -> bool:
        """The same for a point of `original`, or of the problem that `before_presolve` gives."""

    def assume_value(self, objective: float, source: str) -> None:
        """Take it on trust that the user's model has a solution with this objective."""

    def show_phase(self, phase: str) -> None:
        """Name the work that follows, for the progress display."""

    def before_presolve(self) -> tuple[Problem, Floats | None]:
        """The model as a quadratic minimisation, with the user's variables first, and the incumbent in it."""

    def undo_presolve(self, x: Floats) -> Floats:
        """A point of `problem`, in the variables of that model."""

    def guess_presolved(self, x: Floats) -> Floats:
        """A point of `problem` that is, or is near, one that `offer_original` takes."""

    def search_within(self, lower: Floats, upper: Floats, heuristic: "Heuristic", work: float) -> Effort:
        """Search a box of `problem` by a tree of its own, for about `work`, and offer what that finds."""


class Heuristic(Protocol):
    def before_search(self, context: Context) -> None:
        """Called once, and again if the solve restarts."""

    def at_node(self, context: Context, node: Node) -> None:
        """Called with each node's first LP solution, and with every one of the root's."""


class HeuristicDefaults(Preparing):
    """What a heuristic may have as well."""

    def first_points(self, problem: Problem) -> list[Floats]:
        """Points to try at once, if the model will take long to rewrite. They are in the user's variables."""
        return []

    def search_from(self, context: Context, point: Floats) -> None:
        """Called with a point of `context.problem` that another method than the LP finds promising."""

    def after_search(self, context: Context) -> None:
        """Called if the tree ends before a limit does."""


@dataclass(frozen=True)
class NoHeuristic:
    """none: only feasible LP points become incumbents."""

    def before_search(self, context: Context) -> None:
        pass

    def at_node(self, context: Context, node: Node) -> None:
        pass
