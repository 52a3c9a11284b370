"""From an attempt's problem to what its tree searches: rewrite, presolve and lift."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from esblab.heuristics.base import HeuristicDefaults
from esblab.model import Problem, WrittenProblem
from esblab.model.arrays import Floats, has_any
from esblab.model.components import optional_members
from esblab.model.corrections import rounded_once
from esblab.model.permutation import random_orders, reordered
from esblab.model.updating import UpdatingProblem
from esblab.model.waiting import within_limit
from esblab.presolve import Presolve, Presolved
from esblab.presolve.centring import move_origin
from esblab.relaxations import Lifted
from esblab.rewriting import rewrite
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.structure.model import StructureModel

# Counted microseconds, for all the steps before the root LP.
FIXED_WORK = 2000
WORK_PER_TERM = 3
MANY_EXPRESSIONS = 3000  # rewriting them takes about a second


class SearchModel(NamedTuple):
    """What all threads and workers of one tree search."""

    presolved: Presolved
    lifted: Lifted
    memory: dict[str, Any]  # the rule's


TreeModel = SearchModel | StructureModel


def set_up(run: Run) -> tuple[TreeModel, OpenNode]:
    """The model of the run's attempt, and its root."""
    if isinstance(run.attempt.problem, UpdatingProblem):
        from esblab.search.structure.set_up import set_up_structure  # brings in SciPy

        return set_up_structure(run, run.attempt.problem)
    clock, parts, run.phase = run.clock, run.parts, "presolve"
    _try_first_points(run)
    with clock.step("rewriting"):
        is_written = isinstance(run.attempt.problem, WrittenProblem)
        uses_links = is_written and run.attempt.uses_links and not parts.without_link_support()
        run.rewritten = rewrite(run.attempt.problem, clock.check, uses_links)
    quadratic = run.rewritten.problem
    with clock.step(parts.step_name("presolve")):
        presolved = within_limit(clock, quadratic.num_terms, lambda: _presolve(run, quadratic))
    clock.spend(FIXED_WORK + WORK_PER_TERM * quadratic.num_terms)
    clock.check()
    run.incumbent.use_grid(presolved.grid)
    with clock.step(parts.step_name("relaxation")):
        problem = presolved.for_tree
        lifted = within_limit(clock, problem.num_terms, lambda: parts.relaxation.lift(problem))
        root = OpenNode(np.inf if _is_empty(lifted) else -np.inf, 0, lifted.lower, lifted.upper)
    return SearchModel(presolved, lifted, {}), root


def _try_first_points(run: Run) -> None:
    problem = run.original
    is_slow = isinstance(problem, WrittenProblem) and len(problem.nodes) >= MANY_EXPRESSIONS
    if is_slow and not run.attempt.is_subproblem and run.incumbent.solution is None:
        with run.clock.step(run.parts.step_name("heuristic")):
            for point in optional_members(HeuristicDefaults, run.parts.heuristic).first_points(problem):
                run.clock.check()
                run.incumbent.offer(np.array(point, float), "first points")


def _presolve(run: Run, problem: Problem) -> Presolved:
    origin: Floats | None = run.attempt.origin
    if origin is None or len(origin) != problem.num_variables:  # another release's checkpoint may not fit
        done = Presolved(rounded_once(problem))
    else:
        done = Presolved(problem).then(*move_origin(problem, origin, _zoom(problem)))
    if run.settings.permute:
        variables, rows = random_orders(problem, run.settings.seed)
        places = variables.argsort()
        done = done.then(reordered(done.problem, variables, rows), lambda x: x[places])
    presolver, omitted = run.parts.presolve, run.attempt.omitted_steps
    if run.rewritten and run.rewritten.off_jumps:  # a solution's image might lie on the wrong side of a jump
        omitted += ("symmetry",)
    if isinstance(presolver, Presolve) and omitted:
        presolver = presolver.without(*omitted)
    presolved = presolver.reduce(done.problem, run.settings, run.clock)
    return replace(presolved, undo=(*done.undo, *presolved.undo)) if done.undo else presolved


def _zoom(problem: Problem) -> float:
    """The LPs' tolerances suit a curvature near one. A steep objective is looked at more closely."""
    curvature = np.abs(problem.quadratic.coef[problem.quadratic.row == problem.num_constraints]).max(
        initial=1.0
    )
    return 2.0 ** min(round(np.log2(curvature) / 2), 20)


def _is_empty(lifted: Lifted) -> bool:
    if has_any(lifted.lower > lifted.upper):
        return True
    return has_any(lifted.row_lower > lifted.row_upper) and has_any(
        lifted.row_lower > lifted.row_upper + (1e-9 + 2 * lifted.row_errors.absolute[:-1])
    )
