"""A thread of the main process that keeps the workers busy, while that process searches the tree as well."""

import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from esblab.model import Status
from esblab.model.memory import is_out_of_memory
from esblab.search.run import Run
from esblab.search.set_up import TreeModel
from esblab.workers import subtrees
from esblab.workers.lending import Lender
from esblab.workers.pools import Pool, Process
from esblab.workers.tasks import Task

START_AFTER = 0.2  # seconds. Starting a process and killing it again would slow a shorter solve.
MOST_DEATHS = 5  # in a row, with no report in between: then that worker is not replaced again
IDLE_WAIT, BUSY_WAIT = 0.003, 0.05  # seconds between two looks at the queue


@dataclass
class _Worker:
    index: int
    process: Process | None = None
    call: Future[Any] | None = None
    task: Task | None = None
    has_setup: bool = False
    deaths: int = 0


@dataclass
class WorkerPool:
    """The workers of one solve, beside the main process."""

    pool: Pool
    remarks: dict[str, None] = field(default_factory=dict)  # for the result's message

    @contextmanager
    def helping(self, run: Run, model: TreeModel) -> Iterator[None]:
        dispatcher = _Dispatcher(self, run, model)
        dispatcher.start()
        try:
            yield
        finally:
            dispatcher.end.set_result(None)
            dispatcher.join()
            if dispatcher.error:  # it explains more than the stop that it has caused
                raise dispatcher.error


class _Dispatcher(threading.Thread):
    def __init__(self, shared: WorkerPool, run: Run, model: TreeModel) -> None:
        super().__init__(name="esblab dispatcher", daemon=True)
        self._shared, self._run, self._lender = shared, run, Lender(run, model)
        self._workers = [_Worker(index) for index in range(1, run.settings.workers)]
        self._packed_setup: bytes | None = None
        self.end: Future[None] = Future()  # a future, so that one wait serves for it and for the calls
        self.error: BaseException | None = None

    def run(self) -> None:
        if wait([self.end], max(START_AFTER - self._run.clock.elapsed(), 0.0)).done:
            return
        try:
            with np.errstate(all="ignore"):
                while self._workers and not self.end.done():
                    self._serve_workers()
        except BaseException as error:
            self.error = error
            self._run.clock.stop(Status.INTERRUPTED)
        finally:
            for worker in self._workers:
                if worker.process:
                    worker.process.kill()

    def _serve_workers(self) -> None:
        for worker in list(self._workers):
            try:
                if worker.call and worker.call.done():
                    self._receive(worker, worker.call)
                if not (worker.call or self.end.done()):
                    self._employ(worker)
            except self._shared.pool.deaths:
                self._note_death(worker)
            except Exception as error:
                if worker.task or isinstance(error, MemoryError):
                    # The main process would have met the same error on those nodes, or has lost hold of some.
                    raise
                self._dismiss(worker, f"A worker could not start ({type(error).__name__}: {error}).")
        calls = [worker.call for worker in self._workers if worker.call]
        wants_nodes = self._packed_setup and len(calls) < len(self._workers)
        wait([self.end, *calls], IDLE_WAIT if wants_nodes else BUSY_WAIT, FIRST_COMPLETED)

    def _receive(self, worker: _Worker, call: Future[Any]) -> None:
        if is_out_of_memory(call.exception()):  # its memory is its own, and a new process has it all again
            self._shared.remarks["A worker ran out of memory."] = None
            return self._note_death(worker)
        answer, task = call.result(), worker.task
        worker.call = None
        if task:
            self._lender.merge(task, pickle.loads(answer))
            worker.task, worker.deaths = None, 0
            self._run.announce_node()

    def _employ(self, worker: _Worker) -> None:
        if worker.process is None:
            worker.process, worker.has_setup = self._shared.pool.start_process(), False
            worker.call = worker.process.submit(subtrees.warm_up)
        elif not worker.has_setup:
            if self._packed_setup is None and (setup := self._lender.setup()):
                self._packed_setup = setup.packed()
            if self._packed_setup:
                worker.call = worker.process.submit(subtrees.begin, self._packed_setup, worker.index)
                worker.has_setup = True
        elif task := self._lender.next_task():
            worker.task = task
            worker.call = worker.process.submit(subtrees.work_on, pickle.dumps(task, pickle.HIGHEST_PROTOCOL))

    def _note_death(self, worker: _Worker) -> None:
        if worker.task:
            self._lender.give_back(worker.task)
        if worker.process:
            worker.process.kill()
        worker.process = worker.call = worker.task = None
        worker.deaths += 1
        self._shared.remarks["A worker died, and its nodes were searched again."] = None
        if worker.deaths == MOST_DEATHS:
            self._dismiss(worker, f"One died {MOST_DEATHS} times in a row, and was not replaced.")

    def _dismiss(self, worker: _Worker, reason: str) -> None:
        if worker.process:
            worker.process.kill()
        self._workers.remove(worker)
        self._shared.remarks[reason] = None
