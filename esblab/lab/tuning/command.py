"""The command line of `esblab tune`."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from esblab.driver.console import say, warn
from esblab.lab import schema
from esblab.lab.composer import Composer, resolved
from esblab.lab.messages import count_of, run_naming_errors
from esblab.lab.model_arguments import spell_out_models
from esblab.lab.overrides import is_about_work, is_common, parse_overrides
from esblab.lab.reports.measures import TIME, WORK, Effort
from esblab.lab.reports.methods import as_number, is_peer
from esblab.lab.reports.store import Store
from esblab.lab.sweep.parent import key_of_command, unfinished_run
from esblab.lab.sweep.plan import Plan
from esblab.lab.tracking.store import describe_failure, tracking_uri, without_password
from esblab.lab.tuning.search import Tuning
from esblab.lab.tuning.space import Space
from esblab.lab.tuning.trials import Suite, split
from esblab.model import EsblabError, ParameterError
from esblab.model.errors import require_flags, require_integer

EXAMPLE = """example:
  esblab tune models/ work_limit=1 "iter_max=range(1,9)" "eps=tag(log,interval(1e-9,1e-2))"
"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="esblab tune",
        description="Tune keys with Optuna, and test the winner against the default on other instances.",
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "arguments",
        nargs="*",
        metavar="MODELS or KEY=VALUE",
        help="as in a sweep; a key with a range is tuned",
    )
    add("--trials", type=int, default=20, metavar="N", help="methods to try (default: 20)")
    add("--held-out", type=float, default=1 / 3, metavar="SHARE", help="of the instances (default: a third)")
    add("--by", choices=(WORK.name, TIME.name), help="default: work if there is a work_limit, or else time")
    add("--seed", type=int, default=0, metavar="N", help="of the search and of the split (default: 0)")
    add("--config-dir", metavar="FOLDER", help="your own config files")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_intermixed_args(arguments)
    return run_naming_errors(lambda: _run(options))


def _run(options: argparse.Namespace) -> int:
    require_integer("--trials", options.trials, 1)
    require_integer("--seed", options.seed, 0)
    if not 0 < options.held_out < 1:
        raise ParameterError(f"--held-out must lie between 0 and 1, not {options.held_out:g}")
    composer = Composer(own_folder=options.config_dir)
    overrides = parse_overrides(spell_out_models(options.arguments)[0], composer.loader)
    master = composer.compose([str(each.input_line) for each in overrides if is_common(each)])
    require_flags(resume=master.resume)
    if (uri := tracking_uri(resolved(master, "tracking"))) is None:
        raise ParameterError("tuning reads its scores from MLflow, so it cannot run with tracking=none")
    space = Space.of(overrides, composer, master)
    suite = Suite(composer, space.fixed, Path(master.hydra.sweep.dir).absolute())
    # A bad value should show now, and not in the last trial.
    default, *samples = (suite.plan(lines) for lines in [[], *map(space.lines, space.samples())])
    effort = _effort(options.by, [default, *samples])
    tuned_on, held_out = split(default, options.held_out, options.seed)
    for cause in default.unreadable:
        warn(f"warning: this model is left out: {cause}")

    command = list(filter(is_about_work, (str(each.input_line) for each in overrides)))
    key = key_of_command([*command, effort.name, f"held out {options.held_out}", f"seed {options.seed}"])
    run_id = _open_run(uri, key, command, master.resume)
    store = Store(uri)
    say(f"Tuning on {count_of(len(tuned_on), 'instance')}, with {len(held_out)} held out\n")
    try:
        return Tuning(suite, space, effort, store, run_id).run(
            tuned_on, held_out, options.trials, options.seed
        )
    except KeyboardInterrupt:
        store.client.set_terminated(run_id, "KILLED")
        say("The same command goes on from here.")
        raise


def _effort(wanted: str | None, plans: list[Plan]) -> Effort:
    """An unsolved run counts as the limit, so there must be one."""
    params = [plan.jobs[0].record.params for plan in plans]
    has_peer, has_work_limit = any(map(is_peer, params)), as_number(params[0].get(WORK.limit)) < math.inf
    effort = WORK if wanted == WORK.name or (wanted is None and has_work_limit and not has_peer) else TIME
    if effort is WORK and has_peer:
        raise ParameterError("a peer counts no work: tune it with --by time")
    if as_number(params[0].get(effort.limit)) == math.inf:
        raise ParameterError(
            f"tuning by {effort.name} needs a {effort.limit}, which an unsolved run counts as"
        )
    return effort


def _open_run(uri: str, key: str, command: list[str], resume: bool) -> str:
    from esblab.lab.tracking.tracker import connect  # brings in MLflow

    identity = {schema.KIND: schema.TUNING, schema.KEY: key}
    try:
        if resume and (run_id := unfinished_run(uri, identity)):
            connect(uri).client.update_run(run_id, "RUNNING")
            say("Resuming: the jobs that are finished are not run again.")
            return run_id
        return connect(uri).start(" ".join(["tune", *command]), identity, {})
    except Exception as error:  # MLflow passes on the errors of whichever database or HTTP library it uses
        raise EsblabError(
            without_password(f"cannot use the MLflow store {uri}: {describe_failure(error)}")
        ) from error
