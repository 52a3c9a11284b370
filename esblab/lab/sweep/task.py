"""What a launcher runs for each job of a sweep, in this process or in a worker."""

import os
import signal
import socket
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from esblab.driver.console import say
from esblab.driver.display import ProgressDisplay
from esblab.lab import schema
from esblab.lab.composer import Config, chosen_options, resolved
from esblab.lab.effective import templates_of
from esblab.lab.job import Job
from esblab.lab.messages import USER_ERRORS, describe_error, one_line
from esblab.lab.provenance import Provenance
from esblab.lab.run_folder import RunFolder, tolerate_unwritten_configs
from esblab.lab.sweep.board import RUNNING, Board
from esblab.lab.sweep.copies import Copier, Original
from esblab.lab.sweep.parent import ParentRun
from esblab.lab.sweep.tickets import Outcome, Ticket
from esblab.lab.tracking.record import Record
from esblab.model import EsblabError, Status
from esblab.search.events import Compiling, Event
from esblab.search.interrupts import (
    answer_interrupts_for_good,
    at_sigterm,
    first_interrupt,
    in_main_thread,
    raise_interrupt,
    was_terminated,
)

ERROR_FILE = "error.txt"
POLL_SECONDS = 0.5
SECONDS_TO_REACT = 2.0  # to a real Ctrl-C, which a second one would cut short


def _this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


@dataclass(frozen=True)
class Task:
    jobs: dict[int, list[Ticket]]  # Hydra's job number -> the job to solve, then those that copy it
    board: Board
    parent: ParentRun | None
    copier: Copier
    driver: tuple[str, int] = field(default_factory=_this_process)

    def __setstate__(self, state: dict[str, object]) -> None:
        tolerate_unwritten_configs()  # a worker calls nothing else of esblab before Hydra writes them
        vars(self).update(state)

    def __call__(self, config: DictConfig) -> dict[str, Outcome]:
        """The outcome of the job and of its copies, by key. Nothing if the sweep has stopped."""
        in_driver = self.driver == _this_process()
        if not in_driver and in_main_thread():
            # For good: a worker that dies of a signal between two jobs takes the running ones with it.
            answer_interrupts_for_good(self.board.stop)
        outcomes = {}
        with first_interrupt(self.board.stop):
            if not self.board.stopped():
                outcomes = self._run(config)
        if in_driver and self.board.stopped():
            raise KeyboardInterrupt
        return outcomes

    def _run(self, full_config: DictConfig) -> dict[str, Outcome]:
        hydra = HydraConfig.get()
        ticket, *copies = self.jobs[hydra.job.num]
        self.board.post(ticket.key, RUNNING)
        config = resolved(full_config)
        record = Record.of(schema.JOB, ticket.label, config, chosen_options(hydra), templates_of(full_config))
        folder = RunFolder(Path(hydra.runtime.output_dir))
        text = self._solve(config, record, folder)
        status = record.tags[schema.STATUS]
        if status == Status.INTERRUPTED or was_terminated():
            self.board.stop()
        unrecorded = self.parent.log_child(ticket.key, record) if self.parent else None
        self.copier.tell(
            f"#{ticket.number} {record.name}: {text}" + " (not recorded in MLflow)" * bool(unrecorded)
        )
        outcomes = self.copier.copy(Original(ticket.key, ticket.number, record), copies)
        self.board.post(ticket.key, status)  # only now, so that a stopping sweep waits for the copies
        outcome = Outcome(status, unrecorded, record.tags.get(schema.ERROR), len(folder.unwritten))
        return {ticket.key: outcome} | outcomes

    def _solve(self, config: Config, record: Record, folder: RunFolder) -> str:
        """Fill the record and the folder, however the job ends. Return a line that says how it did."""
        record.tags[schema.FOLDER] = str(folder.path)
        try:
            with _interruptible(self.board):
                job = Job(config, record)
                result = job.solve([_announce_compiling], folder)
            if not job.save(result, folder):  # as a failed job, it runs again when the sweep is resumed
                say(f"{record.name}: {one_line(result)}")
                raise EsblabError(f"its {schema.RESULT_FILE} could not be written anywhere")
            job.save_trace(folder)
            job.save_report(result, folder)
            return "\n".join(filter(None, (one_line(result), job.statistics(result))))
        except KeyboardInterrupt:  # before the search began
            record.tags[schema.STATUS] = text = Status.INTERRUPTED.value
        except (Exception, SystemExit) as error:
            record.describe_failure(describe_error(error))
            text = f"failed: {describe_error(error)}"
            details = f"{text}\n" if isinstance(error, USER_ERRORS) else traceback.format_exc()
            if folder.write(ERROR_FILE, details):
                record.artifacts.append(str(folder.path / ERROR_FILE))
        if schema.SOURCE_HASH not in record.tags:
            record.tags |= Provenance.of(config).tags()
        return text


@contextmanager
def _interruptible(board: Board) -> Iterator[None]:
    """Give signals to the solver. Where none reaches the worker, make a Ctrl-C when the sweep stops."""
    if not in_main_thread():
        yield
        return
    done = threading.Event()

    def watch() -> None:
        while not done.wait(POLL_SECONDS):
            if board.stopped():
                if not done.wait(SECONDS_TO_REACT) and not was_terminated():
                    signal.raise_signal(signal.SIGINT)
                return

    watcher = threading.Thread(target=watch, daemon=True)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        watcher.start()
        with at_sigterm(raise_interrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, before)
        done.set()
        watcher.join()


def _announce_compiling(event: Event) -> None:
    if isinstance(event, Compiling):
        ProgressDisplay()(event)
