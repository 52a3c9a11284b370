"""Models that no point satisfies exactly. They are infeasible only if none comes within `feas_tol` either."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from esblab.driver.restarts import search_with_restarts
from esblab.feasibility.repair import repair
from esblab.model import Problem, WrittenProblem
from esblab.model.arrays import Floats
from esblab.model.effort import Allowance
from esblab.model.rounding import ULP
from esblab.model.updating import UpdatingProblem
from esblab.search.attempt import Attempt, AttemptResult
from esblab.search.explore import search_once
from esblab.search.run import Run

SHARES = (0.02, 0.2, 0.6, 0.95)  # of feas_tol, tried in turn so that the model is changed as little as may be
SLIGHT = 5e-10  # the LPs overlook a violation that is this small
POLISHING_STEPS = 12
PROOF_ALLOWANCE = Allowance(20_000, 10.0)  # for the whole tolerance, beside the work of the first proof


def search(run: Run, search_as_it_is: Callable[[Run, Attempt], AttemptResult]) -> None:
    """Search the model as it is, and then with wider sides if its answer could turn on the tolerance."""
    first = search_as_it_is(run, Attempt(run.original))
    if isinstance(run.original, UpdatingProblem):
        return  # it has no sides, and its search covers the tolerance on a level
    if run.cutoff is not None and not run.incumbent.beats_user_cutoff and run.tree.bound() < math.inf:
        return  # wider sides would beat a cutoff at the optimum
    if run.incumbent.solution is not None:
        # If nothing is exactly feasible, any incumbent closes the tree, however poor it is.
        if first.is_closed and not _is_incumbent_inside(run, Attempt(run.original)):
            _widen_step_by_step(run)
    elif run.incumbent.value == math.inf and run.tree.bound() > -math.inf:
        run.is_exactly_infeasible = first.is_closed
        if not (first.is_closed and _is_plainly_infeasible(run, PROOF_ALLOWANCE.beside(first.work))):
            _widen_step_by_step(run)


def widen(problem: Problem, amount: float, with_bounds: bool) -> Problem:
    """Integer variables keep their bounds. So do those of a denominator, or it could change its sign."""

    def moved(ends: Floats, side: int, by: np.ndarray) -> Floats:
        return np.where(by > 0, np.nextafter(ends + side * by, side * np.inf), ends)

    of_lower, of_upper = problem.allowances()
    of_bounds = amount * with_bounds * ~problem.integer
    if isinstance(problem, WrittenProblem):
        of_bounds *= ~problem.in_denominators()
    return replace(
        problem,
        lower=moved(problem.lower, -1, of_bounds),
        upper=moved(problem.upper, 1, of_bounds),
        row_lower=moved(problem.row_lower, -1, amount + of_lower),
        row_upper=moved(problem.row_upper, 1, amount + of_upper),
    )


def with_row_errors(problem: Problem, amount: float) -> Problem:
    """Like `widen`, but the amount becomes each row's error. So equalities stay, and with them RLT."""
    errors = problem.row_errors
    errors = errors._replace(absolute=errors.absolute + np.append(amount + problem.allowances().max(0), 0.0))
    widened = widen(problem, amount, with_bounds=True)
    return replace(problem, lower=widened.lower, upper=widened.upper, errors=errors)


def _is_plainly_infeasible(run: Run, work: float) -> bool:
    """Mostly, much the same tree proves infeasibility for the whole tolerance."""
    feas_tol = run.settings.feas_tol
    problem = with_row_errors(run.original, feas_tol)
    attempt = Attempt(problem, widening=feas_tol, may_restart=True, work=work, is_feasibility_search=True)
    return search_once(run, attempt).is_closed


def _widen_step_by_step(run: Run) -> None:
    feas_tol = run.settings.feas_tol
    steps = [(share * feas_tol, with_bounds) for with_bounds in (False, True) for share in SHARES]
    for step, (amount, with_bounds) in enumerate([*steps, (feas_tol, True)]):
        attempt = _widened(run.original, amount, with_bounds)
        search_with_restarts(run, attempt)
        if run.incumbent.solution is not None:
            if _is_incumbent_inside(run, attempt):
                return
        elif step == 0:
            # One search at the full width, up to its first point, can spare all the narrower ones.
            widest = replace(_widened(run.original, feas_tol, with_bounds=True), is_feasibility_search=True)
            if not search_with_restarts(run, widest).is_nearly_feasible:
                return


def _widened(problem: Problem, amount: float, with_bounds: bool) -> Attempt:
    return Attempt(widen(problem, amount, with_bounds), widening=amount, bound_leeway=amount * with_bounds)


def _is_incumbent_inside(run: Run, attempt: Attempt) -> bool:
    """Whether the incumbent satisfies the problem, or Newton's method gets from it to a point that does."""
    x, problem = run.incumbent.solution, attempt.problem
    if x is None or run.incumbent.violation <= attempt.widening + SLIGHT:
        return x is not None
    with run.clock.step("solution check"):
        polished = repair(problem, x, run.settings.feas_tol, goal=SLIGHT, steps=POLISHING_STEPS)
    if polished is x:  # the system is too large to tell
        return True
    left = np.maximum(*problem.excesses(polished)) - 8 * ULP * problem.magnitudes(polished)[:-1]
    return bool((left <= SLIGHT).all())
