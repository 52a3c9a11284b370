"""Tightening the loaded node's box, beside what the rule does: propagation, reduced costs and OBBT."""

import math

import numpy as np

from esblab.engines.base import LpSolver
from esblab.kernel.propagation import LARGEST_BOUND
from esblab.model.arrays import Ints, has_any
from esblab.model.effort import Allowance
from esblab.presolve import Presolved
from esblab.search.node.ball import enclosing_ball
from esblab.search.node.bounding import Relaxed
from esblab.search.node.obbt import tighten_by_lps
from esblab.search.node.plan import Plan
from esblab.search.node.proof_log import NodeClosed, ProofLog
from esblab.search.run import Run

SOLVE_AGAIN_AT = 0.3  # the share of one variable's width that tightening must remove
OBBT_ALLOWANCE = Allowance(30_000, 1.0, most=500_000)  # beside the root's work so far


class BoxTightener:
    """Each method raises `NodeClosed` if nothing is left of the box."""

    def __init__(self, run: Run, presolved: Presolved, lp: LpSolver, log: ProofLog) -> None:
        self._run, self._presolved, self._lp, self._log = run, presolved, lp, log
        self._obbt_is_due, self._ball_is_due = presolved.obbt, True
        self._cutoff_tried: float | None = None  # on the unbounded factors

    def propagate(self, plan: Plan) -> None:
        with self._run.clock.step("propagation") as step:
            # Without bounds on its factors a model has no relaxation, so no switch turns this off.
            through_rows = self._run.parts.tightening.fbbt or (
                plan.bounds_factors and (self._presolved.fbbt or len(self._unbounded_factors()) > 0)
            )
            if through_rows:
                self._use_cutoff()
            before = self._lp.tightenings
            if not self._log.propagate(through_rows):
                raise NodeClosed
            step.tightenings += self._lp.tightenings - before

    def apply_reduced_costs(self, relaxed: Relaxed) -> bool:
        """True if the node is worth solving again."""
        with self._run.clock.step("reduced costs") as step:
            self._use_cutoff()
            self._lp.forget_shrinkage()
            before = self._lp.tightenings
            # A heuristic may have probed since, and a probe's reduced costs say nothing about the node.
            if self._lp.lp_solves == relaxed.lp_solves and not self._log.apply_reduced_costs():
                raise NodeClosed
            step.tightenings += self._lp.tightenings - before
            return self._lp.shrinkage > SOLVE_AGAIN_AT

    def bound_unbounded_factors(self, plan: Plan) -> bool:
        """OBBT tries them at first, and again with the first cutoff. True if it has run."""
        if not plan.bounds_factors:
            return False
        cutoff, tried = self._lp.cutoff, self._cutoff_tried
        self._cutoff_tried = cutoff
        return (tried is None or cutoff < tried == math.inf) and self._obbt(self._unbounded_factors(), plan)

    def enclose_in_ball(self, relaxed: Relaxed, plan: Plan) -> bool:
        """The last resort of a root without a bound. True if variables have got bounds."""
        if not (plan.bounds_factors and self._ball_is_due and relaxed.lp.bound == -math.inf):
            return False
        self._ball_is_due, lp = False, self._lp
        with self._run.clock.step("ball") as step:
            inside, radius = enclosing_ball(lp.lifted, lp.lower, lp.upper, self._run.clock)
            if not (radius < LARGEST_BOUND and self._log.discards_outside_ball()):
                return False
            at = inside.nonzero()[0]
            reach = np.where(lp.lifted.integer[at], math.floor(radius), radius)
            lp.lower[at], lp.upper[at] = np.maximum(lp.lower[at], -reach), np.minimum(lp.upper[at], reach)
            if has_any(lp.lower[at] > lp.upper[at]):
                raise NodeClosed
            step.tightenings += len(at)
            lp.load(lp.lower, lp.upper, lp.basis())
        self.propagate(plan)
        return True

    def shrink_factors_once(self, plan: Plan) -> bool:
        """OBBT on the nonconvex products' factors, if presolve asks for it. True if it has run."""
        if not (plan.shrinks_factors and self._obbt_is_due):
            return False
        self._obbt_is_due = False
        return self._obbt(self._lp.lifted.nonconvex_factors, plan)

    def _unbounded_factors(self) -> Ints:
        lifted, is_unbounded = self._lp.lifted, np.isinf(self._lp.upper - self._lp.lower)
        if self._log.needs_finite_box:
            return is_unbounded[: lifted.num_variables].nonzero()[0]
        return lifted.factors[is_unbounded[lifted.factors]]

    def _obbt(self, variables: Ints, plan: Plan) -> bool:
        lp = self._lp
        if not len(variables):
            return False
        self._run.phase = "root OBBT"
        with self._run.clock.step("OBBT"):
            basis = lp.basis()
            lp.loosen_tangents()
            tighten_by_lps(lp, self._log, variables, lp.work + OBBT_ALLOWANCE.beside(lp.work))
            lp.load(lp.lower, lp.upper, basis)
        self.propagate(plan)
        return True

    def _use_cutoff(self) -> None:
        """Pass the cutoff to the LP solver. What is then tightened away is known only to lie above it."""
        incumbent = self._run.incumbent
        cutoff, precision = incumbent.cutoff, None
        if cutoff < math.inf:
            self._run.tree.discard(cutoff)
            value = min(incumbent.value, incumbent.to_beat)
            gap = value - self._run.settings.closing_bound(value)
            precision = max(1e-3 * gap, 1e-10)
        self._lp.set_cutoff(cutoff, precision)
