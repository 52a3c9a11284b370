"""Turn sweeps into one table of runs: which method each run is, on which instance, and how it ended."""

import math
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from esblab.lab import schema
from esblab.lab.reports import gaps
from esblab.lab.reports.measures import EFFORTS, TIME, charged
from esblab.lab.reports.methods import Methods, as_number, seed_of
from esblab.lab.reports.references import References
from esblab.lab.reports.store import UNFINISHED, Run
from esblab.model import Status

PROVEN = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.CUTOFF)
CHILDREN = 2  # a search stops where one more branching would pass its node limit
ABORTED = (schema.FAILED, UNFINISHED, Status.INTERRUPTED)


def frame_of(methods: Methods, references: References) -> pd.DataFrame:
    """One row a run. Of the runs with the same method, instance and seed, only one is `counted`."""
    runs = methods.runs
    frame = pd.DataFrame(
        {
            "instance": _instance_labels(runs),
            "method": pd.Categorical(methods.labels, methods.order),
            "status": [run.status for run in runs],
            **{name: [run.metrics.get(name, math.nan) for run in runs] for name in schema.METRICS},
            "time_limit": [_limit(run, "time_limit", schema.EARLIER_TIME) for run in runs],
            "checked": [bool(references.known_for(run)) for run in runs],
            "contradiction": [references.contradiction(run) for run in runs],
            "error": [run.error for run in runs],
            "fingerprint": [run.fingerprint for run in runs],
            "run_id": [run.id for run in runs],
            **{f"params.{key}": [run.params.get(key, "") for run in runs] for key in methods.columns},
        }
    )
    frame["solved"] = frame.status.isin(PROVEN) & (frame.contradiction == "")
    # Near an optimum of zero, abs_gap ends the solve and the relative gap means nothing.
    asked = pd.Series([as_number(run.params.get("gap")) for run in runs])
    frame.loc[frame.solved & ~(frame.gap <= 2 * asked), "gap"] = 0.0
    # Pyomo passes on no counts.
    frame.loc[[run.params.get("solver") == "pyomo" for run in runs], ["nodes", "lp_solves"]] = math.nan
    preference = frame.assign(
        seed=[seed_of(run) for run in runs],
        ended=~frame.status.isin(ABORTED),
        original=[schema.COPY_OF not in run.tags for run in runs],
        started=[run.started for run in runs],
    )
    in_order = preference.sort_values(["ended", "original", "started"])
    frame["counted"] = ~in_order.duplicated(["instance", "method", "seed"], keep="last")
    frame["seed"] = preference.seed
    frame["permute"] = [run.params.get("permute") == "true" for run in runs]
    # Columns are only ever added at the end, for the programs that read `runs.csv` by position.
    frame["primal_gap"] = frame["primal_dual_integral"] = math.nan
    frame["work"] = [run.metrics.get(schema.WORK, math.nan) for run in runs]
    frame["work_limit"] = [_limit(run, "work_limit", schema.EARLIER_WORK) for run in runs]
    frame["node_limit"] = [max(_limit(run, "node_limit"), run.metrics.get("nodes", 0)) for run in runs]
    frame["stopped_by"] = pd.Series(map(_stopped_by, runs), dtype=str).where(frame.contradiction == "", "")
    _add_gaps(frame, runs, references)
    return frame.sort_values(["instance", "method", "seed"], kind="stable", ignore_index=True)


def _limit(run: Run, key: str, spent_earlier: str = "") -> float:
    """A solve that goes on from a checkpoint has its limit anew."""
    return as_number(run.params.get(key)) + run.metrics.get(spent_earlier, 0.0)


def _stopped_by(run: Run) -> str:
    """The limit that the run has reached, if any."""
    if run.status == Status.NODE_LIMIT and run.metrics.get("nodes", 0) + CHILDREN < _limit(run, "node_limit"):
        return "iteration_limit"  # which has no status of its own
    return run.status if run.status in (effort.limit for effort in EFFORTS) else ""


def _add_gaps(frame: pd.DataFrame, runs: Sequence[Run], references: References) -> None:
    """The primal gap and the primal-dual integral. A wrong answer counts as no answer."""
    trusted = (frame.contradiction == "").tolist()
    known: dict[str, list[float]] = {}
    for run, instance, is_trusted in zip(runs, frame.instance, trusted, strict=True):
        values = [entry.primal for entry in references.known_for(run).values()]
        values.append(run.metrics.get("objective") if is_trusted else None)
        known.setdefault(instance, []).extend(x for x in values if x is not None and math.isfinite(x))
    # One end for all runs on an instance, or else a short limit would earn a small integral.
    ends = charged(frame, TIME).groupby(frame.instance).transform("max")
    primal, integrals = [], []
    for run, row, is_trusted, end in zip(runs, frame.itertuples(), trusted, ends, strict=True):
        best = (max if run.params.get(schema.SENSE) == "max" else min)(known[row.instance], default=None)
        found = run.metrics.get("objective") if is_trusted else None
        nothing_to_find = row.solved and run.status != Status.OPTIMAL
        primal.append(0.0 if nothing_to_find else gaps.gap_between(found, best))
        integrals.append(gaps.primal_dual_integral(run, row.solved, end) if is_trusted else end)
    frame["primal_gap"], frame["primal_dual_integral"] = primal, integrals


def _instance_labels(runs: Sequence[Run]) -> list[str]:
    """One label for each content. Different contents of one name get the start of their fingerprint."""

    def place(run: Run) -> tuple[str, str]:
        return run.instance, run.params.get(schema.INSTANCE_PATH, "")

    # A job that failed before it had read its file stands with the others on that file.
    read = {place(run): run.fingerprint for run in runs if run.fingerprint}
    identities = [run.fingerprint or read.get(place(run)) or f"unread {place(run)}" for run in runs]
    names = dict(sorted(zip(identities, (run.instance for run in runs), strict=True), reverse=True))
    uses = Counter(names.values())
    return [names[key] + (f" #{key[:6]}" if uses[names[key]] > 1 else "") for key in identities]
