"""Diving: round one integer variable after another, with propagation and an LP after each, and backtrack."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from esblab.engines.base import LpSolver
from esblab.heuristics.base import Context
from esblab.heuristics.roundings import Rounding
from esblab.heuristics.trust_region import Box
from esblab.model.arrays import Floats

WORK_PER_STEP = 60  # counted microseconds of the dive's own
FRACTIONAL = 1e-6
PATIENCE = 8  # dead ends, after which it goes back to the lowest bound


class _Step(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    basis: Any
    interval: tuple[int, float, float]


class Dive:
    """Iterating gives LP points whose integer variables are whole. The solver may be moved in between."""

    def __init__(self, context: Context, lp: LpSolver, box: Box, rounding: Rounding, work: float) -> None:
        self._context, self._lp, self._box, self._rounding = context, lp, box, rounding
        self._limit = context.clock.thread_work + work
        self._integers = lp.lifted.integer[: lp.lifted.num_variables].nonzero()[0]
        self._left: list[_Step] = []  # the sides not taken
        self.is_exhausted = False  # nothing is left to try

    def __iter__(self) -> Iterator[Floats]:
        lp, clock, dead_ends = self._lp, self._context.clock, 0
        is_open = lp.move_to(*self._box, None, propagate=True)
        while True:
            point = self._descend() if is_open else None
            if point is not None:
                yield point
            if clock.thread_work > self._limit:
                return
            if not self._left:
                self.is_exhausted = True
                return
            dead_ends += 1
            bounds = [step.bound for step in self._left]
            is_open = self._take(self._left.pop(-1 if dead_ends % PATIENCE else bounds.index(min(bounds))))

    def _descend(self) -> Floats | None:
        lp, context, integers = self._lp, self._context, self._integers
        cutoff = context.settings.closing_bound(context.best_value)
        lp.set_cutoff(cutoff)
        try:
            while (work := self._limit - context.clock.thread_work) > 0:
                context.clock.spend(WORK_PER_STEP)
                lp.loosen_tangents()
                bound, is_finished, _ = lp.solve_within(work)
                if not (is_finished and bound < cutoff):
                    break
                values = lp.point.take(integers)
                fractional = integers[np.abs(values - np.rint(values)) > FRACTIONAL]
                if not len(fractional):
                    return lp.point[: lp.lifted.num_variables].copy()
                var, goes_up = self._rounding(fractional, lp.point.take(fractional))
                below = math.floor(lp.point.item(var))
                if not lp.tighten(reduced_cost=True):
                    break
                box = bound, lp.lower.copy(), lp.upper.copy(), lp.basis()
                sides = (var, -math.inf, below), (var, below + 1, math.inf)
                self._left.append(_Step(*box, sides[not goes_up]))
                if not self._take(_Step(*box, sides[goes_up])):
                    break
            return None
        finally:
            lp.set_cutoff(math.inf)

    def _take(self, step: _Step) -> bool:
        lp, (var, low, high) = self._lp, step.interval
        lp.load(step.lower, step.upper, step.basis)
        lp.lower[var], lp.upper[var] = max(low, step.lower[var]), min(high, step.upper[var])
        return lp.lower[var] <= lp.upper[var] and lp.tighten(propagate=True)
