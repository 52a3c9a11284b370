"""Turns for branch and prune, between two nodes. It raises the bound of the whole tree at once.

A turn aims at the highest level that seems within its work. After a success, the next follows at once.
"""

import math
from functools import cached_property

from esblab.bounds.branch_and_prune import Ending, Pruner
from esblab.model import Problem
from esblab.relaxations.cut_node import Box
from esblab.search.node.heuristic_calls import HeuristicCalls
from esblab.search.run import Run

# Work is in counted microseconds.
FIRST_TURN = 100_000  # most small models are closed before it
NEXT_TURN = 2.0  # times the work at the end of the last
LEVELS = (0.5, 0.75, 0.9, 1.0)  # shares of the gap to close
FIRST_ALLOWANCE, LATER_ALLOWANCE = 0.5, 2.0  # times the work so far, before and after a success
LAST_LEVEL_BONUS = 8.0  # the level that ends the solve is worth so many times more
PATIENCE = 3.0  # a search may take so many times what it was to take


class PruningTurns:
    def __init__(self, run: Run, problem: Problem, box: Box, heuristic: HeuristicCalls) -> None:
        """The box holds all open nodes."""
        self._run, self._problem, self._box, self._heuristic = run, problem, box, heuristic
        self._due = float(FIRST_TURN)

    def take_if_due(self) -> None:
        run, clock = self._run, self._run.clock
        if clock.thread_work < self._due or not run.incumbent.closing_bound - run.tree.bound() < math.inf:
            return
        with clock.step("branch and prune"):
            allowance = FIRST_ALLOWANCE
            while not run.is_closed and self._raise_bound(allowance * clock.thread_work):
                allowance = LATER_ALLOWANCE
        self._due = NEXT_TURN * clock.thread_work

    @cached_property
    def _pruner(self) -> Pruner | None:
        return Pruner.of(self._problem, self._box, self._run.clock)

    def _raise_bound(self, work: float) -> bool:
        run, pruner, aim = self._run, self._pruner, None
        if pruner is None:
            return False
        bound, closing = run.tree.bound(), run.incumbent.closing_bound
        for share in LEVELS:
            level = closing - (1 - share) * (closing - bound)
            allowed = work * (LAST_LEVEL_BONUS if share == 1 else 1.0)
            if pruner.seems_affordable(level, allowed):
                aim = level, allowed
            elif aim is None:
                return False
        assert aim
        run.phase, (level, allowed) = "branch and prune", aim
        limit = run.clock.thread_work + PATIENCE * allowed
        ending = pruner.search(level, limit)
        while ending is Ending.STUCK:
            self._heuristic.search_from(pruner.last_point, "branch and prune")
            if not run.incumbent.closing_bound < level:
                break
            level = run.incumbent.closing_bound
            ending = pruner.go_on(level, limit)
        if ending is Ending.EMPTY:
            run.tree.raise_open_bounds(level)
        return run.tree.bound() > bound
