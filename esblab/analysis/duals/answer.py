"""A result's multipliers by name, or the reason why it has none."""

from dataclasses import replace

import numpy as np

from esblab.analysis.duals.active_set import ActiveSet
from esblab.analysis.duals.multipliers import Multipliers
from esblab.analysis.duals.polish import by_ipopt, newton_step, suits_newton
from esblab.analysis.series import Series, by_name, point_of
from esblab.feasibility.incumbent import Incumbent
from esblab.model import Problem, Result, Status
from esblab.model.arrays import Floats
from esblab.model.clock import Stop
from esblab.model.edits import distinct_names
from esblab.model.errors import listed

STATIONARY = 1e-7  # of a variable's slopes: polishing ends at this error,
NEARLY_STATIONARY = 1e-4  # and with a larger one there are no duals
NEWTON_STEPS = 6
DIVERGED = 0.1  # an error after a step
WIDENINGS = 1.0, 1e2, 1e4
WORSE = 0.1  # of the gap: a solution that uses feas_tol may beat the local optimum by so much
GRACE = 0.5  # seconds for the multipliers, if the search has used up the time limit


def with_duals(result: Result, problem: Problem, series: Series) -> Result:
    if result.objective is None or not result.solution:
        return result
    answer = None
    with series.until_stopped():
        answer = _Duals(result, problem, series).answer()
    answer = answer or result.with_remark(
        f"There are no duals, since their search ended early ({series.ending})."
    )
    return series.counted_into(answer, "duals")


class _Duals:
    def __init__(self, result: Result, problem: Problem, series: Series) -> None:
        self._result, self._problem, self._series = result, problem, series
        self._x, self._sign = point_of(problem, result), -1.0 if problem.maximize else 1.0
        self._value = self._sign * problem.objective(self._x)
        self._deadline = max(series.settings.time_limit, series.time + GRACE)

    def answer(self) -> Result:
        found = self._polished(self._x)
        for stay_near in (True, False):
            if found.error > NEARLY_STATIONARY and self._may_search:
                self._series.announce("duals")
                x = by_ipopt(self._problem, self._x, self._series, stay_near)
                found = self._polished(x) if x is not None and self._is_as_good(x) else found
        if found.error > NEARLY_STATIONARY or not found.is_stable():
            return self._result.with_remark(
                "There are no duals: no multipliers were found that make the solution stationary. "
                "None exist where the tight rows' slopes vanish or cancel, nor away from a local optimum."
            )
        return self._named(found, self._moved_to(found.active.x[: len(self._x)]))

    def _multipliers(self, x: Floats, widening: float = 1.0) -> Multipliers:
        if (seconds := self._deadline - self._series.time) <= 0:
            raise Stop(Status.TIME_LIMIT)
        active = ActiveSet(self._problem, x, widening)
        if not np.isfinite(active.terms.coef).all():
            raise Stop(Status.STALLED)
        return Multipliers(active, seconds)

    def _polished(self, x: Floats) -> Multipliers:
        """Newton's method, from several guesses of the rows that are tight at the optimum."""
        best, tried = self._multipliers(x), set[int]()
        for widening in WIDENINGS:
            if best.error <= STATIONARY or not suits_newton(best.active):
                break
            found = self._multipliers(x, widening) if tried else best
            if found.active.size in tried:
                continue
            tried.add(found.active.size)
            for _ in range(NEWTON_STEPS):
                moved = newton_step(found)
                if not np.isfinite(self._problem.violation(moved) + self._problem.objective(moved)):
                    break
                found = self._multipliers(moved)
                best = found if found.error < best.error and self._is_as_good(moved) else best
                if best.error <= STATIONARY or found.error > DIVERGED:
                    break
        return best

    @property
    def _may_search(self) -> bool:
        series = self._series
        return self._result.status is not Status.INTERRUPTED and bool(series.time_left and series.work_left)

    def _is_as_good(self, x: Floats) -> bool:
        settings = self._series.settings
        check = Incumbent(self._problem, settings, lambda _: None)
        return check.adopt(x, "") and check.value <= self._value + WORSE * settings.allowed_gap(self._value)

    def _moved_to(self, x: Floats) -> Result:
        """Further solutions keep their distance from the first one as it is."""
        result, objective = self._result, self._problem.objective(x) + 0.0
        is_better = self._sign * (objective - (result.objective or 0.0)) < 0
        if len(result.solutions) > 1 or not (is_better and self._is_as_good(x)):
            return result
        result = result.with_solution(objective, by_name(self._problem, x), self._problem.maximize)
        return replace(
            result,
            solutions=[{"objective": objective, "solution": result.solution} for _ in result.solutions],
        )

    def _named(self, found: Multipliers, result: Result) -> Result:
        problem, first_bound = self._problem, found.active.first_bound
        rows = dict(enumerate(distinct_names(problem.constraint_names)))
        bounds = {
            first_bound + var: problem.variable_names[var]
            for var in np.flatnonzero(~problem.integer).tolist()
        }
        values, is_ambiguous = (self._sign * found.values + 0.0).tolist(), found.ambiguous()
        ambiguous = {
            kind: [name for at, name in names.items() if is_ambiguous[at]]
            for kind, names in (("rows", rows), ("bounds", bounds))
        }
        result = replace(
            result,
            duals={name: values[at] for at, name in rows.items()},
            reduced_costs={name: values[at] for at, name in bounds.items()},
            ambiguous_duals={kind: names for kind, names in ambiguous.items() if names},
        )
        for kind, what in (("rows", "duals"), ("bounds", "reduced costs")):
            if ambiguous[kind]:
                result = result.with_remark(f"These {what} are not unique: {listed(ambiguous[kind], 5)}.")
        return result
