"""The MIP solver on the whole model: on its relaxation, and with a vertex cover fixed, which is exact."""

import math

import numpy as np

from esblab.heuristics.mip import MOST_PRODUCTS, Found, least_work, solve_mip
from esblab.heuristics.toolbox import Toolbox
from esblab.model.arrays import Flags, Floats

FIRST_EFFORT = 100_000  # counted microseconds
POINTS_COMPLETED = 2


class MipSearch:
    name, head_start = "MIP", 0.0

    def __init__(self, tools: Toolbox) -> None:
        self._tools, self._covers = tools, tools.covers
        self._effort, self._runs = float(FIRST_EFFORT), 0
        self.first_work = FIRST_EFFORT + least_work(tools.context.search_lp.lifted)
        self._relaxed: Floats | None = None  # the relaxation's last point
        self._is_relaxation_done = False
        self._done: set[tuple[int, float]] = set()  # a cover's number, and the incumbent's value

    def is_ready(self) -> bool:
        has_work = not self._is_relaxation_done or self._open_cover() is not None
        return has_work and len(self._tools.context.search_lp.lifted.first) <= MOST_PRODUCTS

    def run(self) -> None:
        tools, context, cover = self._tools, self._tools.context, self._open_cover()
        points = (context.best_point, self._relaxed, tools.lp_point)
        guide = next((point for point in points if point is not None), None)
        self._runs += 1
        if guide is not None and cover is not None and (self._is_relaxation_done or self._runs % 3 != 1):
            found = search_with_fixed(tools, self._covers[cover], guide, self._effort)
            if found.is_exhausted:
                self._done.add((cover, context.best_value))
        else:
            nothing = np.zeros(context.problem.num_variables, bool)
            found = search_with_fixed(tools, nothing, 0.0 * nothing if guide is None else guide, self._effort)
            self._is_relaxation_done = found.is_exhausted
            self._relaxed = found.points[-1] if found.points else self._relaxed
        if not found.is_exhausted:
            self._effort *= 2.0 if context.best_value == math.inf else 1.5

    def _open_cover(self) -> int | None:
        value, order = self._tools.context.best_value, (self._runs % 2, 1 - self._runs % 2)
        return next((at for at in order if self._covers[at].any() and (at, value) not in self._done), None)


def search_with_fixed(tools: Toolbox, fixed: Flags, guide: Floats, effort: float) -> Found:
    """Solve the MIP with some variables held as in `guide`, and complete its best points."""
    box = tools.lp_search.propagated(*tools.box_holding(fixed, guide))
    if box is None:
        return Found([], True)
    found = solve_mip(tools, box, guide, effort)
    for point in found.points[: -POINTS_COMPLETED - 1 : -1]:
        tools.complete(point)
    if found.points and tools.context.best_value == math.inf:
        tools.relaxed_point = found.points[-1]
    return found
