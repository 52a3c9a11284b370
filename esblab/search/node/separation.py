"""Separation rounds at a node. A separator goes on while it raises the bound, and rests where it does not."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esblab.cuts import Bound, CutNode, Separator
from esblab.cuts.answers import checked_bound, checked_cuts
from esblab.cuts.base import SeparatorDefaults
from esblab.engines.base import LpSolver
from esblab.heuristics import Context
from esblab.model.arrays import Floats
from esblab.model.components import name_of, optional_members
from esblab.model.effort import Backoff, closed_share
from esblab.model.waiting import within_limit
from esblab.search.node.bounding import Bounder, Relaxed
from esblab.search.node.heuristic_calls import HeuristicCalls
from esblab.search.node.plan import ROOT, Plan
from esblab.search.open_node import OpenNode
from esblab.search.run import Run

MOST_ANSWERS = 200  # of one separator at one node
NEEDED_ROUNDS = 30  # the least that a plan allows a separator that is needed
WORTHWHILE = 0.1  # of the root's gap. A separator that closes less is not used in the tree.
MANY_SQUARES = 100  # with fewer, fine tangents cost little
NEARLY_ALL = 0.8  # of the squares, or of the nonconvex products
FRACTIONAL = 1e-5
HEURISTIC_EVERY = 4  # rounds, where the plan repeats it
HEURISTICS_SHARE = 0.3  # of a separator's own work counts as the tree's, of which the heuristics get a share


class Turn(NamedTuple):
    separator: Separator
    name: str
    declared: SeparatorDefaults


def find_separators(run: Run, lp: LpSolver, context: Context) -> tuple[list[Turn], CutNode]:
    """Those that apply to the loaded box, and that box as they see it."""
    cuts, box = run.parts.cuts, (lp.lower.copy(), lp.upper.copy())
    root = CutNode(context.problem, lp.lifted, lp.clock, box, lp.lower, lp.upper, lp.point, {})
    with run.clock.step(run.parts.step_name("cuts")):
        find = optional_members(SeparatorDefaults, cuts).separators
        found = within_limit(lp.clock, lp.lifted.num_columns, lambda: find(root)) if find else [cuts]
    turns = (Turn(each, name_of(each), optional_members(SeparatorDefaults, each)) for each in found)
    return [turn for turn in turns if turn.name not in run.idle_separators], root


class Separation:
    def __init__(
        self,
        run: Run,
        lp: LpSolver,
        bounder: Bounder,
        context: Context,
        heuristic: HeuristicCalls,
        turns: list[Turn],
        root: CutNode | None,
    ) -> None:
        self._run, self._lp, self._bounder, self._context, self._root = run, lp, bounder, context, root
        self._heuristic = heuristic
        self._turns, self._backoff = dict(enumerate(turns)), Backoff(len(turns))
        lifted = lp.lifted
        squares = sum(turn.declared.num_squares for turn in turns)
        products = sum(turn.declared.num_nonconvex for turn in turns)
        # If stronger cuts hold nearly all squares, fine tangents would be wasted.
        self.replaces_tangents = squares >= MANY_SQUARES and bool(
            squares >= NEARLY_ALL * (lifted.under & (lifted.first == lifted.second)).sum()
        )
        self._enforces_products = products > 0 and products >= NEARLY_ALL * lifted.nonconvex.sum()
        if self.replaces_tangents:
            lp.keep_tangents_coarse()

    def branching_scores(self, relaxed: Relaxed) -> Floats | None:
        """By variable, the violations that matter, where those of the LP's products do not."""
        if relaxed.scores is not None or not self._enforces_products:
            return relaxed.scores
        lp, size = self._lp, self._lp.lifted.num_variables
        fractions = np.abs(lp.point - np.rint(lp.point))[:size] * lp.lifted.integer[:size]
        return fractions if fractions.max() > FRACTIONAL else None

    def separate(self, node: OpenNode, plan: Plan, relaxed: Relaxed) -> Relaxed:
        """Raise the bound of a solved node, which may close it."""
        cut_gain = 0.0
        for index, turn in list(self._turns.items()):
            if relaxed.scores is not None:
                # Cuts are of no use to an LP whose bound another relaxation has left behind.
                if plan.selects_separators:
                    del self._turns[index]
                continue
            if (turn.declared.needs_lp and not relaxed.lp.is_finished) or self._backoff.skips_turn(index):
                continue
            before = node.bound
            relaxed = self._take_turn(turn, node, plan, relaxed)
            gain = closed_share(before, node.bound, self._run.incumbent.closing_bound)
            cut_gain = max(cut_gain, gain)
            if turn.declared.is_needed:
                continue
            if plan.selects_separators and gain < WORTHWHILE:
                del self._turns[index]
                self._run.idle_separators.add(turn.name)
                relaxed = relaxed._replace(scores=None)
            elif not plan.selects_separators and relaxed.scores is None:
                self._backoff.record(index, gain >= plan.cut_gain / 2)
        return relaxed._replace(cut_gain=cut_gain) if cut_gain else relaxed

    def _take_turn(self, turn: Turn, node: OpenNode, plan: Plan, relaxed: Relaxed) -> Relaxed:
        lp, bounds = self._lp, [node.bound]
        for number in range(MOST_ANSWERS):
            if plan.selects_separators:
                self._run.phase = turn.name
            with self._run.clock.step(f"cuts: {turn.name}") as step:
                answer = self._ask(turn.separator, node, number)
                if answer is None:
                    break
                if isinstance(answer, Bound):
                    relaxed = self._use_bound(node, relaxed, checked_bound(answer, lp.lifted))
                else:
                    cuts = checked_cuts(answer, lp.lifted)
                    lp.add_cuts(*cuts, plan.cut_age)
                    step.cuts += len(cuts.lower)
                    solved = self._bounder.solve(node, math.inf, sharpen=not self.replaces_tangents)
                    relaxed = solved._replace(scores=relaxed.scores)
                    bounds.append(node.bound)
                    if self._has_tailed_off(turn, plan, bounds):
                        break
            if plan.repeats_heuristic and (number + 1) % HEURISTIC_EVERY == 0:
                self._heuristic.at_node(node, plan)
        return relaxed

    def _ask(self, separator: Separator, node: OpenNode, number: int) -> object:
        assert self._root
        view = replace(
            self._root,
            bound=node.bound,
            cutoff=self._run.incumbent.closing_bound,
            depth=node.depth,
            round=number,
            best_point=self._context.best_point,
            work=0.0,
            tableau_rows=self._lp.tableau_rows,
        )
        answer = separator.separate(view)
        self._run.clock.spend(view.work)
        self._lp.other_work += HEURISTICS_SHARE * view.work
        return answer

    def _use_bound(self, node: OpenNode, relaxed: Relaxed, answer: Bound) -> Relaxed:
        if answer.point is not None:
            self._context.offer(answer.point, "relaxation")
        self._run.tree.raise_bound(node, answer.value)
        self._bounder.prune_by_bound(node)
        if answer.start is not None:
            self._heuristic.search_from(answer.start, "relaxation")
            self._bounder.prune_by_bound(node)
        leads = answer.value > relaxed.lp_bound or relaxed.scores is not None
        return relaxed._replace(scores=answer.violation) if leads else relaxed

    def _has_tailed_off(self, turn: Turn, plan: Plan, bounds: list[float]) -> bool:
        rounds, most, window = len(bounds) - 1, plan.cut_rounds, plan.cut_window
        if turn.declared.is_needed:
            most, window = max(most, NEEDED_ROUNDS), ROOT.cut_window
        if rounds >= most:
            return True
        if rounds < window or (plan.selects_separators and bounds[-1] == bounds[0] and rounds < 2 * window):
            return False  # on a degenerate LP, the first rounds only move the point
        return (
            closed_share(bounds[-1 - window], bounds[-1], self._run.incumbent.closing_bound) < plan.cut_gain
        )
