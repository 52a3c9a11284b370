"""Fix and propagate: whole values for all the integer variables, with no LP in between.

It is for a first solution where LPs are too slow to dive, or so weak that a dive goes astray.
"""

import math

import numpy as np

from esblab.heuristics.toolbox import Toolbox
from esblab.kernel.propagator import Propagator
from esblab.model.arrays import Floats, Ints

MOST_RUNS = 12
MOST_WORK = 200_000  # counted microseconds of one run's propagation
WORK_PER_ENTRY = 0.02
IN_USE = 0.01  # a larger fraction is rounded up
MOST_COSTS, COSTLY_END = 100, 0.1  # variables, and the share of an interval


class Fixing:
    name, head_start, first_work = "fixing", 0.0, 50_000.0

    def __init__(self, tools: Toolbox) -> None:
        self._tools, self._runs = tools, 0

    def is_ready(self) -> bool:
        has_guide = self._runs == 0 or self._tools.lp_point is not None
        return has_guide and self._runs < MOST_RUNS and self._tools.context.best_value == math.inf

    def run(self) -> None:
        tools, problem = self._tools, self._tools.context.problem
        relaxed = tools.relaxed_point if self._runs % 2 == 0 else None
        guide = tools.lp_point if relaxed is None else relaxed
        guide = np.clip(0.0, problem.lower, problem.upper) if guide is None else guide
        wanted = np.ceil(guide - (IN_USE if self._runs % 3 else 0.5)) if self._runs else guide + 1
        rank = guide - wanted + 2 * (wanted > guide - IN_USE) * (guide != 0)
        rank += 0.02 * (1 + self._runs) * tools.random.random(len(guide))
        order = (-rank).argsort(kind="stable")
        box = Propagator(tools.lp_search.lp.lifted)
        limit = tools.context.clock.thread_work + MOST_WORK
        is_open = box.tighten(propagate=True) and (self._runs % 4 > 0 or self._overspend(box, limit))
        self._runs += 1
        if is_open and self._fix(box, order[tools.choices[order]], np.rint(wanted), limit):
            tools.complete(guide.clip(box.lower[: len(guide)], box.upper[: len(guide)]))

    def _overspend(self, box: Propagator, limit: float) -> bool:
        """The dearest design is mostly feasible. So continuous variables keep only their costly end."""
        lifted, clock = box.lifted, self._tools.context.clock
        size = lifted.num_variables
        costly = ((lifted.cost != 0) & ~lifted.integer)[:size].nonzero()[0]
        for var in costly.tolist() if len(costly) <= MOST_COSTS else ():
            lower, upper = box.lower.copy(), box.upper.copy()
            if (margin := (1 - COSTLY_END) * (upper[var] - lower[var])) < math.inf:
                if lifted.cost[var] > 0:
                    box.lower[var] += margin
                else:
                    box.upper[var] -= margin
                if not self._propagate(box):
                    box.lower[:], box.upper[:] = lower, upper
        return clock.thread_work < limit

    def _fix(self, box: Propagator, waiting: Ints, wanted: Floats, limit: float) -> bool:
        """In blocks, which grow while that succeeds. False at a dead end."""
        size = 1
        while len(waiting := waiting[box.lower[waiting] < box.upper[waiting]]):
            if self._tools.context.clock.thread_work > limit:
                return False
            block, lower, upper = waiting[:size], box.lower.copy(), box.upper.copy()
            values = box.lower[block] = box.upper[block] = wanted[block].clip(lower[block], upper[block])
            if self._propagate(box):
                size *= 2
                continue
            box.lower[:], box.upper[:] = lower, upper
            if len(block) == 1:
                if values[0] > lower[block[0]]:
                    box.upper[block] = values - 1
                else:
                    box.lower[block] = values + 1
                if not self._propagate(box):
                    return False
            size = max(len(block) // 4, 1)
        return True

    def _propagate(self, box: Propagator) -> bool:
        clock, lifted = self._tools.context.clock, box.lifted
        clock.check()
        clock.spend(20 + WORK_PER_ENTRY * (len(lifted.terms.coef) + 8 * len(lifted.first)))
        return box.tighten(propagate=True)
