"""A sweep from its command to its report."""

import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from esblab.driver.console import INTERRUPTED, say, warn
from esblab.lab import schema
from esblab.lab.composer import Composer, resolved
from esblab.lab.messages import count_of
from esblab.lab.overrides import is_about_work
from esblab.lab.provenance import edited_files
from esblab.lab.run_folder import RunFolder
from esblab.lab.sweep.board import Board
from esblab.lab.sweep.finish import finish_sweep
from esblab.lab.sweep.launch import Launch
from esblab.lab.sweep.parent import ParentRun
from esblab.lab.sweep.plan import Plan, make_plan
from esblab.lab.sweep.resume import retire_stale_jobs
from esblab.lab.sweep.tickets import Outcome, equal_jobs, subdir_of
from esblab.lab.tracking.store import describe_failure, tracking_failed, tracking_uri
from esblab.model.errors import require_flags

SHOWN_ERRORS = 5

Opener = Callable[..., ParentRun]  # from a store's `uri` and a `plan`


def run_sweep(composer: Composer, master: DictConfig, overrides: list[Override]) -> int:
    """Return the exit code: 0 if every job ended with a result, and every file was written."""
    require_flags(resume=master.resume)
    master.hydra.mode = RunMode.MULTIRUN
    uri = tracking_uri(resolved(master, "tracking"))
    plan = make_plan(composer, master, overrides)
    command = list(filter(is_about_work, (str(override.input_line) for override in overrides)))
    return run_plan(
        composer, master, plan, uri, partial(ParentRun.open, command=command, resume=master.resume)
    )


def run_plan(composer: Composer, master: DictConfig, plan: Plan, uri: str | None, opener: Opener) -> int:
    folder = Path(master.hydra.sweep.dir).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    unwritten = int(not RunFolder(folder).write("multirun.yaml", OmegaConf.to_yaml(master)))
    parent, finished = _open_parent(uri, plan, opener) if uri else (None, set())
    _announce(plan, finished)
    outcomes, is_stopped = launch_jobs(composer, master, plan, parent, finished, say)

    counts = Counter(outcome.status for outcome in outcomes)
    not_run = len(plan.jobs) - len(finished) - len(outcomes)
    counts.update({"finished earlier": len(finished), "not run": not_run})
    say("\njobs       " + ", ".join(f"{count} {status}" for status, count in counts.items() if count))
    errors = Counter(outcome.error for outcome in outcomes if outcome.error)
    for error, count in errors.most_common(SHOWN_ERRORS):
        say(f"failed     {count} x {error}")
    say(f"results    {folder}")
    if unwritten := unwritten + sum(outcome.unwritten for outcome in outcomes):
        warn(f"error: {count_of(unwritten, 'file')} could not be written, as named above")
    _warn_of_edits(plan)
    if parent:
        for cause in {outcome.unrecorded for outcome in outcomes if outcome.unrecorded}:
            warn(tracking_failed(parent.uri, cause))
        unwritten += not finish_sweep(parent, plan, is_stopped)
        if is_stopped or counts[schema.FAILED]:
            say("The same command runs the jobs that have not finished.")
    return INTERRUPTED if is_stopped else int(counts[schema.FAILED] + unwritten > 0)


def launch_jobs(
    composer: Composer,
    master: DictConfig,
    plan: Plan,
    parent: ParentRun | None,
    finished: set[str],
    tell: Callable[[str], None],
) -> tuple[list[Outcome], bool]:
    """Run those that are not finished, and `tell` a line of each. The flag is whether the user stopped it."""
    folder = Path(master.hydra.sweep.dir).absolute()
    board = Board(folder / ".jobs" / uuid.uuid4().hex[:8])  # the user may give two sweeps one folder
    context = composer.context(master)
    context.callbacks.on_multirun_start(config=master, config_name=composer.config_name)
    with _making_room(folder, [subdir_of(job, master) for job in plan.jobs if job.key not in finished]):
        outcomes = Launch(context, master, folder, board, parent, tell).run(plan.jobs, finished)
    context.callbacks.on_multirun_end(config=master, config_name=composer.config_name)
    return list(outcomes.values()), board.stopped()


@contextmanager
def _making_room(folder: Path, subdirs: list[str]) -> Iterator[None]:
    """Make the jobs' folders while there is room: a launcher that fails to make one ends all its jobs."""
    made = [folder / subdir for subdir in subdirs if "${" not in subdir]
    try:
        for each in made:
            each.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for each in made:
            with suppress(OSError):
                each.rmdir()  # only if its job has not run


def _open_parent(uri: str, plan: Plan, opener: Opener) -> tuple[ParentRun | None, set[str]]:
    try:
        parent = opener(uri=uri, plan=plan)
        for note in retire_stale_jobs(parent, plan):
            say(note)
        return parent, parent.finished_jobs(plan)
    except Exception as error:
        warn(tracking_failed(uri, describe_failure(error)))
        return None, set()


def _announce(plan: Plan, finished: set[str]) -> None:
    distinct = len(equal_jobs(plan.jobs))
    say(
        f"A sweep of {count_of(len(plan.jobs), 'job')}"
        + f" ({distinct} to solve: the rest have the same effective config)" * (distinct < len(plan.jobs))
        + f", resumed: {len(finished)} are finished" * bool(finished)
    )
    for cause in plan.unreadable[:SHOWN_ERRORS]:
        warn(f"warning: the jobs of this model will fail: {cause}")


def _warn_of_edits(plan: Plan) -> None:
    by_code = {job.record.tags.get(schema.COMPONENT_HASH): job.record.tags for job in plan.jobs}
    for file in sorted({file for tags in by_code.values() for file in edited_files(tags)}):
        warn(f"warning: {file} changed during the sweep, so its jobs may not all have run the same code")
