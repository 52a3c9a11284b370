"""Local search with LPs alone, each a few pivots from the last."""

import math
from typing import NamedTuple

import numpy as np

from esblab.heuristics.base import Context
from esblab.heuristics.trust_region import Box, TrustRegion
from esblab.model.arrays import Flags, Floats, has_any, largest

NEWTON_STEPS = 12
RESTORING_STEPS = 6
SHRINKING_STEPS = 4
SHRINK = 0.4  # of the box, at each of those
POLISHING_STEPS = 30
WORK_PER_LP = 25  # counted microseconds of this search's own
NEARLY_FEASIBLE = 1e-2  # on the scaled rows: Ipopt may finish such a point
SETTLED = 1e-5  # a smaller relative change of the objective ends a descent
POLISHED = 1e-7  # and this one the polishing


class Trial(NamedTuple):
    point: Floats  # one entry for each variable of the presolved problem
    value: float
    violation: float  # of the scaled rows
    is_exact: bool  # the LP's products are the true ones


def is_polished(value: float, other: float) -> bool:
    """Whether the two objective values agree as far as polishing goes."""
    return abs(value - other) <= POLISHED * (abs(value) + 1e-2)


class LpSearch:
    """Each method offers the best feasible point that it meets. A check costs as much as several LPs."""

    def __init__(self, context: Context) -> None:
        self._context, self.lp, self._clock = context, context.lp, context.clock
        self.longest_lp = math.inf  # the work after which one is given up
        self.promise = math.inf  # the value of the last LP, if its point was nearly feasible
        lifted = self.lp.lifted
        self._size = lifted.num_variables
        self._feasible = 0.01 * context.settings.feas_tol
        self._integer = lifted.integer[: self._size]
        factors = np.zeros(self._size, bool)  # the continuous ones of nonconvex products
        is_continuous = ~lifted.integer[lifted.first] & ~lifted.integer[lifted.second]
        factors[np.concatenate(lifted.pairs(lifted.nonconvex & is_continuous))] = True
        factors[self._integer] = False
        self.has_integers, self.has_products = has_any(self._integer), has_any(factors)
        self._vertex_value = math.nan  # of an incumbent at which `descend` has ended on a vertex
        self._has_run_out = False  # of work, in the last LP
        self._found: list[tuple[Trial, str]] = []  # ever better, and not yet offered
        self.lp.load(lifted.lower, lifted.upper)
        self.lp.tighten(propagate=True)
        self._lower, self._upper = self.lp.lower.copy(), self.lp.upper.copy()
        self._region = TrustRegion(self._lower, self._upper, factors, self._integer)

    def with_products(self, low: Floats, high: Floats) -> Box:
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[: self._size], upper[: self._size] = low, high
        return lower, upper

    def propagated(self, low: Floats, high: Floats) -> Box | None:
        """A box of the variables and their products, after propagation. None if it is empty."""
        lp, (lower, upper) = self.lp, self.with_products(low, high)
        lp.lower[:], lp.upper[:] = np.maximum(lower, self._lower), np.minimum(upper, self._upper)
        is_open = (lp.lower <= lp.upper).all() and lp.tighten(propagate=True)
        return (lp.lower.copy(), lp.upper.copy()) if is_open else None

    def complete(self, point: Floats) -> None:
        """The best values of the continuous variables, in a model that is convex in them."""
        self._region.start_at(point, math.inf)
        self._try("dive", linearised=False)
        self._offer_best()

    def alternate(self, point: Floats, first: int) -> Floats | None:
        """Fix each vertex cover in turn, which makes the LP exact, for as long as that gains."""
        best = None
        try:
            for turn in range(first, first + 6):
                trial = self._fix(best.point if best else point, self.lp.lifted.covers[turn % 2])
                if trial and (not best or trial.value < best.value - SETTLED * abs(trial.value)):
                    best = trial
                elif turn > first:
                    break
        finally:
            self._offer_best()
        return best.point if best else None

    def shrink(self, point: Floats, within: Box) -> None:
        """Follow the LP point through ever smaller boxes, and descend from there."""
        region, has_failed = self._region, False
        region.start_at(point, np.minimum(within[1] - within[0], 100 * (1 + np.abs(point))), within)
        try:
            for _ in range(SHRINKING_STEPS):
                region.radius *= SHRINK
                if trial := self._try("shrinking box", linearised=False):
                    region.move_to(trial.point, adapts=False)
                    if trial.is_exact:
                        break
                else:
                    region.radius /= SHRINK**1.5
                    if has_failed:
                        break
                    has_failed = True
        finally:
            self._offer_best()
        self.descend(region.centre, region.radius, within)

    def descend(self, point: Floats, radius: Floats | float, within: Box | None = None) -> None:
        """Successive LPs with the products linearised. Near a vertex solution they converge quadratically."""
        self._region.start_at(point, radius, within)
        try:
            vertex = self._descend()
        finally:
            self._offer_best()
        if vertex and abs(vertex.value - self._context.best_value) <= POLISHED * abs(vertex.value):
            self._vertex_value = self._context.best_value

    def polish(self, point: Floats) -> bool:
        """From a solution towards a local optimum, in a trust region. False if it has not settled there."""
        if self._vertex_value == self._context.best_value:
            return True
        self._region.start_at(point, 0.05 * (1e-2 + np.abs(point)))
        try:
            return self._polish(self._context.best_value)
        finally:
            self._offer_best()

    def _descend(self) -> Trial | None:
        """The vertex at which it has ended, if any."""
        region, failures = self._region, 0
        last: Trial | None = None
        limit = self.lp.work + 4 * self.longest_lp
        for _ in range(NEWTON_STEPS):
            if self.lp.work > limit:
                break
            trial = self._try("successive LPs")
            if not trial:
                failures += 1
                if failures > 2 or np.isinf(region.radius).all() or self._has_run_out:
                    break
                region.radius *= 4
                continue
            # Without quick convergence the optimum is no vertex, and variables swing back and forth.
            swings = last and (trial.violation > 0.3 * last.violation or trial.violation < self._feasible)
            if not region.move_to(trial.point, adapts=bool(swings)) and trial.is_exact:
                return trial
            if trial.value + 2 * min(trial.value - last.value if last else 0.0, 0.0) > self._best_value():
                return None  # two more such steps would not reach the incumbent
            is_settled = last and abs(trial.value - last.value) <= SETTLED * abs(trial.value)
            last = trial
            if is_settled:
                break
        if last and last.violation > self._feasible and last.value < self._best_value():
            self._restore()
        return None

    def _polish(self, value: float) -> bool:
        last, is_settled = None, False
        for _ in range(POLISHING_STEPS):
            if not (trial := self._try("polish", sharp=last is not None)):
                break
            last, is_settled = trial, is_polished(value, trial.value) or not self.has_products
            self._region.move_to(trial.point, adapts=not is_settled)
            if is_settled:
                break
            value = trial.value
        best = self._best_value()
        if (
            last
            and last.violation > self._feasible
            and last.value < best
            and not is_polished(best, last.value)
        ):
            self._restore()
        return is_settled

    def _restore(self) -> None:
        """Give up on the objective: a step's violation falls with the square of its length."""
        region = self._region
        region.shrink_to_last_move()
        region.radius *= 0.1
        for _ in range(RESTORING_STEPS):
            if nearer := self._try("successive LPs"):
                if nearer.violation < self._feasible:
                    return
                region.move_to(nearer.point, adapts=False)
            region.radius *= 0.05 if nearer else 5
        self.alternate(region.centre.copy(), 0)

    def _fix(self, point: Floats, cover: Flags) -> Trial | None:
        self._region.start_at(point, np.where(cover, 0.0, math.inf))
        trial = self._try("fixed cover")
        return trial if trial and trial.violation < 1e3 * self._feasible else None

    def _solve(self, box: Box, anchor: Floats | None) -> float:
        if not self.lp.move_to(*box, anchor):
            return math.inf
        self._clock.spend(WORK_PER_LP)
        outcome = self.lp.solve_within(self.longest_lp)
        self._has_run_out = not outcome.is_finished
        return outcome.bound

    def _try(self, source: str, linearised: bool = True, sharp: bool = False) -> Trial | None:
        """One LP on the trust region."""
        lp, region = self.lp, self._region
        if self._solve(region.box(), region.centre if linearised else None) == math.inf or self._has_run_out:
            return None
        violation = lp.assess()
        if (sharp or violation > self._feasible) and lp.needs_finer_tangents() and lp.sharpen():
            self._clock.spend(WORK_PER_LP)
            lp.solve_within(self.longest_lp)
            violation = lp.assess()
        point, value = lp.point[: self._size].copy(), lp.true_objective
        if not abs(value) + largest(np.abs(point)) < 1e30:
            return None
        self.promise = value if violation < NEARLY_FEASIBLE else math.inf
        is_feasible = violation < self._feasible
        trial = Trial(point, value, violation, is_feasible and lp.branching_error < 1e-6)
        if is_feasible and value < self._best_value() - 1e-9 * abs(value):
            self._found.append((trial, source))
        return trial

    def _best_value(self) -> float:
        return self._found[-1][0].value if self._found else self._context.best_value

    def _offer_best(self) -> None:
        """If the user's model refuses that one, the one before it has its turn."""
        found, self._found = self._found, []
        for trial, source in reversed(found):
            if self._context.offer(trial.point, source):
                break
