"""What happens when a sweep ends: its run is closed, gets its report, and the user gets links to it."""

from esblab.driver.console import say, warn
from esblab.lab.sweep.parent import ParentRun
from esblab.lab.sweep.plan import Plan
from esblab.lab.tracking.store import describe_failure, how_to_view, is_served, tracking_failed, ui_address
from esblab.lab.tracking.views import describe_links, sweep_links
from esblab.model.files import is_disk_full


def finish_sweep(parent: ParentRun, plan: Plan, interrupted: bool) -> bool:
    """Trouble here only warns, since every job has saved its result. False if the report found no room."""
    has_room = True
    try:
        parent.close(plan, interrupted)
        # After Ctrl-C the user wants the shell back. `python -m esblab.ui` compares what has finished.
        try:
            compared = not interrupted and _attach_report(parent)
        except Exception as error:
            warn(f"warning: the sweep has no report: {describe_failure(error)}")
            compared, has_room = False, not is_disk_full(error)
        address = ui_address(parent.uri)
        links = sweep_links(parent.client, address, parent.run_id, compared) if address else {}
    except Exception as error:
        warn(tracking_failed(parent.uri, describe_failure(error)))
        return has_room
    if not is_served(parent.uri):
        say("\nThis command starts MLflow, which serves the links below it:")
    say(describe_links({"MLflow": how_to_view(parent.uri)} | links))
    return has_room


def _attach_report(parent: ParentRun) -> bool:
    """Print its summary. Return whether it has one."""
    from esblab.lab.reports import attach_report

    report = attach_report(parent.uri, parent.run_id)
    if not report or not report.comparison:
        return False
    say(f"\n{report.brief()}")
    return True
