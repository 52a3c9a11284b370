"""What the attempts and the threads of one solve share."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from esblab.cuts import NoCuts, Separator
from esblab.engines.base import Engine, LpSolver
from esblab.feasibility.incumbent import Incumbent
from esblab.heuristics.base import Effort, Heuristic
from esblab.model.arrays import Floats
from esblab.model.clock import Clock
from esblab.model.components import Preparing, name_of, optional_members, supports_links
from esblab.model.problem import Problem
from esblab.model.result import Status
from esblab.model.settings import Settings
from esblab.model.updating import UpdatingProblem
from esblab.model.waiting import within_limit
from esblab.model.written import WrittenProblem
from esblab.presolve import Presolver
from esblab.relaxations import Lifted, Relaxation
from esblab.rewriting import Rewritten
from esblab.rules import Rule
from esblab.search.attempt import Attempt, AttemptResult
from esblab.search.events import Event, Listener, NewIncumbent, NodeDone, Progress, StillWorking, tell
from esblab.search.tightening import Tightening
from esblab.search.trace import NodeRow, Trace
from esblab.search.tree import Tree
from esblab.search.trouble import Trouble
from esblab.selectors import Selector

# Searches a problem with a heuristic for about so much work, and offers each solution.
SearchSubproblem = Callable[["Run", Problem, Heuristic, float, Callable[[Floats, str], bool]], Effort]


@dataclass(frozen=True)
class Components:
    rule: Rule
    selector: Selector
    engine: Engine
    relaxation: Relaxation
    heuristic: Heuristic
    presolve: Presolver
    tightening: Tightening
    cuts: Separator = field(default_factory=NoCuts)

    def prepare(self) -> None:
        """Let libraries load before the clock starts."""
        for part in (self.engine, self.heuristic):
            optional_members(Preparing, part).prepare()

    def without_link_support(self) -> list[str]:
        """The kinds whose component would get links wrong."""
        methods = {"presolve": "reduce", "relaxation": "lift", "engine": "start"}
        return [kind for kind, method in methods.items() if not supports_links(getattr(self, kind), method)]

    def step_name(self, kind: str) -> str:
        """The component's line in the statistics."""
        return f"{kind}: {name_of(getattr(self, kind))}"


