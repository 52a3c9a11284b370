"""Relaxing a node: its LP, the heuristic, cuts and other bounds."""

import math
from itertools import compress

import numpy as np

from esblab.engines.base import LpSolver
from esblab.feasibility.unbounded import has_polynomial_ray, has_ray
from esblab.heuristics import Context
from esblab.model import Status, WrittenProblem
from esblab.model.clock import Stop
from esblab.search.node.bounding import Bounder, Relaxed
from esblab.search.node.heuristic_calls import HeuristicCalls
from esblab.search.node.plan import Plan
from esblab.search.node.separation import Separation, find_separators
from esblab.search.open_node import OpenNode
from esblab.search.run import Run

LONGEST_SLICE = 30_000_000  # counted microseconds. After it, the LP is solved to its end.
EARLY_RAY_SEARCHES = 8  # after so many unbounded LPs, a ray is sought only at powers of two


class TreeAbandoned(Exception):
    """The attempt is over, and its open nodes are of no more use."""


class Relaxer:
    def __init__(
        self, run: Run, lp: LpSolver, bounder: Bounder, heuristic: HeuristicCalls, context: Context
    ) -> None:
        self._run, self._lp, self._context = run, lp, context
        self._bounder, self._heuristic = bounder, heuristic
        self.separation = Separation(run, lp, bounder, context, heuristic, [], None)
        self._unbounded_lps = 0

    def find_separators(self) -> bool:
        """Call with the root's box loaded, or one that holds all open nodes. True if any applies."""
        found, root = find_separators(self._run, self._lp, self._context)
        self.separation = Separation(
            self._run, self._lp, self._bounder, self._context, self._heuristic, found, root
        )
        return bool(found)

    def relax(self, node: OpenNode, plan: Plan) -> Relaxed:
        """A long LP is solved in slices, so that neither the heuristics nor other bounds wait for it."""
        separation, work, cut_gain = self.separation, plan.first_slice, 0.0
        while True:
            relaxed = self._solve(node, work, sharpen=not separation.replaces_tangents)
            self._heuristic.at_node(node, plan)
            relaxed = separation.separate(node, plan, relaxed)
            cut_gain = max(cut_gain, relaxed.cut_gain)
            if relaxed.lp.is_finished or relaxed.scores is not None:
                break
            work = 2 * work if work < LONGEST_SLICE else math.inf
        if relaxed.scores is None and separation.replaces_tangents and self._lp.needs_finer_tangents():
            relaxed = self._solve(node, math.inf, sharpen=True)
        return relaxed._replace(cut_gain=cut_gain) if cut_gain else relaxed

    def solve_again(self, node: OpenNode, plan: Plan) -> Relaxed:
        """After tightening."""
        relaxed = self._solve(node, math.inf, sharpen=True)
        if plan.repeats_heuristic:
            self._heuristic.at_node(node, plan)
        return relaxed

    def stop_if_unbounded(self, node: OpenNode, relaxed: Relaxed) -> None:
        """If the node has no bound, look for a ray. One that is found ends the solve."""
        if node.bound > -math.inf:
            return
        if self._run.attempt.is_subproblem:
            self._abandon()
        self.note_unbounded_variables()
        if relaxed.lp.bound > -math.inf:
            return  # only the proof lacks one, so a ray would descend by no more than the data's rounding
        if self._run.trouble.may_restart and self._run.could_use_products:
            self._abandon()  # only a model without links can show a ray
        self._unbounded_lps += 1
        if self._unbounded_lps <= EARLY_RAY_SEARCHES or self._unbounded_lps.bit_count() == 1:
            with self._run.clock.step("ray search"):
                if self._has_ray():
                    raise Stop(Status.UNBOUNDED)

    def note_unbounded_variables(self) -> None:
        names, lp = self._context.problem.variable_names, self._lp
        self._run.unbounded_names.update(compress(names, np.isinf(lp.upper - lp.lower).tolist()))

    def _solve(self, node: OpenNode, work: float, sharpen: bool) -> Relaxed:
        relaxed = self._bounder.solve(node, work, sharpen)
        if self._run.is_attempt_over(relaxed.lp.has_stalled):
            self._abandon()
        return relaxed

    def _abandon(self) -> None:
        self._run.tree.abandon()
        raise TreeAbandoned

    def _has_ray(self) -> bool:
        """A ray of a rewritten model counts only if the rewriting has changed nothing about its points."""
        run, context = self._run, self._context
        problem, start = run.original, run.incumbent.solution
        far_point = context.undo_presolve(self._lp.point)
        if isinstance(problem, WrittenProblem):
            own = far_point[: problem.num_variables]
            if start is not None and has_polynomial_ray(problem, start, own, run.clock):
                return True
            best, rewritten = context.best_point, run.rewritten
            if best is None or rewritten is None or not rewritten.is_equivalent or run.attempt.widening:
                return False
            problem, start = rewritten.problem, context.undo_presolve(best)
            if problem.violation(start) > run.settings.feas_tol:
                return False
        return start is not None and has_ray(problem, start, far_point, run.clock)
