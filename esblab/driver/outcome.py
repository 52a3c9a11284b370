"""From the state in which the search ended to its result."""

import math

import numpy as np

from esblab.model.errors import listed
from esblab.model.result import Result, Status
from esblab.model.updating import UpdatingProblem
from esblab.model.written import WrittenProblem
from esblab.search.interrupts import was_terminated
from esblab.search.run import Run


def conclude(run: Run, stopped: Status | None) -> Result:
    incumbent, bound = run.incumbent, run.tree.bound()
    status: Status
    if run.is_out_of_memory:
        # Even a closed tree settles nothing, because a search for near misses may have been due.
        status = Status.STALLED
        incumbent.value = min(incumbent.value, incumbent.solution_value)  # if it was stored only by half
    elif stopped is Status.UNBOUNDED:
        status = stopped
    elif run.is_closed and incumbent.beats_user_cutoff:
        status = Status.OPTIMAL
    elif run.is_closed and run.covers_tolerance and bound == math.inf:
        status = Status.INFEASIBLE
    elif run.is_closed and run.cutoff is not None:
        status = Status.CUTOFF
    else:
        status = stopped or Status.STALLED
    has_solution = incumbent.solution_value < incumbent.to_beat
    if has_solution and run.settings.is_within_gap(incumbent.solution_value, bound):
        # Proven without the loaded value, which may lie just below.
        incumbent.value = incumbent.solution_value
    statistics = run.clock.statistics.table()  # first, so that it never shows more than the whole time
    progress = run.progress()
    has_value = status is not Status.UNBOUNDED
    is_hidden = has_value and incumbent.to_beat < math.inf and not has_solution
    values = () if incumbent.solution is None or is_hidden else incumbent.solution.tolist()
    return Result(
        status=status,
        objective=progress.objective if has_value else None,
        bound=progress.bound if has_value else None,
        gap=progress.gap if has_value else None,
        time=progress.time,
        nodes=progress.nodes,
        lp_solves=progress.lp_solves,
        solution=dict(zip(run.original.variable_names, values, strict=False)),
        message=" ".join(_remarks(run, status, bound)),
        work=run.clock.work,
        statistics=statistics,
    )


def _remarks(run: Run, status: Status, bound: float) -> list[str]:
    incumbent, remarks = run.incumbent, []
    if status is Status.UNBOUNDED:
        return ["The objective improves without limit along a ray from the solution given."]
    if status is Status.CUTOFF:
        return [f"No solution is better than the cutoff {run.cutoff:.10g}."]
    if run.is_out_of_memory:
        remarks.append("Memory ran out, so the search ended with what it had found and proven until then.")
    if status is Status.INTERRUPTED and was_terminated():
        remarks.append("Stopped by SIGTERM.")
    if status is Status.INTERRUPTED and run.is_stopped_by_listener:
        remarks.append("Stopped by a listener.")
    if incumbent.value < min(incumbent.solution_value, incumbent.to_beat):
        remarks.append(
            "The objective is the loaded value, taken on trust: no point was found that reaches it."
        )
        if incumbent.solution_value < incumbent.to_beat:
            remarks.append(
                f"The solution given has the objective {incumbent.sign * incumbent.solution_value:.10g}."
            )
    if run.is_out_of_memory:
        return remarks
    if isinstance(run.original, UpdatingProblem):
        return remarks + _structure_remarks(run, status)
    if run.attempt.widening and status is not Status.INFEASIBLE:
        remarks += _near_miss_remarks(run)
    if status in (Status.OPTIMAL, Status.INFEASIBLE):
        return remarks
    names = _variables_in_need_of_bounds(run)
    is_stuck = bound == -math.inf or status is Status.STALLED
    poles = run.rewritten.poles if run.rewritten and is_stuck else ()
    if poles:
        remarks.append(f"A proof may need bounds that keep the denominators from 0 in: {listed(poles)}.")
    if names and is_stuck:
        remarks.append(f"A proof needs finite bounds on: {listed(names)}.")
    elif status is Status.STALLED and not poles:
        remarks.append(
            "Some nodes could be neither closed nor split: "
            "raise gap or feas_tol, tighten huge bounds, or rescale the model."
        )
    return remarks


def _structure_remarks(run: Run, status: Status) -> list[str]:
    if run.obstacle and status is not Status.OPTIMAL:
        return [f"The structure gets no bound, because {run.obstacle}."]
    if status is Status.STALLED:
        return ["Some boxes could be neither closed nor split: raise gap, or see docs/structures.md."]
    return []


def _near_miss_remarks(run: Run) -> list[str]:
    solution, feas_tol = run.incumbent.solution, run.settings.feas_tol
    remarks = ["No point satisfies the model exactly."] if run.is_exactly_infeasible else []
    if solution is None:
        return [*remarks, f"It is not settled whether a point lies within feas_tol = {feas_tol:g}."]
    if run.incumbent.violation > 0:
        miss = run.original.describe_violation(solution)
        remarks.append(f"The solution is feasible only within feas_tol = {feas_tol:g}: {miss}.")
    return [
        *remarks,
        f"The bound holds for the model with its constraints widened by {run.attempt.widening:.3g}.",
    ]


def _variables_in_need_of_bounds(run: Run) -> list[str]:
    """The user's factors that stayed unbounded or, if presolve replaced them, that came so."""
    if not run.unbounded_names:
        return []
    problem = run.original
    unbounded = np.isinf(problem.upper - problem.lower).nonzero()[0]
    nodes = problem.nodes if isinstance(problem, WrittenProblem) else ()
    in_nodes = np.array([key for node in nodes for operand in node.operands for key, _ in operand], np.int64)
    factors = np.intersect1d(unbounded, np.concatenate((*problem.quadratic[1:3], in_nodes)))
    names = [problem.variable_names[var] for var in (factors if len(factors) else unbounded)]
    return [name for name in names if name in run.unbounded_names] or names