class Run:
    def __init__(
        self,
        original: Problem,
        parts: Components,
        settings: Settings,
        listeners: Sequence[Listener],
        search_subproblem: SearchSubproblem,
        clock: Clock | None = None,
        cutoff: float | None = None,
    ) -> None:
        """`clock` is given for a search inside another, which has the phases and the heartbeat."""
        self.original, self.parts, self.settings = original, parts, settings
        self.search_subproblem, self.cutoff = search_subproblem, cutoff
        self.clock = clock or Clock(settings.time_limit, settings.work_limit)
        self.incumbent = Incumbent(original, settings, self._announce_incumbent, cutoff)
        self.is_exactly_infeasible = self.is_out_of_memory = self.is_stopped_by_listener = False
        # Of the presolved variables, at nodes that had no bound or no split.
        self.unbounded_names: set[str] = set()
        self.obstacle = ""  # why a structure gets no bound
        self.phase = "presolve"  # what the solve is busy with, for the display

        # Of the latest attempt.
        self.attempt = Attempt(original)
        self.tree = Tree(parts.selector, self.incumbent, settings, self.clock)
        self.trouble = Trouble(self.tree, may_restart=False)
        self.rewritten: Rewritten | None = None  # its problem as a QCQP
        self.idle_separators: set[str] = set()  # they gained little at its root, so no worker tries them
        self._solvers: list[LpSolver] = []

        self._lps_elsewhere = 0
        self._listeners = listeners
        self._speaking = threading.RLock()
        rows: list[NodeRow] = []
        for listener in listeners:
            if isinstance(listener, Trace):
                listener.rows = self.tree.rows = rows
        if listeners and clock is None:
            self.clock.on_beat = self._announce_phase

    @property
    def is_closed(self) -> bool:
        return self.tree.bound() >= self.incumbent.closing_bound

    @property
    def covers_tolerance(self) -> bool:
        """Whether the attempt searches all that is feasible within `feas_tol`."""
        return self.attempt.widening == self.settings.feas_tol or isinstance(self.original, UpdatingProblem)

    def begin_attempt(self, attempt: Attempt) -> None:
        self.tree, self.attempt = self.tree.successor(attempt.keeps_bound), attempt
        self.trouble = Trouble(self.tree, attempt.may_restart)
        self.idle_separators = set()
        self.incumbent.begin_attempt(attempt.bound_leeway, attempt.is_feasibility_search)
        self.retire_solvers()

    def is_attempt_over(self, lp_has_stalled: bool) -> bool:
        """Whether a feasibility search has found its point, or the attempt is not worth more work."""
        limit = self.attempt.work
        if limit is not None and (lp_has_stalled or self._work_of_lps() > limit):
            return True
        return self.incumbent.is_nearly_feasible

    def attempt_result(self) -> AttemptResult:
        found = self.incumbent.is_nearly_feasible
        return AttemptResult(self.is_closed, found, self.trouble.place, self._work_of_lps())

    @property
    def could_use_products(self) -> bool:
        """Whether the attempt has links, and they all stand for quotients, roots and powers."""
        is_algebraic = isinstance(self.original, WrittenProblem) and not self.original.beyond_algebra
        return is_algebraic and self.rewritten is not None and self.rewritten.problem.links is not None

    def start_solver(self, lifted: Lifted, seed: int) -> LpSolver:
        """An LP solver for the calling thread, whose LPs and work are counted."""
        clock, engine = self.clock, self.parts.engine
        with clock.step(self.parts.step_name("engine")):
            solver = within_limit(clock, lifted.num_columns, lambda: engine.start(lifted, clock, seed))
            self._solvers.append(solver)
            clock.watch(solver)
        return solver

    def retire_solvers(self) -> None:
        self.clock.statistics.retire(self._solvers)
        self._solvers = []

    def count_lps(self, count: int) -> None:
        """Of another process, or of the solve that a checkpoint comes from."""
        self._lps_elsewhere += count

    def progress(self) -> Progress:
        sign, value, bound = self.incumbent.sign, self.incumbent.value, self.tree.bound()
        return Progress(
            time=self.clock.elapsed(),
            nodes=self.tree.created,
            open_nodes=self.tree.num_open,
            lp_solves=self._lps_elsewhere + self.clock.statistics.lp_solves,
            objective=sign * value + 0.0 if self.incumbent.beats_user_cutoff else None,
            bound=sign * float(bound) + 0.0 if math.isfinite(bound) else None,
        )

    def emit(self, event: Event) -> None:
        with self._speaking:
            if tell(self._listeners, event):
                self.stop_for_listener()

    def stop_for_listener(self) -> None:
        """At the clock's next check, so that the search ends between two steps."""
        self.is_stopped_by_listener = True
        self.clock.stop(Status.INTERRUPTED)

    def announce_node(self) -> None:
        if self._listeners:
            with self.clock.step("listeners"), self._speaking:
                self.emit(NodeDone(self.progress()))

    def _work_of_lps(self) -> float:
        return sum(solver.work for solver in self._solvers)

    def _announce_incumbent(self, source: str) -> None:
        if self._listeners:
            with self.clock.step("listeners"), self._speaking:
                has_point = self.incumbent.solution_value == self.incumbent.value
                self.emit(
                    NewIncumbent(self.progress(), source, self.incumbent.solution if has_point else None)
                )

    def _announce_phase(self) -> None:
        # The caller may hold the tree's lock, which a thread that is speaking may be waiting for.
        if self._speaking.acquire(blocking=False):
            try:
                self.emit(StillWorking(self.progress(), self.phase))
            finally:
                self._speaking.release()
