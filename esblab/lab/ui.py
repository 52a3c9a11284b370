"""The command line of `python -m esblab.ui`."""

import argparse
from collections.abc import Sequence
from itertools import islice
from typing import Any

from esblab.driver.console import run_command, say, warn
from esblab.lab import schema
from esblab.lab.reports.formats import one_line
from esblab.lab.reports.job_marks import mark_single_runs
from esblab.lab.reports.refresh import following_deletions, refresh
from esblab.lab.reports.store import STORE_HELP, Store, as_run, store_uri
from esblab.lab.sweep.parent import COMPLETE
from esblab.lab.tracking.server import require_free, serve
from esblab.lab.tracking.store import UI_PORT, is_served, ui_address, without_password
from esblab.lab.tracking.views import describe_links, single_runs_view, sweep_links, view_link
from esblab.model import EsblabError

CHECKED_SINGLES = 100  # the latest ones, which fill the UI's first page


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m esblab.ui",
        description="Start MLflow on this machine, and print the links to a sweep's comparison.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("sweep", nargs="?", metavar="SWEEP", help="an ID, its start or a name (default: the last sweep)")
    add("--store", help=STORE_HELP)
    add("--port", type=int, default=UI_PORT, help=f"default: {UI_PORT}, which a sweep's links have")
    options = parser.parse_args(arguments)
    return run_command(lambda: _run(options))


def _run(options: argparse.Namespace) -> int:
    try:
        uri = store_uri(options.store)
        if is_served(uri):
            raise EsblabError(
                f"{without_password(uri)} is a tracking server with a UI of its own: open the links that the "
                "sweep printed, or name a local store with --store"
            )
        require_free(options.port)
        store = Store(uri)
        links = prepare_links(store, options.sweep, str(ui_address(uri, options.port)))
        say("Starting MLflow ...")
        with following_deletions(store):
            serve(uri, options.port, f"{describe_links(links)}\nCtrl-C stops MLflow.")
    except EsblabError as error:
        warn(f"error: {one_line(str(error))}")
        return 1
    return 0


def prepare_links(store: Store, wanted: str | None, address: str) -> dict[str, str]:
    """Those of a sweep, and that of the single runs if there are any."""
    singles, links = list(islice(store.single_runs(), CHECKED_SINGLES)), {}
    mark_single_runs(store, map(as_run, singles))
    single = next(iter(singles), None)
    if wanted or store.sweeps() or single is None:
        parent = store.find_sweep(wanted)
        say(f"Sweep {parent.info.run_id[:8]}: {one_line(parent.info.run_name.removeprefix('sweep '))}")
        compared = _compare(store, parent)
        with store.explained():
            links = sweep_links(store.client, address, parent.info.run_id, compared)
    if single is not None:
        links["singles"] = view_link(store.client, address, single.info.experiment_id, single_runs_view())
    return links


def _compare(store: Store, parent: Any) -> bool:
    """A sweep that has jobs left, or whose comparison is out of date, gets it now."""
    try:
        return refresh(store, parent, parent.data.tags.get(schema.STATUS) == COMPLETE)
    except EsblabError as error:
        warn(f"warning: the sweep has no report: {one_line(str(error))}")
        return False
