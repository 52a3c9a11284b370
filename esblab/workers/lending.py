"""The main process's side: make tasks from the tree's queue, and put their reports into the tree.

A node stays open in the tree while it is lent, so the global bound holds at every moment.
"""

import math

from esblab.search.open_node import hull_of
from esblab.search.run import Run
from esblab.search.set_up import TreeModel
from esblab.workers.tasks import Best, Report, Setup, Task

TASK_SECONDS, SHORT_TASK_SECONDS = 0.2, 0.01
SECONDS_PER_TASK = 0.003  # the more tasks are out, the longer each is, so that the main process keeps up
NODES_PER_WORKER = 2  # with fewer in the queue, tasks are short, so that they fill it again
LARGEST_BATCH = 256


class Lender:
    def __init__(self, run: Run, model: TreeModel) -> None:
        self._run, self._tree, self._trouble, self._model = run, run.tree, run.trouble, model
        self._batch = 1  # nodes in a task
        self._tasks_out = 0
        self._is_near_limit = False  # of nodes. The main process goes the rest of the way alone.

    def setup(self) -> Setup | None:
        """None while the root is in hand, and once no node is left."""
        run, nodes = self._run, self._tree.snapshot()[0]
        if not nodes or nodes[0].depth == 0:
            return None
        known = hull_of(nodes), Best.of(run.incumbent), frozenset(run.idle_separators)
        return Setup(run.original, run.rewritten, run.parts, run.settings, self._model, *known, run.cutoff)

    def next_task(self) -> Task | None:
        workers = self._run.settings.workers
        share = self._tree.num_waiting // (NODES_PER_WORKER * workers)
        nodes = [] if self._is_near_limit else self._tree.lend(max(min(self._batch, share), 1))
        if not nodes:
            return None
        self._tasks_out += 1
        seconds = max(TASK_SECONDS if share else SHORT_TASK_SECONDS, SECONDS_PER_TASK * self._tasks_out)
        return Task(nodes, Best.of(self._run.incumbent), seconds)

    def give_back(self, task: Task) -> None:
        """Its worker has died, or will not be waited for."""
        self._tasks_out -= 1
        self._tree.replace(task.nodes, [node.copy() for node in task.nodes])

    def merge(self, task: Task, report: Report) -> None:
        run = self._run
        if report.best and report.best.solution is not None:
            run.incumbent.adopt(report.best.solution, "worker", report.best.reduced_point)
        run.count_lps(int(sum(row["lp_solves"] for row in report.statistics.values())))
        run.clock.statistics.add(report.statistics)
        run.clock.spend(report.work)
        if not self._tree.replace(task.nodes, report.nodes, report.counts):
            self._is_near_limit = True
            self.give_back(task)
            return
        self._tasks_out -= 1
        run.unbounded_names |= report.unbounded_names
        for place in report.troubled:
            self._trouble.note_rounding(place)
        for _ in range(report.stuck):
            self._trouble.note_stuck_node()
        if not report.nodes and report.seconds < task.seconds / 2:
            self._batch = min(2 * self._batch, LARGEST_BATCH)
        elif report.nodes:
            self._batch = math.floor(0.8 * self._batch) or 1
