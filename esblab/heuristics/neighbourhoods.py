"""Large neighbourhood search: hold most of the incumbent, and solve for the rest.

A neighbourhood grows while its searches run to their end, and shrinks while they run out of work.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable

import numpy as np

from esblab.heuristics.base import Heuristic
from esblab.heuristics.mip_search import search_with_fixed
from esblab.heuristics.toolbox import Toolbox
from esblab.model.arrays import Flags, Floats, sum_by
from esblab.model.terms import slope_places

FIRST_SHARE, GROWTH = 0.25, 1.35
EFFORT = 60_000  # counted microseconds
DIVING_EFFORT = 20_000.0
SPREADING_STEPS = 4
ROUNDING_RUNS = (2, 6, 14, 30)  # these look near the relaxation's point, even with an incumbent


class Neighbourhoods(ABC):
    first_work, head_start = float(EFFORT), 0.0

    def __init__(self, tools: Toolbox) -> None:
        self._tools, problem = tools, tools.context.problem
        self._shares: dict[Hashable, float] = {}  # of the decisions that are set free, by kind of search
        self._runs = 0
        rows, variables = slope_places(problem.linear, problem.quadratic)
        self._rows, self._variables = (part[rows < problem.num_constraints] for part in (rows, variables))
        self._covers = tools.covers

    def is_ready(self) -> bool:
        has_centre = self._tools.context.best_point is not None or self._relaxed() is not None
        return has_centre and bool(self._decisions().any())

    def run(self) -> None:
        self._runs += 1
        best, relaxed, candidates = (
            self._tools.context.best_point,
            self._relaxed(),
            self._decisions().nonzero()[0],
        )
        if relaxed is not None and (best is None or self._runs in ROUNDING_RUNS):
            # As in RENS, the relaxation's whole values are held.
            noise = self._tools.random.random(len(relaxed))
            centre, rank = relaxed, np.abs(relaxed - np.rint(relaxed)) + 0.01 * noise * (1 + (relaxed > 0.5))
        else:
            assert best is not None
            centre, rank = best, self._closeness(best, candidates)
        kind = (centre is best, self._variant())
        share = self._shares.get(kind, FIRST_SHARE)
        order = candidates[np.argsort(-rank[candidates], kind="stable")]
        fixed = np.zeros(len(centre), bool)
        fixed[order[int(share * len(order)) + 2 :]] = True
        clock = self._tools.context.clock
        began, is_exhausted = clock.thread_work, self._search(fixed, centre)
        work = clock.thread_work - began
        self._shares[kind] = (
            min(share * GROWTH, 0.9) if is_exhausted and work < 3 * EFFORT else share / GROWTH
        )

    @abstractmethod
    def _search(self, fixed: Flags, centre: Floats) -> bool:
        """True if nothing better is left there."""

    def _variant(self) -> int:
        return 0

    def _relaxed(self) -> Floats | None:
        """A point to round, if there are integer variables."""
        tools = self._tools
        if not tools.context.problem.integer.any():
            return None
        is_lps_turn = tools.relaxed_point is None or (self._runs % 4 < 2 and tools.lp_point is not None)
        return tools.lp_point if is_lps_turn else tools.relaxed_point

    def _decisions(self) -> Flags:
        """The variables that are held. Without integer ones, it is a vertex cover of the products."""
        integer = self._tools.choices
        return integer if integer.any() else self._covers[self._runs // 3 % 2]

    def _closeness(self, best: Floats, candidates: np.ndarray) -> Floats:
        """The variables with the highest values are set free."""
        random, relaxed = self._tools.random, self._tools.lp_point
        noise = random.random(len(best))
        if self._runs % 3 == 0 and relaxed is not None:  # where the LP disagrees, as in RINS
            return noise + (np.abs(best - relaxed) > 1e-3 * (1 + np.abs(best))) * 0.8
        # A random walk through the rows, from a few variables that are in use.
        in_use = candidates[best[candidates] != 0]
        heat = np.zeros(len(best))
        heat[random.choice(in_use if len(in_use) else candidates, 1 + 2 * (self._runs % 3))] = 1.0
        rows, variables, height = self._rows, self._variables, self._tools.context.problem.num_constraints
        lengths, degrees = np.bincount(rows, minlength=height), np.bincount(variables, minlength=len(best))
        for _ in range(SPREADING_STEPS):
            in_rows = sum_by(rows, heat[variables] / degrees[variables], height)
            heat = heat + sum_by(variables, in_rows[rows] / lengths[rows], len(best))
        return (heat / np.maximum(degrees, 1) + 1e-12) * (1 + noise) * (1 + (best != 0))


class MipNeighbourhoods(Neighbourhoods):
    """Every other search also holds a vertex cover, so that its MIP is exact."""

    name = "MIP neighbourhood"

    def _variant(self) -> int:
        return self._runs % 2 * bool(self._covers[0].any())

    def _search(self, fixed: Flags, centre: Floats) -> bool:
        if self._variant():
            fixed = fixed | self._covers[self._runs // 2 % 2]
        return search_with_fixed(self._tools, fixed, centre, EFFORT).is_exhausted


class DiveNeighbourhoods(Neighbourhoods):
    """They need no setting up, so there can be many small ones."""

    name = "diving"
    first_work = DIVING_EFFORT

    def _search(self, fixed: Flags, centre: Floats) -> bool:
        tools = self._tools
        dive = tools.dives.start(*tools.box_holding(fixed, centre), DIVING_EFFORT)
        for point in dive:
            tools.complete(point)
        return dive.is_exhausted


class TreeNeighbourhoods(Neighbourhoods):
    name = "neighbourhood"

    def __init__(self, tools: Toolbox, inner: Heuristic) -> None:
        """`inner` is the heuristic of these trees."""
        super().__init__(tools)
        self._inner = inner

    def _search(self, fixed: Flags, centre: Floats) -> bool:
        tools = self._tools
        return tools.context.search_within(
            *tools.box_holding(fixed, centre), self._inner, EFFORT
        ).is_exhausted
