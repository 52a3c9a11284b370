"""The command line of `python -m esblab.report`."""

import argparse
import io
import os
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import esblab
from esblab.driver.console import run_command, warn
from esblab.lab.reports.cells import several
from esblab.lab.reports.convergence import plot_tracked
from esblab.lab.reports.drawing import encode
from esblab.lab.reports.formats import one_line
from esblab.lab.reports.methods import method_label
from esblab.lab.reports.probes import ProbeRecorder
from esblab.lab.reports.report import FORMATS, report_from
from esblab.lab.reports.store import STORE_HELP, Store
from esblab.lab.tracking.names import REPORT_PAGE
from esblab.model.errors import EsblabError, require_integer
from esblab.model.files import write_whole

REPORTS = Path("outputs", "reports")
PROBE_SECONDS = 60
PROBED_NODES = 4  # how far to look for a node worth drawing


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m esblab.report",
        description="Tables and plots of sweeps tracked in MLflow, and pictures of one run.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "sweeps",
        nargs="*",
        metavar="SWEEP",
        help="a sweep or a single run, by its ID, the start of its ID or its name (default: the last sweep)",
    )
    add("--runs", type=int, metavar="N", help="compare the last N single runs")
    add("--baseline", metavar="METHOD", help="what ratios refer to (default: the method of least mean time)")
    add("--store", help=STORE_HELP)
    add("--output", type=Path, metavar="FOLDER", help=f"where files go (default: under {REPORTS})")
    add("--format", choices=FORMATS, default="text", help="what to print; the folder gets every format")
    add(
        "--reference",
        action="append",
        metavar="FILE",
        help=".solu or reference.csv, repeatable (default: those beside or one folder above the instances)",
    )
    add = parser.add_argument_group("instead of a report").add_mutually_exclusive_group().add_argument
    add("--list", action="store_true", help="list the sweeps")
    add("--list-runs", action="store_true", help="list the single runs")
    add(
        "--convergence",
        nargs="?",
        const="",
        metavar="RUN",
        help="draw a run's curves (default: the last run)",
    )
    add(
        "--probes",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw esb's probes (default: the built-in instance)",
    )
    add = parser.add_argument_group("with --probes").add_argument
    add("--node", type=int, help="0 is the root (default: the first at which esb chooses a point)")
    add("--variable", metavar="NAME", help="default: the one that esb branches on")
    add("--iter-max", type=int, default=4, metavar="N", help="steps of each search (default: 4)")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    listing = options.list or options.list_runs
    no_report = listing or options.convergence is not None or options.probes is not None
    if no_report and (options.sweeps or options.runs is not None or options.baseline):
        parser.error("--list, --list-runs, --convergence and --probes take no SWEEP, --runs or --baseline")
    if options.probes is None and (options.node is not None or options.variable or options.iter_max != 4):
        parser.error("--node, --variable and --iter-max go with --probes")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    return run_command(lambda: _run(options))


def _run(options: argparse.Namespace) -> int:
    try:
        if options.probes is not None:
            _save(_probes(options), (options.output or REPORTS) / "probes.png")
        elif options.convergence is not None:
            _convergence(Store(options.store), options)
        elif options.list or options.list_runs:
            store = Store(options.store)
            _list(store.sweeps() if options.list else store.single_runs())
        else:
            _report(Store(options.store), options)
    except EsblabError as error:
        print(f"error: {one_line(str(error))}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        warn(f"error: cannot write {error.filename or 'the standard output'}: {error.strerror}")
        return 1
    return 0


def _report(store: Store, options: argparse.Namespace) -> None:
    wanted = options.sweeps + ([] if options.runs is None else _last_runs(store, options.runs))
    report = report_from(store, wanted, options.reference, options.baseline)
    ids = [sweep[:8] for sweep in report.sweep_ids]
    # File systems limit the length of a name.
    folder = options.output or REPORTS / "+".join(ids if len(ids) <= 20 else [ids[0], "more", ids[-1]])
    try:
        report.write(folder)
    finally:
        print(report.render(options.format), end="", flush=True)
    print(f"\nTables and plots: {folder}\nAll on one page:  {folder / REPORT_PAGE}", file=sys.stderr)


def _last_runs(store: Store, number: int) -> list[str]:
    require_integer("--runs", number, 1)
    found = [run.info.run_id for run in islice(store.single_runs(), number)]
    if len(found) < number:
        raise EsblabError(f"{store.name} holds {several(len(found), 'single run')}, not {number}")
    return found[::-1]


def _list(runs: Iterable[Any]) -> None:
    for run in runs:
        info = run.info
        started = datetime.fromtimestamp(info.start_time / 1000)
        print(
            f"{info.run_id[:8]}  {started:%Y-%m-%d %H:%M}  {info.status.lower():8}  {one_line(info.run_name)}"
        )


def _convergence(store: Store, options: argparse.Namespace) -> None:
    run = store.run(options.convergence)
    figure = plot_tracked(store, run, f"{run.instance}, {method_label(run)}")
    _save(figure, (options.output or REPORTS / run.id[:8]) / "convergence.png")


def _probes(options: argparse.Namespace) -> Figure:
    """Solve with the paper's rule and relaxation, as far as the node asked for."""
    from esblab.cuts import NoCuts
    from esblab.search.tightening import Tightening  # brings in Numba

    last = PROBED_NODES if options.node is None else options.node
    require_integer("--node", last, 0)
    problem = esblab.read(options.probes) if options.probes else esblab.instances.Haverly().load()
    recorder = ProbeRecorder(esblab.rules.Esb(iter_max=options.iter_max), keep=last + 1)
    esblab.solve(
        problem,
        rule=recorder,
        relaxation=esblab.relaxations.McCormick(),
        presolve=esblab.presolve.NoPresolve(),
        cuts=NoCuts(),
        tightening=Tightening(fbbt=False, reduced_cost=False),
        heuristic=esblab.heuristics.Ipopt(),
        gap_cutoff=False,
        iteration_limit=2 * last + 2,  # as many nodes may close without a call of the rule
        time_limit=PROBE_SECONDS,
    )
    return recorder.plot(options.node, options.variable, maximize=problem.maximize)


def _save(figure: Figure, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for format in ("png", "pdf"):
            write_whole(path.with_suffix(f".{format}"), encode(figure, format))
    except OSError as error:
        raise EsblabError(f"cannot write {error.filename}: {error.strerror or error}") from None
    print(path)
