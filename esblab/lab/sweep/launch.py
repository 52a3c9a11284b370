"""Hand jobs to Hydra's launcher, and outlast Ctrl-C, SIGTERM and dying workers."""

import os
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from esblab.driver.console import say, warn
from esblab.lab import schema
from esblab.lab.messages import describe_error
from esblab.lab.sweep.board import RUNNING, Board
from esblab.lab.sweep.copies import Copier, Original
from esblab.lab.sweep.joblib_workers import tied_workers
from esblab.lab.sweep.parent import ParentRun
from esblab.lab.sweep.plan import PlannedJob
from esblab.lab.sweep.resume import stored_original
from esblab.lab.sweep.task import Task
from esblab.lab.sweep.tickets import Outcome, Ticket, equal_jobs
from esblab.lab.tracking.store import describe_failure
from esblab.model import EsblabError
from esblab.search.interrupts import first_interrupt, keeping_sigterm

SECONDS_TO_SAVE = 60.0
DIED = "its process died (a crash, or too little memory)"


Group = list[PlannedJob]  # jobs with one effective config


class Launch:
    def __init__(
        self,
        context: HydraContext,
        master: DictConfig,
        folder: Path,
        board: Board,
        parent: ParentRun | None,
        tell: Callable[[str], None],
    ) -> None:
        self._context, self._master, self._board, self._parent = context, master, board, parent
        self._copier = Copier(context, master, folder, board, parent, tell)
        self._launched = 0
        self._outcomes: dict[str, Outcome] = {}

    def run(self, jobs: list[PlannedJob], finished: set[str]) -> dict[str, Outcome]:
        """Run the jobs whose keys are not in `finished`. Return the outcome of each that ended, by key."""
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        try:
            with first_interrupt(self._wind_down), keeping_sigterm(), tied_workers():
                self._run_all([left for group in equal_jobs(jobs) if (left := self._left(group, finished))])
        except KeyboardInterrupt:
            self._board.stop()
        ended = {key: Outcome(state) for key, state in self._board.states().items() if state != RUNNING}
        return ended | self._outcomes

    def _wind_down(self) -> None:
        self._board.stop()
        warn("Stopping: the running jobs save what they have. Ctrl-C again gives that up.")
        self._board.wait_for_running(SECONDS_TO_SAVE)
        raise KeyboardInterrupt

    def _left(self, group: Group, finished: set[str]) -> Group:
        """The jobs that still need a solve. Where one has finished earlier, the others copy it here."""
        left = [job for job in group if job.key not in finished]
        if self._parent is None or len(left) in (0, len(group)):
            return left
        done = next(job for job in group if job.key in finished)
        with tempfile.TemporaryDirectory(prefix="esblab-copy-") as scratch:
            try:
                original = stored_original(self._parent, done, Path(scratch))
            except Exception as error:
                warn(f"warning: solving #{done.number} again, to copy it: {describe_failure(error)}")
                return left
            self._outcomes |= self._copier.copy(original, self._tickets(left))
        return []

    def _run_all(self, groups: list[Group]) -> None:
        size = self._master.hydra.sweeper.max_batch_size or len(groups)
        while groups and not self._board.stopped():
            batch, groups = groups[:size], groups[size:]
            if self._survives(batch):
                continue
            # One dead worker ends the whole pool. Each job that was running goes again, alone.
            states = self._board.states()
            if not any(group[0].key in states for group in batch):
                raise EsblabError("the launcher's workers die before they start a job")
            for group in batch:
                if states.get(group[0].key) == RUNNING and not self._survives([group]):
                    self._record_death(*group)
            groups = [group for group in batch if group[0].key not in states] + groups

    def _survives(self, groups: list[Group]) -> bool:
        first, self._launched = self._launched, self._launched + len(groups)
        numbered = dict(enumerate(map(self._tickets, groups), first))
        task = Task(numbered, self._board, self._parent, self._copier)
        launcher = Plugins.instance().instantiate_launcher(self._context, task, self._master)
        try:
            for ended in launcher.launch([tickets[0].overrides for tickets in numbered.values()], first):
                self._outcomes |= ended.return_value
        except BrokenExecutor:
            return self._board.stopped()
        except Exception as error:
            raise EsblabError(f"the launcher failed: {describe_error(error)}") from error
        return True

    def _tickets(self, jobs: Group) -> list[Ticket]:
        return [Ticket.of(job, self._master) for job in jobs]

    def _record_death(self, job: PlannedJob, *copies: PlannedJob) -> None:
        job.record.describe_failure(DIED)
        say(f"#{job.number} {job.record.name}: failed: {DIED}")
        self._board.post(job.key, schema.FAILED)
        unrecorded = self._parent.log_child(job.key, job.record) if self._parent else None
        self._outcomes[job.key] = Outcome(schema.FAILED, unrecorded, DIED)
        original = Original(job.key, job.number, job.record)
        self._outcomes |= self._copier.copy(original, self._tickets(list(copies)))
