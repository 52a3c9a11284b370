"""Several solves that share one time limit and one work limit."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from esblab.driver.solve import solve_once
from esblab.heuristics import Auto, Ipopt, NoHeuristic
from esblab.kernel.compiler import load_kernel
from esblab.model import Problem, Result, Settings, Status, StopSolve
from esblab.model.arrays import Floats
from esblab.model.clock import BEAT, Stop
from esblab.model.statistics import COLUMNS
from esblab.presolve import Presolve
from esblab.search.events import (
    Compiling,
    Event,
    Listener,
    NewIncumbent,
    NodeDone,
    Progress,
    StillWorking,
    tell,
)
from esblab.search.interrupts import sigterm_as_ctrl_c, was_terminated
from esblab.search.run import Components


class Series:
    def __init__(self, parts: Components, settings: Settings, listeners: Sequence[Listener] = ()) -> None:
        # Another heuristic may load a point or a value that holds only for the user's own model.
        is_general = type(parts.heuristic) in (Auto, Ipopt, NoHeuristic)
        parts = parts if is_general else replace(parts, heuristic=Auto())
        if isinstance(parts.presolve, Presolve):  # a solution's mirror image is an answer of its own
            parts = replace(parts, presolve=parts.presolve.without("symmetry"))
        self.parts, self.settings = parts, settings
        self.phase = ""  # what the listeners hear
        self.shown: tuple[float | None, float | None] = None, None  # as the objective and the bound
        self.ending: Status | None = None  # a limit or an interrupt, once it has come
        self.work, self.nodes, self.lp_solves = 0.0, 0, 0
        self._listeners, self._next_beat, self._is_stopped = listeners, BEAT, False
        load_kernel(lambda: self._emit(Compiling()))
        self._start = perf_counter()

    @property
    def time(self) -> float:
        return perf_counter() - self._start

    def follow(self, result: Result) -> None:
        """Count a solve that has come before."""
        self._start -= result.time
        self._next_beat += result.time
        self.shown = result.objective, result.bound
        self._count(result)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """A limit, Ctrl-C or a listener leaves this block, and sets `ending`."""
        try:
            with sigterm_as_ctrl_c(), np.errstate(all="ignore"):
                yield
        except Stop as stop:
            self.ending = stop.status
        except KeyboardInterrupt:
            self.ending = Status.INTERRUPTED

    def solve(
        self,
        problem: Problem,
        work: float = math.inf,
        is_enough: Callable[[Progress], bool] = lambda _: False,
        on_solution: Callable[[Floats], None] = lambda _: None,
        parts: Components | None = None,
        cutoff: float | None = None,
        **settings: Any,
    ) -> Result:
        """With at most `work`. It raises `Stop` if the series has already ended."""
        self.check()
        had_enough = False

        def listen(event: Event) -> None:
            nonlocal had_enough
            if isinstance(event, NewIncumbent) and event.solution is not None:
                on_solution(event.solution)
            if isinstance(event, NewIncumbent | NodeDone | StillWorking):
                self._beat()
                had_enough |= is_enough(event.progress)
                if had_enough or self._is_stopped:
                    raise StopSolve

        work = min(work, self.work_left)
        limits: dict[str, Any] = {
            "time_limit": self.time_left,
            "work_limit": work if work < math.inf else None,
        }
        parts = parts or self.parts
        result = solve_once(
            problem, parts, replace(self.settings, **limits | settings), [listen], cutoff=cutoff
        )
        self._count(result)
        self._is_stopped |= result.status is Status.INTERRUPTED and (was_terminated() or not had_enough)
        return result

    def check(self) -> None:
        self._beat()
        if self._is_stopped:
            raise Stop(Status.INTERRUPTED)
        if not self.time_left:
            raise Stop(Status.TIME_LIMIT)
        if not self.work_left:
            raise Stop(Status.WORK_LIMIT)

    @property
    def time_left(self) -> float:
        return max(self.settings.time_limit - self.time, 0.0)

    def announce(self, phase: str) -> None:
        self.phase, self._next_beat = phase, self.time + BEAT
        self._emit(StillWorking(Progress(self.time, self.nodes, 0, self.lp_solves, *self.shown), phase))

    def counted_into(self, result: Result, step: str) -> Result:
        """The result that the series has followed, with what came after it as one line of its statistics."""
        line: dict[str, float] = dict.fromkeys(COLUMNS, 0)
        line |= {"calls": 1, "time": (time := self.time) - result.time}
        line["lp_solves"] = self.lp_solves - result.lp_solves
        totals = {"time": time, "work": self.work, "lp_solves": self.lp_solves}
        return replace(result, **totals, statistics=result.statistics | {step: line})  # type: ignore[arg-type]

    @property
    def work_left(self) -> float:
        limit = self.settings.work_limit
        return math.inf if limit is None else max(limit - self.work, 0.0)

    def _count(self, result: Result) -> None:
        self.work += result.work or 0.0
        self.nodes += result.nodes
        self.lp_solves += result.lp_solves

    def _beat(self) -> None:
        if self.time >= self._next_beat:
            self.announce(self.phase)

    def _emit(self, event: Event) -> None:
        self._is_stopped |= tell(self._listeners, event)


def point_of(problem: Problem, result: Result) -> Floats:
    """The result's solution by variable. Variables that were added to `problem` are left out."""
    return np.array(list(result.solution.values())[: problem.num_variables], float)


def starting_at(problem: Problem, x: Floats | None) -> Problem:
    return problem if x is None else replace(problem, start=by_name(problem, x))


def by_name(problem: Problem, x: Floats) -> dict[str, float]:
    return dict(zip(problem.variable_names, x.tolist(), strict=False))
