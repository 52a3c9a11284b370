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
        # A unit that is on may still idle, so the first try switches on as many as it can.
        wanted = np.ceil(guide - (IN_USE if self._runs % 3 else 0.5)) if self._runs else guide + 1
        rank = guide - wanted + 2 * (wanted > guide - IN_USE) * (guide != 0)
        rank += 0.02 * (1 + self._runs) * tools.random.random(len(guide))
        order = (-rank).argsort(kind="stable")
        self._runs += 1
        if (point := self._fixed(order[tools.choices[order]], np.rint(wanted), guide)) is not None:
            tools.complete(point)

    def _fixed(self, waiting: Ints, wanted: Floats, guide: Floats) -> Floats | None:
        """They are fixed in blocks, which grow while that succeeds. None at a dead end."""
        lifted, clock = self._tools.lp_search.lp.lifted, self._tools.context.clock
        box, limit, size = Propagator(lifted), clock.thread_work + MOST_WORK, 1
        is_open = box.tighten(propagate=True)
        while is_open and len(waiting := waiting[box.lower[waiting] < box.upper[waiting]]):
            clock.check()
            clock.spend(20 + WORK_PER_ENTRY * (len(lifted.terms.coef) + 8 * len(lifted.first)))
            if clock.thread_work > limit:
                return None
            block, lower, upper = waiting[:size], box.lower.copy(), box.upper.copy()
            values = box.lower[block] = box.upper[block] = wanted[block].clip(lower[block], upper[block])
            if box.tighten(propagate=True):
                size *= 2
                continue
            box.lower[:], box.upper[:] = lower, upper
            if size == 1:
                if values[0] > lower[block[0]]:
                    box.upper[block] = values - 1
                else:
                    box.lower[block] = values + 1
                is_open = box.tighten(propagate=True)
            size = max(len(block) // 4, 1)
        return guide.clip(box.lower[: len(guide)], box.upper[: len(guide)]) if is_open else None
