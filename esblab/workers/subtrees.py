"""The worker's side: search the nodes of a task for a while, and report what is left of them."""

import math
import pickle
from dataclasses import replace
from time import perf_counter

import numpy as np

from esblab.kernel.compiler import load_kernel
from esblab.model.arrays import Floats
from esblab.model.statistics import Table, growth
from esblab.search.explore import start_processor
from esblab.search.run import Run
from esblab.search.set_up import SearchModel
from esblab.search.subproblem import search_subproblem
from esblab.search.tree import Tree
from esblab.search.trouble import Trouble
from esblab.workers.tasks import Best, Report, Setup, Task


class _TroubleToReport(Trouble):
    """Only the main process decides on a restart."""

    def __init__(self) -> None:
        self.places: list[Floats] = []
        self.stuck = 0

    def note_rounding(self, place: Floats) -> None:
        self.places.append(place)

    def note_stuck_node(self) -> None:
        self.stuck += 1


class SubtreeSearch:
    def __init__(self, setup: Setup, index: int) -> None:
        # The main process keeps the limits, and kills its workers at one.
        settings = replace(
            setup.settings,
            threads=1,
            work_limit=None,
            time_limit=math.inf,
            node_limit=None,
            iteration_limit=None,
        )
        setup.parts.prepare()
        run = self._run = Run(
            setup.original, setup.parts, settings, (), search_subproblem, cutoff=setup.cutoff
        )
        run.rewritten, run.idle_separators = setup.rewritten, set(setup.idle_separators)
        if isinstance(setup.model, SearchModel):
            run.incumbent.use_grid(setup.model.presolved.grid)
        self._hear_of(setup.best)
        with run.clock.step("tree"):
            self._processor = start_processor(run, setup.model, index)
            self._processor.join(*setup.box)
        self._reported: Table = {}
        self._reported_work = 0.0

    def work_on(self, task: Task) -> Report:
        run, start = self._run, perf_counter()
        self._hear_of(task.best)
        tree = run.tree = Tree(run.parts.selector, run.incumbent, run.settings, run.clock)
        trouble = run.trouble = _TroubleToReport()
        tree.replace([], task.nodes)
        with run.clock.step("tree"):
            node = tree.take()
            while node:
                node = self._processor.advance(node)
                # A better solution ends the task, so that all the others soon hear of it.
                if perf_counter() - start >= task.seconds or run.incumbent.value < task.best.value:
                    tree.taken -= node is not None
                    break
                node = node or tree.take()
        table, work = run.clock.statistics.table(), run.clock.statistics.work
        used = growth(self._reported, table), work - self._reported_work
        self._reported, self._reported_work = table, work
        best = Best.of(run.incumbent) if run.incumbent.value < task.best.value else None
        seconds = perf_counter() - start
        return Report(
            *tree.snapshot(), *used, best, seconds, trouble.places, trouble.stuck, run.unbounded_names
        )

    def _hear_of(self, best: Best) -> None:
        incumbent = self._run.incumbent
        if best.value < incumbent.value:
            if best.solution is not None:
                incumbent.adopt(best.solution, "", best.reduced_point)
            incumbent.assume(best.value, "")


_search: SubtreeSearch | None = None  # of this process


def warm_up() -> None:
    load_kernel()


def begin(packed_setup: bytes, index: int) -> None:
    global _search
    with np.errstate(all="ignore"):
        _search = SubtreeSearch(pickle.loads(packed_setup), index)


def work_on(packed_task: bytes) -> bytes:
    """In bytes, because Ray would hand out arrays that are read-only and hold its shared memory."""
    assert _search
    with np.errstate(all="ignore"):
        return pickle.dumps(_search.work_on(pickle.loads(packed_task)), pickle.HIGHEST_PROTOCOL)
