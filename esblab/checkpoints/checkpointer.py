"""Going on from a checkpoint, and saving one from time to time while the search runs."""

import math
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from time import perf_counter

from esblab.checkpoints.file import Checkpoint
from esblab.checkpoints.identity import (
    LINKS,
    ROUNDOFF,
    columns_of,
    difference,
    identity_of,
    lacking_switches,
    lacks_step,
    was_misread,
)
from esblab.model import ParameterError, Problem, ReadError, Settings
from esblab.search.attempt import Attempt
from esblab.search.open_node import OpenNode
from esblab.search.run import Components, Run
from esblab.search.set_up import TreeModel

# Between two saves lies a tenth of the time so far, within these seconds. Saving takes at most a twentieth.
SHORTEST_PAUSE, LONGEST_PAUSE, PAUSE_PER_SAVE = 1.0, 60.0, 20.0


class Checkpointer:
    def __init__(
        self, path: Path, problem: Problem, parts: Components, settings: Settings, cutoff: float | None = None
    ) -> None:
        from filelock import FileLock, Timeout  # slow to load

        self._path, self._identity = path, identity_of(problem, parts, settings, cutoff)
        if not path.parent.is_dir():
            raise ParameterError(f"cannot write the checkpoint {path}: no such folder")
        self._lock = FileLock(f"{path}.lock")
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise ParameterError(f"another solve is using the checkpoint {path}") from None
        except OSError as error:
            raise ParameterError(f"cannot write the checkpoint {path}: {error.strerror}") from None
        self.remarks: dict[str, str] = {}  # for the result's message
        try:
            self._saved = self._accept(Checkpoint.load(path), problem) if path.exists() else None
        except BaseException:
            self.close()
            raise
        self.earlier_time, self.earlier_work = (
            (self._saved.seconds, self._saved.work) if self._saved else (0.0, 0.0)
        )

    @property
    def unwritten_files(self) -> tuple[Path, ...]:
        return (self._path,) if "unsaved" in self.remarks else ()

    def with_fresh_limits(self, settings: Settings) -> Settings:
        """Each solve has its limits anew, or the same command could never go on."""
        if self._saved is None:
            return settings
        created, taken, _ = self._saved.counts
        nodes, iterations = settings.node_limit, settings.iteration_limit
        return replace(
            settings, node_limit=nodes and nodes + created, iteration_limit=iterations and iterations + taken
        )

    def resume(self, run: Run, attempt: Attempt) -> Attempt:
        """Before presolve, so that a solve that stops there still returns what is known."""
        saved = self._saved
        if saved is None:
            return attempt
        run.tree.carry_over(saved.counts.created, saved.counts.taken, saved.bound)
        run.count_lps(saved.lp_solves)
        if saved.solution is not None and not run.incumbent.adopt(saved.solution, "checkpoint"):
            run.incumbent.offer(saved.solution, "checkpoint")
        self.remarks["resumed"] = f"Resumed after {saved.seconds:.1f} s and {saved.counts.created} nodes."
        # The stored nodes mean what they meant only without the steps that their release did not have.
        problem = attempt.problem
        problem = replace(problem, roundoff=None) if lacks_step(self._identity, ROUNDOFF) else problem
        attempt = replace(attempt, problem=problem, origin=saved.origin, keeps_bound=True)
        return replace(
            attempt,
            uses_links=not lacks_step(self._identity, LINKS),
            omitted_steps=lacking_switches(self._identity),
        )

    def restore_nodes(self, run: Run, model: TreeModel, root: OpenNode) -> None:
        saved, self._saved = self._saved, None
        if saved is None:
            return
        if saved.columns != columns_of(model):
            self.remarks.setdefault(
                "anew",
                "Presolve gave another model then, as another release or machine may: "
                "the solution and the bound are kept, and the tree begins again.",
            )
            return
        run.incumbent.reduced_point = saved.reduced_point
        if len(saved.nodes) == 1 and saved.nodes[0].depth == 0:
            return  # the root begins again
        run.tree.discard(saved.counts.discarded_bound)
        run.tree.replace([root], saved.nodes)

    @contextmanager
    def saving(self, run: Run, model: TreeModel) -> Iterator[None]:
        is_over, columns = threading.Event(), columns_of(model)

        def save_now_and_then() -> None:
            pause = SHORTEST_PAUSE
            while not is_over.wait(pause):
                start = perf_counter()
                self._save(run, columns)
                pause = min(max(run.clock.elapsed() / 10, SHORTEST_PAUSE), LONGEST_PAUSE)
                pause = max(pause, PAUSE_PER_SAVE * (perf_counter() - start))

        saver = threading.Thread(target=save_now_and_then, name="esblab checkpoints", daemon=True)
        saver.start()
        is_wanted = True
        try:
            yield
        except KeyboardInterrupt:  # a second Ctrl-C gives up the last save
            is_wanted = False
            raise
        finally:
            is_over.set()
            saver.join()
            if is_wanted:
                self._save(run, columns)

    def close(self) -> None:
        self._lock.release()

    def _accept(self, saved: Checkpoint, problem: Problem) -> Checkpoint:
        is_misread = was_misread(saved, problem)
        identity = saved.identity | {"model": self._identity["model"]} if is_misread else saved.identity
        if reason := difference(identity, self._identity):
            raise ReadError(
                f"cannot go on from this checkpoint: {reason}. Name another file to start anew", self._path
            )
        if is_misread:
            return self._without_its_proofs(saved)
        self._identity["steps"] = saved.identity.get("steps", [])
        return saved

    def _without_its_proofs(self, saved: Checkpoint) -> Checkpoint:
        """It may also be of an edited model of the same name, so the file is kept."""
        copy = Path(f"{self._path}.old")
        try:
            shutil.copyfile(self._path, copy)
        except OSError as error:
            raise ParameterError(f"cannot copy the checkpoint to {copy}: {error.strerror}") from None
        self.remarks["anew"] = (
            "Release 0.2 read other numbers for this model, so its bound is dropped and the tree begins "
            f"again. Its solution is used if it is feasible, and its file is kept as {copy}."
        )
        return replace(saved, bound=-math.inf, columns="", origin=None)

    def _save(self, run: Run, columns: str) -> None:
        """A full disk or a lack of memory must not cost the solve. The file saved before stays."""
        try:
            with run.clock.step("checkpoint"):
                self._checkpoint_of(run, columns).save(self._path)
            self.remarks.pop("unsaved", None)
        except (OSError, MemoryError) as error:
            cause = error.strerror if isinstance(error, OSError) else "out of memory"
            self.remarks["unsaved"] = f"The checkpoint {self._path} could not be saved ({cause})."

    def _checkpoint_of(self, run: Run, columns: str) -> Checkpoint:
        nodes, counts = run.tree.snapshot()
        incumbent, seconds = run.incumbent, self.earlier_time + run.clock.elapsed()
        totals = run.tree.bound(), run.progress().lp_solves, seconds
        points = incumbent.solution, incumbent.reduced_point, run.attempt.origin
        work = None if self.earlier_work is None else self.earlier_work + run.clock.work
        return Checkpoint(self._identity, columns, nodes, counts, *totals, *points, work)
