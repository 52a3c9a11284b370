"""Estimate what many workers would gain, on a machine that does not have them.

    python -m esblab.benchmarks.replay MODEL --workers 16 256

The model is solved once alone, and once for each count. There every task really runs, one after the other,
and is timed. A made-up clock then treats the tasks as if they had run side by side.
"""

import argparse
import heapq
import itertools
import math
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

import esblab
from esblab.driver.outcome import conclude
from esblab.driver.restarts import search_with_restarts
from esblab.driver.solve import with_defaults
from esblab.kernel.compiler import load_kernel
from esblab.model import EsblabError, Problem, Result, Settings
from esblab.search.attempt import Attempt
from esblab.search.node.processor import NodeProcessor
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.set_up import SearchModel, TreeModel
from esblab.search.subproblem import search_subproblem
from esblab.workers.dispatcher import START_AFTER
from esblab.workers.lending import Lender
from esblab.workers.subtrees import SubtreeSearch
from esblab.workers.tasks import Report, Task

STARTING_SECONDS = 1.2  # of a process, until it has loaded the kernel
MESSAGE_SECONDS = 0.001  # that the main process spends on a task, beside making and merging it


@dataclass
class Replay:
    result: Result | None = None
    seconds: float = 0.0  # on the made-up clock
    alone_seconds: float = 0.0  # before the workers are ready
    task_seconds: float = 0.0
    dispatch_seconds: float = 0.0
    longest_task: float = 0.0
    tasks: int = 0


def replay(problem: Problem, workers: int, ready_at: float, **parts: Any) -> Replay:
    """The main process searches alone until the workers are ready, after `ready_at` seconds."""
    outcome = Replay()

    def explore(run: Run, model: TreeModel, root: OpenNode) -> None:
        assert isinstance(model, SearchModel)
        start, first = perf_counter(), NodeProcessor(run, model)
        first.heuristic.before_search()
        node = first.advance(root)
        while node or (perf_counter() - start < ready_at and (node := run.tree.take())):
            node = first.advance(node)
        outcome.alone_seconds += perf_counter() - start
        outcome.seconds += perf_counter() - start
        _share_out(Lender(run, model), workers - 1, outcome)
        while node := node or run.tree.take():  # those that are only left to prune
            node = first.advance(node)

    load_kernel()
    run = Run(
        problem, with_defaults(**parts), Settings(workers=workers, time_limit=math.inf), (), search_subproblem
    )
    with np.errstate(all="ignore"):
        search_with_restarts(run, Attempt(problem), explore)
    outcome.result = conclude(run, None)
    return outcome


def _share_out(lender: Lender, idle: int, outcome: Replay) -> None:
    """The main process only dispatches.

    One search stands in for all workers, so they share their history, and hear of solutions at once.
    """
    setup, start = lender.setup(), perf_counter()
    if setup is None:
        return
    search = SubtreeSearch(pickle.loads(setup.packed()), 1)
    outcome.seconds += perf_counter() - start
    outcome.alone_seconds += perf_counter() - start
    running: list[tuple[float, int, Task, bytes]] = []
    serial = itertools.count()

    def charge(since: float) -> None:
        outcome.dispatch_seconds += (spent := perf_counter() - since + MESSAGE_SECONDS / 2)
        outcome.seconds += spent

    while True:
        start = perf_counter()
        if idle and (task := lender.next_task()):
            sent = pickle.dumps(task)
            charge(start)
            start = perf_counter()
            answer = pickle.dumps(search.work_on(pickle.loads(sent)))
            seconds = perf_counter() - start
            heapq.heappush(running, (outcome.seconds + seconds, next(serial), task, answer))
            outcome.task_seconds += seconds
            outcome.longest_task, outcome.tasks = max(outcome.longest_task, seconds), outcome.tasks + 1
            idle -= 1
        elif running:
            ends_at, _, task, answer = heapq.heappop(running)
            outcome.seconds = max(outcome.seconds, ends_at)
            report: Report = pickle.loads(answer)
            lender.merge(task, report)
            charge(start)
            idle += 1
        else:
            return


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model")
    parser.add_argument("--workers", type=int, nargs="+", default=[16, 256], metavar="COUNT")
    options = parser.parse_args(arguments)
    if min(options.workers) < 2:
        parser.error("--workers must be 2 or more")
    try:
        problem = esblab.read(options.model)
    except EsblabError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    alone = esblab.solve(problem, time_limit=math.inf)
    print(f"alone: {alone.status}, {alone.time:.1f} s, {alone.nodes} nodes", flush=True)
    for workers in options.workers:
        outcome = replay(problem, workers, START_AFTER + STARTING_SECONDS)
        assert outcome.result
        print(
            f"{workers} workers: {outcome.result.status}, {outcome.seconds:.1f} s, "
            f"{alone.time / outcome.seconds:.1f} times faster, {outcome.result.nodes} nodes\n"
            f"    {outcome.alone_seconds:.1f} s before the first task, "
            f"{outcome.dispatch_seconds:.1f} s of dispatching, {outcome.tasks} tasks of "
            f"{outcome.task_seconds:.1f} s in all, the longest {outcome.longest_task:.2f} s",
            flush=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
