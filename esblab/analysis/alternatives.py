"""The next best solutions. Each is the optimum of the model with the earlier ones cut off."""

import math
from dataclasses import replace

from esblab.analysis.series import Series, by_name, point_of
from esblab.model import Problem, Result, Status
from esblab.model.arrays import Floats
from esblab.model.edits import LinearRow, with_binaries, with_more_rows
from esblab.model.written import Condition
from esblab.search.events import Progress


def with_solutions(
    result: Result, problem: Problem, series: Series, count: int, distance: float | None, cutoff: float | None
) -> Result:
    if result.objective is None or not result.solution:
        return result
    sign, points = -1 if problem.maximize else 1, [point_of(problem, result)]
    if count > 1 and result.status is Status.OPTIMAL:
        if distance is None and not problem.integer.any():
            remark = "The model has no integer variable: give solution_distance to get more solutions."
            result = result.with_remark(remark)
        else:
            with series.until_stopped():
                _find_more(points, problem, series, count, distance, cutoff, result.bound)
            result = series.counted_into(_with_ending(result, series.ending, len(points), count), "solutions")
    # Within the gap, a later one may be better.
    points.sort(key=lambda x: sign * problem.objective(x))
    solutions = [{"objective": problem.objective(x) + 0.0, "solution": by_name(problem, x)} for x in points]
    if sign * (best := problem.objective(points[0])) < sign * result.objective:  # type: ignore[operator]
        result = result.with_solution(best, by_name(problem, points[0]), problem.maximize)
    return replace(result, solutions=solutions)


def _find_more(
    points: list[Floats],
    problem: Problem,
    series: Series,
    count: int,
    distance: float | None,
    cutoff: float | None,
    first_bound: float | None,
) -> None:
    rest, sign = problem, -1 if problem.maximize else 1
    floor = -math.inf if first_bound is None else sign * first_bound  # what is proven of all later solutions

    def is_proven(now: Progress | Result) -> bool:
        return now.objective is not None and series.settings.is_within_gap(sign * now.objective, floor)

    while len(points) < count:
        series.announce(f"solution {len(points) + 1} of {count}")
        rest = _without(rest, problem, points[-1], distance, series.settings.feas_tol)
        found = series.solve(rest, is_enough=is_proven, cutoff=cutoff)
        if found.solution:
            points.append(point_of(problem, found))
        if found.status in (Status.INFEASIBLE, Status.CUTOFF):
            return
        if found.status is not Status.OPTIMAL and not is_proven(found):
            series.ending = found.status
            return
        floor = floor if found.bound is None else max(floor, sign * found.bound)


def _with_ending(result: Result, ending: Status | None, found: int, count: int) -> Result:
    if ending is not None:
        remark = (
            f"The first solution is optimal. The search for more ended with {found} of {count}, "
            "and a later one may be missing or out of place."
        )
        return replace(result, status=Status.STALLED if ending is Status.UNBOUNDED else ending).with_remark(
            remark
        )
    return result.with_remark(
        f"There is no solution beyond {f'these {found}' if found > 1 else 'this one'}." * (found < count)
    )


def _without(rest: Problem, problem: Problem, x: Floats, distance: float | None, feas_tol: float) -> Problem:
    """Some variable must leave its value in `x`: an integer one by 1, or another by `distance`."""
    moves: dict[int, float] = {}  # their sum, less `start`, is 1 or more once a variable has left
    start, rows, names = 0.0, list[LinearRow](), list[str]()
    for var, value in enumerate(x.tolist()):
        step = 1.0 if problem.integer[var] else distance
        if step is None:
            continue
        low, high = problem.lower[var] - feas_tol, problem.upper[var] + feas_tol
        signs = [sign for sign in (-1, 1) if low <= value + sign * step <= high]
        if problem.integer[var] and len(signs) == 1:
            moves[var], start = signs[0], start + signs[0] * value
            continue
        for sign in signs:
            switch, side = rest.num_variables + len(names), value + sign * step
            names.append(f"{problem.variable_names[var]} is {'higher' if sign > 0 else 'lower'}")
            least, most = (side, math.inf) if sign > 0 else (-math.inf, side)
            rows.append(LinearRow(names[-1], {var: 1.0}, least, most, Condition(switch, True)))
            moves[switch] = 1.0
    return with_more_rows(
        with_binaries(rest, names), [*rows, LinearRow("another solution", moves, start + 1)]
    )
