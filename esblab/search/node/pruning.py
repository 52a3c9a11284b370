"""Turns for branch and prune, between two nodes. It raises the bound of the whole tree at once.

A turn aims at the highest level that seems within its work. That work is small, until branch and prune
has left the tree's own bound far behind.
"""

import math
from functools import cached_property
from typing import NamedTuple

from esblab.bounds.branch_and_prune import Ending, Pruner
from esblab.model import Problem
from esblab.model.clock import WORK_UNIT
from esblab.model.components import optional_members
from esblab.model.effort import closed_share
from esblab.relaxations.cut_node import Box
from esblab.search.node.heuristic_calls import HeuristicCalls
from esblab.search.run import Run
from esblab.search.tightening import TighteningDefaults

NAME = "branch and prune"
LEVELS = (0.5, 0.75, 0.9, 1.0)  # shares of the gap to close
LEAD = 0.7  # the share of the gap of the tree's own bound, by which it must be ahead
PATIENCE = 2.5  # a search may take so many times what it was to take
NEXT_TURN = 2.0  # times the work at the end of the last


class Shares(NamedTuple):
    """Of the solve's work so far."""

    level: float
    last_level: float  # which ends the solve
    exploring: float  # where no level seems in reach. That may be due to a poor incumbent, which it improves.


ON_TRIAL, IN_THE_LEAD = Shares(0.25, 0.25, 0.0), Shares(1.0, 16.0, 0.2)


class PruningTurns:
    def __init__(self, run: Run, problem: Problem, box: Box, heuristic: HeuristicCalls) -> None:
        """The box holds all open nodes."""
        self._run, self._problem, self._box, self._heuristic = run, problem, box, heuristic
        self._due = WORK_UNIT * optional_members(TighteningDefaults, run.parts.tightening).prune_from

    def take_if_due(self) -> None:
        run, clock = self._run, self._run.clock
        if clock.thread_work < self._due or not run.incumbent.closing_bound - run.tree.bound() < math.inf:
            return
        with clock.step(NAME):
            while not run.is_closed and self._pruner and self._narrows_gap(self._pruner):
                pass
        self._due = NEXT_TURN * clock.thread_work

    @cached_property
    def _pruner(self) -> Pruner | None:
        return Pruner.of(self._problem, self._box, self._run.clock)

    def _narrows_gap(self, pruner: Pruner) -> bool:
        run, work = self._run, self._run.clock.thread_work
        bound, closing = run.tree.bound(), run.incumbent.closing_bound
        shares = (
            IN_THE_LEAD if closed_share(run.tree.lowest_own_bound(), bound, closing) >= LEAD else ON_TRIAL
        )
        aim, allowed = closing, shares.exploring * work
        for share in LEVELS:
            level = closing - (1 - share) * (closing - bound)
            affordable = work * (shares.last_level if share == 1 else shares.level)
            if pruner.seems_affordable(level, affordable):
                aim, allowed = level, affordable
            elif shares is ON_TRIAL:
                break
        if allowed:
            self._search(pruner, aim, run.clock.thread_work + PATIENCE * allowed)
        return run.incumbent.closing_bound - run.tree.bound() < (1 - LEVELS[0] / 2) * (closing - bound)

    def _search(self, pruner: Pruner, level: float, limit: float) -> None:
        run = self._run
        run.phase = NAME
        ending = pruner.search(level, limit)
        while ending is Ending.STUCK:
            self._heuristic.search_from(pruner.last_point, NAME)
            if not run.incumbent.closing_bound < level or run.is_closed:
                return
            level = run.incumbent.closing_bound
            ending = pruner.go_on(level, limit)
        if ending is Ending.EMPTY:
            run.tree.raise_open_bounds(level)
