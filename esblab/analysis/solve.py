"""`esblab.solve`: one search for the optimum, and then whatever else was asked about it."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from esblab.analysis.alternatives import with_solutions
from esblab.analysis.conflict import find_conflict
from esblab.analysis.duals import with_duals
from esblab.analysis.series import Series
from esblab.cuts import Separator
from esblab.driver.solve import as_problem, parts_and_settings, solve_once, with_defaults
from esblab.engines import Engine
from esblab.heuristics import Heuristic
from esblab.model import Problem, Result, Settings, Status
from esblab.model.effort import Allowance
from esblab.model.requests import Requests
from esblab.model.updating import require_formulas
from esblab.presolve import Presolver
from esblab.relaxations import Relaxation
from esblab.rules import Rule
from esblab.search.events import Finished, Listener, tell
from esblab.search.tightening import Tightening
from esblab.selectors import Selector
from esblab.workers.pools import Pool

CONFLICT_WORK = Allowance(0.5, 4.0)  # of the whole solve, beside its proof's, if it names a conflict unasked
POINTER = (
    "`esblab conflict FILE`, or `esblab.conflict(model)`, names rows and bounds that contradict each other."
)


def solve(
    model: Any,
    *,
    rule: Rule | None = None,
    selector: Selector | None = None,
    engine: Engine | None = None,
    relaxation: Relaxation | None = None,
    heuristic: Heuristic | None = None,
    presolve: Presolver | None = None,
    tightening: Tightening | None = None,
    cuts: Separator | None = None,
    listeners: Iterable[Listener] = (),
    certificate: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    cluster: str | Pool | None = None,
    cutoff: float | None = None,
    duals: bool = False,
    solutions: int | None = None,
    solution_distance: float | None = None,
    **settings: Any,
) -> Result:
    """Solve a `Problem`, a model file or a Pyomo model to global optimality.

    `settings` are the fields of `Settings`, such as `gap`, `time_limit` and `threads`.
    `certificate` is the file to which a proof is written.
    `checkpoint` is the file in which the search is saved, and from which it goes on if the file exists.
    `cluster` is the address of a Ray cluster for the `workers`. Without it they run on this machine.
    `cutoff` is the objective that a solution has to beat.
    `duals` asks for the multipliers of the rows and bounds.
    `solutions` asks for the best few, which differ in an integer variable or by `solution_distance`.
    Ctrl-C, SIGTERM or a listener's `StopSolve` ends the search with the status `interrupted`,
    the best solution and a valid bound. If memory runs out, it ends likewise, with the status `stalled`.
    """
    parts, limits = parts_and_settings(
        settings
        | {"rule": rule, "selector": selector, "engine": engine, "relaxation": relaxation}
        | {"heuristic": heuristic, "presolve": presolve, "tightening": tightening, "cuts": cuts}
    )
    Requests(cutoff, duals, solutions, solution_distance).require_distinct(limits)
    problem, listeners, cutoff = as_problem(model), tuple(listeners), cutoff and float(cutoff)
    for name, is_wanted in (("duals", duals), ("solutions", solutions is not None)):
        if is_wanted:
            require_formulas(problem, name)
    files = {"certificate": certificate, "checkpoint": checkpoint}
    result = solve_once(problem, parts, limits, listeners, cutoff=cutoff, cluster=cluster, **files)

    def series(settings: Settings) -> Series:
        following = Series(parts, settings, listeners)
        following.follow(result)
        return following

    if result.status is Status.INFEASIBLE:
        result = _with_conflict(result, problem, limits)
    if solutions is not None:
        own = limits if cluster is None else replace(limits, workers=1)
        result = with_solutions(result, problem, series(own), solutions, solution_distance, cutoff)
    if duals:
        result = with_duals(result, problem, series(replace(limits, workers=1)))
    tell(listeners, Finished(result))
    return result


def _with_conflict(result: Result, problem: Problem, limits: Settings) -> Result:
    """A proof that took no LP is quick to repeat on parts of the model."""
    if result.lp_solves == 0:
        work = min(CONFLICT_WORK.beside(result.work or 0.0), limits.work_limit or float("inf"))
        settings = Settings(feas_tol=limits.feas_tol, time_limit=limits.time_limit, work_limit=work)
        series = Series(with_defaults(), settings)
        series.follow(result)
        found = find_conflict(problem, series, is_infeasible=True)
        result = series.counted_into(result, "conflict")
        if found.is_minimal:
            return result.with_remark(f"These contradict each other: {found.describe()}.")
    return result.with_remark(POINTER)
