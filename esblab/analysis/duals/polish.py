"""Moving a solution to the local optimum beside it. One that is only within the gap has no multipliers."""

from dataclasses import dataclass, replace

import numpy as np

from esblab.analysis.duals.active_set import ActiveSet
from esblab.analysis.duals.multipliers import Multipliers
from esblab.analysis.series import Series, point_of
from esblab.driver.solve import with_defaults
from esblab.heuristics import Context, NoHeuristic
from esblab.heuristics.local_nlp import local_optimum
from esblab.model import Problem, Status, WrittenProblem
from esblab.model.arrays import Floats
from esblab.presolve import NoPresolve

MOST_VARIABLES = 150  # for Newton's method, whose system is dense
MOST_EVALUATIONS = 10_000  # of an expression's slopes, in one step
IPOPT_STEPS = 300
DIFFERENCE = 1e-7  # of a variable's value, for the curvature


def suits_newton(active: ActiveSet) -> bool:
    variables, problem = int(active.is_continuous.sum()), active.problem
    expressions = len(problem.nodes) if isinstance(problem, WrittenProblem) else 0
    return variables <= MOST_VARIABLES and variables * expressions <= MOST_EVALUATIONS


def newton_step(found: Multipliers) -> Floats:
    """Towards a stationary point on the rows that have a multiplier. It spares a small model Ipopt."""
    active, problem = found.active, found.active.problem
    is_kept = (found.values != 0) | (np.isinf(active.least) & np.isinf(active.most))
    is_kept |= active.misses * (active.most > 0) - active.misses * (active.least < 0) > 0  # it is violated
    is_kept[active.objective] = False
    free, rows = np.flatnonzero(active.is_continuous), np.flatnonzero(is_kept)
    residual, terms = (
        active.residuals(found.values, active.x)[0],
        active.terms.where(is_kept[active.terms.row]),
    )
    system = np.zeros((len(free) + len(rows),) * 2)
    for column, var in enumerate(free.tolist()):
        nudged = active.x.copy()
        nudged[var] += (step := DIFFERENCE * (abs(nudged[var]) + 1e-2))
        system[: len(free), column] = (active.residuals(found.values, nudged)[0] - residual)[free] / step
    places = len(free) + rows.searchsorted(terms.row), free.searchsorted(terms.var)
    system[places] = system[places[::-1]] = terms.coef
    if not np.isfinite(system).all():
        return active.x[: problem.num_variables]
    scales = 1 / np.sqrt(np.abs(system).max(1, initial=1e-12))
    sides = np.append(-residual[free], active.misses[rows])
    moved = active.x.copy()
    moved[free] += (scales * np.linalg.lstsq(system * np.outer(scales, scales), sides * scales, 1e-10)[0])[
        : len(free)
    ]
    return moved[: problem.num_variables].clip(problem.lower, problem.upper)


def by_ipopt(problem: Problem, x: Floats, series: Series, stay_near: bool) -> Floats | None:
    """Ipopt needs the model rewritten, so it runs as the heuristic of a solve that ends after it."""
    lower, upper = (np.where(problem.integer, x, ends) for ends in (problem.lower, problem.upper))
    parts = with_defaults(heuristic=_IpoptFrom(x, stay_near), presolve=NoPresolve())
    result = series.solve(replace(problem, lower=lower, upper=upper), parts=parts)
    return point_of(problem, result) if result.solution else None


@dataclass(frozen=True)
class _IpoptFrom(NoHeuristic):
    x: Floats
    stay_near: bool

    def before_search(self, context: Context) -> None:
        start, (problem, _) = context.guess_presolved(self.x), context.before_presolve()
        x, _ = local_optimum(
            context, problem, start, IPOPT_STEPS, self.stay_near, np.maximum(np.abs(start), 1.0)
        )
        context.offer_original(x, "ipopt")
        context.clock.stop(Status.NODE_LIMIT)
