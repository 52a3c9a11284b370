"""The best solution known. A point gets here only by passing the check against the user's original model."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from esblab.feasibility.domain import into_domain
from esblab.feasibility.repair import is_plainly_beyond_repair, is_repairable, repair, snap
from esblab.model.arrays import Floats, has_any
from esblab.model.errors import ParameterError
from esblab.model.grid import ObjectiveGrid
from esblab.model.problem import Problem
from esblab.model.settings import Settings

TIE = 1e-9  # of the user's cutoff


class _Checked(NamedTuple):
    x: Floats
    value: float
    violation: float


class Incumbent:
    """`value` and the thresholds are in the sense of a minimisation."""

    def __init__(
        self,
        original: Problem,
        settings: Settings,
        announce: Callable[[str], None],
        user_cutoff: float | None = None,
    ) -> None:
        self.original, self.sign = original, -1.0 if original.maximize else 1.0
        self.value = self.cutoff = self.closing_bound = math.inf
        # A solution that does not beat this is kept only as a start for the heuristics.
        self.to_beat = math.inf if user_cutoff is None else self.sign * user_cutoff
        self.solution: Floats | None = None
        self.solution_value = math.inf  # above `value` where that was given without a point
        self.reduced_point: Floats | None = None  # the best point that came in the presolved variables
        self.violation = 0.0  # of the solution
        self._bound_leeway = 0.0
        self.grid: ObjectiveGrid | None = None
        self.is_nearly_feasible = False  # a feasibility search has come near the tolerance
        self._is_feasibility_search = False
        self._has_integers = has_any(original.integer)
        self._settings, self._announce = settings, announce
        self._lock = threading.Lock()
        self._set_thresholds()

    @property
    def beats_user_cutoff(self) -> bool:
        return self.value < self.to_beat

    def begin_attempt(self, bound_leeway: float, is_feasibility_search: bool) -> None:
        """A point may stay `bound_leeway` outside its bounds. A feasibility search keeps no point."""
        self._bound_leeway, self._is_feasibility_search = bound_leeway, is_feasibility_search
        self.reduced_point, self.is_nearly_feasible = None, False
        self.use_grid(None)

    def offer(self, x: Floats, source: str, reduced_point: Floats | None = None) -> bool:
        """Keep `x`, in the user's variables, or a repaired point near it. True if one was kept."""
        original, feas_tol = self.original, self._settings.feas_tol
        if x.shape != original.lower.shape:
            raise ParameterError(f"a heuristic offered a point of shape {x.shape} for {original!r}")
        x = self._within_bounds(x)
        if is_plainly_beyond_repair(original, x, feas_tol):
            return False
        point = self._check(into_domain(original, x, self.solution), self.solution_value)
        if point is None:
            return False
        if self._is_feasibility_search:
            self.is_nearly_feasible |= point.violation <= 2 * feas_tol
            return False
        is_worth_repair = feas_tol < point.violation and point.value < self.closing_bound
        if is_worth_repair and is_repairable(original, point.x, point.violation):
            x = into_domain(original, repair(original, point.x, feas_tol, goal=0.1 * feas_tol), self.solution)
            point = self._check(snap(original, x, feas_tol) if original.violation(x) > feas_tol else x)
        if point and 0 < point.violation <= feas_tol and self._may_gain_by_tolerance(point):
            x = into_domain(original, repair(original, point.x, feas_tol, goal=0.0), self.solution)
            if (nearer := self._check(x)) and nearer.violation < point.violation:
                point = nearer
        return self._keep(point, source, reduced_point)

    def offer_from_outside(self, x: Floats, source: str) -> bool:
        """Like `offer`, for a point that may use the tolerance on its bounds, as another solver's does."""
        if self.offer(x, source):
            return True
        # On its bounds, it may miss a row slightly. If it misses by much, a huge coefficient has hidden that.
        inside = self._within_bounds(x)
        if is_plainly_beyond_repair(self.original, inside, self._settings.feas_tol):
            return False
        return is_repairable(self.original, inside, self.original.violation(inside)) and self.adopt(x, source)

    def adopt(self, x: Floats, source: str, reduced_point: Floats | None = None) -> bool:
        """Like `offer`, but only the integer variables may move."""
        return not self._is_feasibility_search and self._keep(self._check(x), source, reduced_point)

    def _within_bounds(self, x: Floats) -> Floats:
        lower, upper = self.original.lower, self.original.upper
        if self._bound_leeway:
            leeway = self._bound_leeway * ~self.original.integer
            lower, upper = lower - leeway, upper + leeway
        return np.minimum(np.maximum(self._whole(x), lower), upper)

    def _whole(self, x: Floats) -> Floats:
        return np.where(self.original.integer, np.rint(x), x) if self._has_integers else x

    def _check(self, x: Floats, to_beat: float = math.inf) -> _Checked | None:
        """The one check. A fraction of 1e-7 could switch on a big-M row, so integer variables are whole."""
        original, x = self.original, self._whole(x) + 0.0
        value = self.sign * original.objective(x)
        if not -math.inf < value < to_beat:
            return None
        return _Checked(x, value, original.violation(x, self._settings.feas_tol))

    def _keep(self, point: _Checked | None, source: str, reduced_point: Floats | None) -> bool:
        if point is None or not point.violation <= self._settings.feas_tol:
            return False
        with self._lock:
            if point.value >= self.solution_value:
                return False
            self.solution, self.solution_value, self.violation = point
            self.reduced_point = self.reduced_point if reduced_point is None else reduced_point
        self.assume(point.value, source)
        return True

    def _may_gain_by_tolerance(self, point: _Checked) -> bool:
        """On a steep objective, even a slight violation can be worth more than the gap."""
        gap = point.value - self._settings.closing_bound(point.value)
        return point.violation * self.original.steepest_slope(point.x) > 0.1 * gap

    def assume(self, value: float, source: str) -> None:
        """Take it on trust that a solution of this value exists."""
        with self._lock:
            if value >= self.value:
                return
            self.value = value
            self._set_thresholds()
        if self.beats_user_cutoff:
            self._announce(source)

    def use_grid(self, grid: ObjectiveGrid | None) -> None:
        """For the tree that is about to be searched."""
        self.grid = grid
        self._set_thresholds()

    def _set_thresholds(self) -> None:
        cutoff, closing_bound = self._settings.cutoff(self.value), self._settings.closing_bound(self.value)
        if self.to_beat < math.inf and not self.beats_user_cutoff:
            # A relative gap would hide better solutions. With none at all, a tie could never be proven.
            leeway = max(0.999 * self._settings.abs_gap, TIE * abs(self.to_beat))
            cutoff, closing_bound = self.to_beat, self.to_beat - leeway
        if self.grid and closing_bound < math.inf:
            closing_bound = self.grid.least_bound_for(closing_bound)
            cutoff = closing_bound if self._settings.gap_cutoff else cutoff
        self.cutoff, self.closing_bound = cutoff, closing_bound
