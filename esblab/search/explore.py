"""One attempt from start to end: set it up, and work off its tree on one or more threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from esblab.model import Status
from esblab.model.clock import Stop
from esblab.search.attempt import Attempt, AttemptResult
from esblab.search.node.base import Processor
from esblab.search.node.processor import NodeProcessor
from esblab.search.node.proof_log import MakeLog, TrustingLog
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.set_up import StructureModel, TreeModel, set_up

Explore = Callable[[Run, TreeModel, OpenNode], None]  # works off the tree, whose root is planted


def start_processor(run: Run, model: TreeModel, index: int, make_log: MakeLog = TrustingLog) -> Processor:
    if isinstance(model, StructureModel):
        from esblab.search.structure.processor import StructureProcessor  # brings in SciPy

        return StructureProcessor(run, model, index)
    return NodeProcessor(run, model, index, make_log)


def explore_on_threads(run: Run, model: TreeModel, root: OpenNode, make_log: MakeLog = TrustingLog) -> None:
    if root.bound == np.inf:
        return
    run.clock.check()
    first = start_processor(run, model, 0, make_log)
    first.before_search()
    if run.settings.threads == 1:
        first.work(root)
    else:
        _work_on_threads(run, first, root, model)
    first.after_search()


def search_once(run: Run, attempt: Attempt, explore: Explore = explore_on_threads) -> AttemptResult:
    with run.clock.step("tree"):
        run.begin_attempt(attempt)
        model, root = set_up(run)
        run.tree.plant(root)
        explore(run, model, root)
        return run.attempt_result()


def _work_on_threads(run: Run, first: Processor, root: OpenNode, model: TreeModel) -> None:
    def work(index: int) -> None:
        try:
            with np.errstate(all="ignore"), run.clock.step("tree"):
                (start_processor(run, model, index) if index else first).work(root)
        except BaseException as error:
            run.clock.stop(error.status if isinstance(error, Stop) else Status.INTERRUPTED)
            raise

    with ThreadPoolExecutor(run.settings.threads - 1) as pool:
        try:
            others = [pool.submit(work, index) for index in range(1, run.settings.threads)]
        except BaseException:  # no room for another thread: those that have started must not wait for work
            run.clock.stop(Status.INTERRUPTED)
            raise
        errors: list[BaseException] = []
        try:
            work(0)
        except BaseException as error:
            errors.append(error)
    errors += filter(None, (other.exception() for other in others))
    if errors:
        # An error explains more than the stop that it has caused on the other threads.
        raise min(errors, key=lambda each: isinstance(each, Stop) and each.status is not Status.UNBOUNDED)
