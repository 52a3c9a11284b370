"""A search with workers, a checkpoint, or both."""

from contextlib import ExitStack
from dataclasses import replace

from esblab.checkpoints.checkpointer import Checkpointer
from esblab.driver.restarts import search_with_restarts
from esblab.model import Result
from esblab.search.attempt import Attempt, AttemptResult
from esblab.search.explore import explore_on_threads
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.set_up import TreeModel
from esblab.workers.dispatcher import WorkerPool


class LongSolve:
    def __init__(self, workers: WorkerPool | None, checkpointer: Checkpointer | None) -> None:
        self._workers, self._checkpointer = workers, checkpointer

    def search(self, run: Run, attempt: Attempt) -> AttemptResult:
        if self._checkpointer:
            attempt = self._checkpointer.resume(run, attempt)
        return search_with_restarts(run, attempt, self._explore)

    def conclude(self, run: Run, result: Result) -> Result:
        remarks = [result.message, *(self._checkpointer.remarks.values() if self._checkpointer else ())]
        remarks += self._workers.remarks if self._workers else ()
        result = replace(result, message=" ".join(filter(None, remarks)))
        if (saver := self._checkpointer) is None:
            return result
        return replace(
            result,
            unwritten_files=saver.unwritten_files,
            earlier_time=saver.earlier_time,
            earlier_work=saver.earlier_work,
        )

    def _explore(self, run: Run, model: TreeModel, root: OpenNode) -> None:
        with ExitStack() as stack:
            if self._checkpointer:
                self._checkpointer.restore_nodes(run, model, root)
                stack.enter_context(self._checkpointer.saving(run, model))
            if self._workers:
                stack.enter_context(self._workers.helping(run, model))
            explore_on_threads(run, model, root)
