"""Asking the rule for a branch, and making a node's children from that or from none."""

import math
from typing import Any, NamedTuple

import numpy as np

from esblab.engines.base import LEFT, RIGHT, LpSolver
from esblab.model.arrays import Floats
from esblab.model.components import optional_members
from esblab.model.errors import ParameterError
from esblab.rules import Bisect, Branch, blend
from esblab.search.context import HeuristicContext
from esblab.search.node.proof_log import NodeClosed
from esblab.search.node.view import NodeView
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.tightening import TighteningDefaults

MAX_BLIND_SPLITS = 6
ROUNDING_GAP = 1e-9  # of the objective's terms: an LP's own inaccuracy can leave so much open


class Choice(NamedTuple):
    branch: Branch | None
    has_tightened: bool


class Brancher:
    def __init__(self, run: Run, lp: LpSolver, view: NodeView, context: HeuristicContext) -> None:
        self._run, self._lp, self._view, self._context = run, lp, view, context
        self._tighten = optional_members(TighteningDefaults, run.parts.tightening).at_node
        self._rule_step = run.clock.step(run.parts.step_name("rule"))
        self._has_asked = False

    def uses_budget(self) -> bool:
        """Until the rule has had a chance to say, every rule has one."""
        return self._view.wants_budget or not self._has_asked

    def ask_rule(self, node: OpenNode, scores: Floats | None, work_limit: float) -> Choice:
        """`scores` replace the LP's violations. The rule, and a user's tightening, may close the node."""
        lp, run, view = self._lp, self._run, self._view.of(node, work_limit)
        if scores is not None:
            lp.violation[:] = scores
        elif not lp.branching_error:
            return Choice(None, has_tightened=False)
        if self._tighten:
            with run.clock.step(run.parts.step_name("tightening")):
                self._tighten(view)
        with self._rule_step:
            answer = None if view.is_empty else run.parts.rule.choose(view)
        self._has_asked = True
        branch = None if answer is None else self._checked(answer)
        if view.is_empty:
            raise NodeClosed
        return Choice(branch, view.is_tightened)

    def split(self, node: OpenNode, branch: Branch | None) -> tuple[Branch | None, list[OpenNode]]:
        """The branch that is taken in the end, and its children. There are none if nothing can be split."""
        lp, view, blind_splits = self._lp, self._view, node.blind_splits
        branch = branch or Bisect().choose(view)
        if node.bound > -math.inf and (branch is None or self._is_open_by_rounding(node)):
            self._run.trouble.note_rounding(self._context.undo_presolve(lp.point))
        if branch is None and blind_splits < MAX_BLIND_SPLITS:
            branch, blind_splits = self._widest(), blind_splits + 1
        if branch is None:
            return None, []
        var, at = branch
        lower, upper, basis = lp.lower.copy(), lp.upper.copy(), lp.basis()
        left, right = view.end_of(var, LEFT, at), view.end_of(var, RIGHT, at)
        sides = [(LEFT, left, (var, lower[var], left)), (RIGHT, right, (var, right, upper[var]))]
        if view.point[var] > at:
            sides.reverse()  # of two equal bounds, the child that holds the LP point comes first
        return branch, [
            OpenNode(
                view.known_bound(var, side, end),
                node.depth + 1,
                lower,
                upper,
                basis,
                interval,
                blind_splits,
                side=side,
                move=view.move_to(var, side, end),
            )
            for side, end, interval in sides
        ]

    def _checked(self, answer: Any) -> Branch | None:
        try:
            var, at = answer
            branch = Branch(var.__index__(), float(at))
        except (TypeError, ValueError, AttributeError):
            raise ParameterError(f"a rule must return Branch(var, at) or None, not {answer!r}") from None
        self._view.end_of(branch.var, LEFT, branch.at)
        return branch if self._view.can_split(*branch) else None

    def _widest(self) -> Branch | None:
        """A split for a node that is not closed although nothing is violated."""
        view = self._view
        variables = {*view.candidates, *self._lp.lifted.factors.tolist()}
        for var in sorted(variables, key=lambda var: view.lower[var] - view.upper[var]):
            at = blend(view, var, 0.0)
            if view.can_split(var, at):
                return Branch(var, at)
        return None

    def _is_open_by_rounding(self, node: OpenNode) -> bool:
        lp = self._lp
        gap = self._run.incumbent.closing_bound - node.bound
        return gap < ROUNDING_GAP * (np.abs(lp.lifted.cost) @ np.abs(lp.point)) + 10 * lp.rounding_margin
