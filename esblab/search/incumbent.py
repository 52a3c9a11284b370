"""The best solution known. A point gets here only by passing the check against the user's original model."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from esblab.model.arrays import Floats
from esblab.model.errors import ParameterError
from esblab.model.grid import ObjectiveGrid
from esblab.model.problem import Problem
from esblab.model.settings import Settings
from esblab.search.domain import into_domain
from esblab.search.repair import is_repairable, repair, snap


class Incumbent:
    """`value` and the thresholds are in the sense of a minimisation."""

    def __init__(self, original: Problem, settings: Settings, announce: Callable[[str], None]) -> None:
        self.original, self.sign = original, -1.0 if original.maximize else 1.0
        self.value = self.cutoff = self.closing_bound = math.inf
        self.solution: Floats | None = None
        self.solution_value = math.inf  # above `value` where that was given without a point
        self.reduced_point: Floats | None = None  # the best point that came in the presolved variables
        self.violation = 0.0  # of the solution
        self.bound_leeway = 0.0  # how far a point may stay outside its bounds
        self.grid: ObjectiveGrid | None = None
        self.is_scouting = self.is_scouted = False
        self._settings, self._announce = settings, announce
        self._lock = threading.Lock()

    def offer(self, x: Floats, source: str, reduced_point: Floats | None = None) -> bool:
        """Keep `x`, in the user's variables, if it is feasible and better. True if it was kept."""
        original, feas_tol = self.original, self._settings.feas_tol
        if x.shape != original.lower.shape:
            raise ParameterError(f"a heuristic offered a point of shape {x.shape} for {original!r}")
        leeway = self.bound_leeway * ~original.integer
        x = (
            np.where(original.integer, np.rint(x), x).clip(original.lower - leeway, original.upper + leeway)
            + 0.0
        )
        x = into_domain(original, x, self.solution)
        value = self.sign * original.objective(x)
        if not -math.inf < value < self.solution_value:
            return False
        violation = original.violation(x, feas_tol)
        if self.is_scouting:
            self.is_scouted |= violation <= 2 * feas_tol
            return False
        if feas_tol < violation and value < self.closing_bound and is_repairable(original, x, violation):
            x = into_domain(original, repair(original, x, feas_tol, goal=0.1 * feas_tol), self.solution)
            if original.violation(x) > feas_tol:
                x = snap(original, x, feas_tol)
            value, violation = self.sign * original.objective(x), original.violation(x, feas_tol)
        if 0 < violation <= feas_tol and self._may_gain_by_tolerance(x, value, violation):
            nearer = into_domain(original, repair(original, x, feas_tol, goal=0.0), self.solution)
            if (less := original.violation(nearer, feas_tol)) < violation:
                x, value, violation = nearer, self.sign * original.objective(nearer), less
        return violation <= feas_tol and self.keep(x, value, violation, source, reduced_point)

    def adopt(self, x: Floats, source: str, reduced_point: Floats | None = None) -> bool:
        """Like `offer`, but the point is checked and kept just as it is."""
        violation = self.original.violation(x, self._settings.feas_tol)
        if violation > self._settings.feas_tol or self.is_scouting:
            return False
        return self.keep(x, self.sign * self.original.objective(x), violation, source, reduced_point)

    def keep(
        self, x: Floats, value: float, violation: float, source: str, reduced_point: Floats | None = None
    ) -> bool:
        """Store a point that has passed the check, unless a better one is known."""
        with self._lock:
            if not -math.inf < value < self.solution_value:
                return False
            self.solution, self.solution_value, self.violation = x, value, violation
            self.reduced_point = self.reduced_point if reduced_point is None else reduced_point
        self.assume(value, source)
        return True

    @contextmanager
    def scouting(self) -> Iterator[None]:
        """Keep no point, and only note in `is_scouted` that one has come near the tolerance."""
        self.is_scouting = True
        try:
            yield
        finally:
            self.is_scouting = self.is_scouted = False

    def _may_gain_by_tolerance(self, x: Floats, value: float, violation: float) -> bool:
        """On a steep objective, even a slight violation can be worth more than the gap."""
        return violation * self.original.steepest_slope(x) > 0.1 * (
            value - self._settings.closing_bound(value)
        )

    def assume(self, value: float, source: str) -> None:
        """Take it on trust that a solution of this value exists."""
        with self._lock:
            if value >= self.value:
                return
            self.value = value
            self._set_thresholds()
        self._announce(source)

    def use_grid(self, grid: ObjectiveGrid | None) -> None:
        """For the tree that is about to be searched."""
        self.grid = grid
        self._set_thresholds()

    def _set_thresholds(self) -> None:
        cutoff, closing_bound = self._settings.cutoff(self.value), self._settings.closing_bound(self.value)
        if self.grid and self.value < math.inf:
            closing_bound = self.grid.least_bound_for(closing_bound)
            cutoff = closing_bound if self._settings.gap_cutoff else cutoff
        self.cutoff, self.closing_bound = cutoff, closing_bound
