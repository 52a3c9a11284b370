"""One run: live progress, `result.json`, MLflow and a summary."""

from contextlib import ExitStack
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import run_job
from omegaconf import DictConfig, read_write

from esblab.driver.console import INTERRUPTED, say, warn
from esblab.driver.display import ProgressDisplay
from esblab.lab import schema
from esblab.lab.composer import Composer, chosen_options, resolved
from esblab.lab.effective import idle_keys, templates_of
from esblab.lab.job import REPORT_PAGE, Job
from esblab.lab.labels import label
from esblab.lab.messages import describe_error, further_answers, summary
from esblab.lab.overrides import is_about_work
from esblab.lab.run_folder import RunFolder, spare_folder
from esblab.lab.tracking.background import BackgroundTracker
from esblab.lab.tracking.record import Record
from esblab.lab.tracking.store import how_to_view, tracking_failed, tracking_uri
from esblab.model import Status
from esblab.model.files import is_disk_full
from esblab.model.requests import REQUESTS
from esblab.search.interrupts import first_interrupt


def run_single(composer: Composer, full_config: DictConfig) -> int:
    """Return the exit code."""
    config = resolved(full_config)
    lines = filter(is_about_work, full_config.hydra.overrides.task)
    given = {line.lstrip("+~").partition("=")[0]: line for line in lines}
    name = label(given, {"instance", *idle_keys(full_config, config)})
    record = Record.of(
        schema.SINGLE, name, config, chosen_options(full_config.hydra), templates_of(full_config)
    )
    job = Job(config, record)  # before the run has a folder, so that a slip leaves nothing behind
    uri = tracking_uri(config)
    for key in ("trace", "certificate", "checkpoint", "workers", "work_limit", *REQUESTS):
        is_set = config.get(key) is not None if key == "cutoff" else config.get(key)
        if config.get("solver") and is_set and (key, config[key]) != ("workers", 1):
            value = str(config[key]).lower() if key != "checkpoint" else config[key]
            warn(f"warning: {key}={value} has no effect on a peer: it applies to esblab's own search")

    context = composer.context(full_config)
    context.callbacks.on_run_start(config=full_config, config_name=composer.config_name)
    has_own_folder = _make_folder(full_config)
    returned = run_job(lambda _: _run(job, record, uri), full_config, "hydra.run.dir", None, context)
    context.callbacks.on_run_end(config=full_config, config_name=composer.config_name, job_return=returned)
    if isinstance(returned._return_value, Exception):
        raise returned._return_value  # `return_value` would print a line of Hydra's first
    return returned.return_value or int(not has_own_folder)


def _make_folder(full_config: DictConfig) -> bool:
    """False if there is no room for it, and the run gets a temporary one."""
    hydra, before = HydraConfig.instance(), HydraConfig.instance().cfg
    try:
        hydra.set_config(full_config)  # the folder's name may refer to it
        Path(str(full_config.hydra.run.dir)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if not is_disk_full(error):
            raise
        warn(f"error: {describe_error(error)}. The run goes to a temporary folder.")
        with read_write(full_config.hydra):
            full_config.hydra.run.dir = str(spare_folder())
        return False
    finally:
        hydra.cfg = before
    return True


def _run(job: Job, record: Record, uri: str | None) -> int:
    folder = RunFolder(Path(HydraConfig.get().runtime.output_dir))
    record.tags[schema.FOLDER] = str(folder.path)
    with ExitStack() as stack:
        tracker = stack.enter_context(BackgroundTracker(uri)) if uri else None
        say(repr(job.problem))
        result = job.solve([ProgressDisplay()], folder)
        stack.enter_context(first_interrupt(lambda: warn("Saving the run. Ctrl-C again gives that up.")))
        say(f"\n{summary(result)}")
        if saved := job.save(result, folder):
            say(f"result     {saved}")
        if proof := job.proof_in(folder):
            say(f"proof      {proof}")
        if trace_files := job.save_trace(folder):
            say(f"trace      {', '.join(map(str, trace_files))}")
        if answers := further_answers(result):
            say(f"\n{answers}\n")
        if table := job.statistics(result):
            say(f"\n{table}\n")
        report = job.save_report(result, folder, [display := ProgressDisplay()])
        display.clear()
        if report:
            say(f"\n{report}\n")
        if (folder.path / REPORT_PAGE).exists():
            say(f"report     {folder.path / REPORT_PAGE}")
        if tracker and uri:
            failure = tracker.log(record)
            if failure is None:
                say(f"MLflow     {how_to_view(uri)}")
            else:
                warn(tracking_failed(uri, failure))
    return INTERRUPTED if result.status == Status.INTERRUPTED else int(bool(folder.unwritten))
