"""Ipopt from the model's starting point, from random points, and from points near the incumbent."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esblab.heuristics.local_nlp import local_optimum, work_of
from esblab.heuristics.mip import solve_mip
from esblab.heuristics.mip_search import search_with_fixed
from esblab.heuristics.toolbox import Toolbox
from esblab.model.arrays import Floats
from esblab.model.definitions import completed
from esblab.model.problem import Problem
from esblab.model.waiting import within_limit
from esblab.presolve.ranges import implied_bounds

FIRST_STEPS, MOST_STEPS = 100, 500  # of Ipopt
ROUNDING_EFFORT = 100_000  # counted microseconds
UPWARDS = 0.499  # added before rounding
HEAD_START_WITH_LINKS = 4_000_000  # until there is a solution: weak relaxations misguide the other searches
HEAD_START = 0.75  # without links, of its first try's work
FEW_PRODUCTS, LONG_RUN = 0.2, 1_500_000  # of the terms, and counted microseconds
MARGIN = 0.02  # of a quadratic inequality's side
NEARBY = 0.3  # of each continuous variable's size
LEAST_UNIT = 0.01  # of a variable that starts near 0
WIDEST = 1e4  # a random point is not drawn from a wider interval


class Multistart:
    name = "multistart"

    def __init__(self, tools: Toolbox, start: Floats | None) -> None:
        self._tools, self._start, self._runs = tools, start, 0
        self._lp_starts, self._has_tried_ones = 0, False
        self._steps, context = FIRST_STEPS, tools.context
        plain = context.before_presolve()[0]
        # Presolve adds variables for the relaxation's sake, which only slow Ipopt down.
        self._is_plain = plain.links is not None or (
            not plain.integer.any() and plain.num_variables < context.problem.num_variables
        )
        self._is_new = np.arange(plain.num_variables) >= context.original.num_variables
        self._problem: Problem = plain if self._is_plain else context.problem
        self._lower, self._upper = within_limit(
            context.clock, self._problem.num_terms, lambda: implied_bounds(self._problem)
        )
        self.first_work = work_of(
            self._problem, FIRST_STEPS if self._problem.num_constraints else FIRST_STEPS // 10
        )

    @property
    def head_start(self) -> float:
        if self._tools.context.best_value < np.inf:
            return 0.0
        if self._problem.links:
            return HEAD_START_WITH_LINKS
        return HEAD_START * self.first_work * self._tools.lp_search.has_products

    def is_ready(self) -> bool:
        """Not on a large integer model that is mostly linear: Ipopt would take seconds to repeat the LP."""
        problem = self._problem
        is_mostly_linear = (
            not problem.links and len(problem.quadratic.coef) < FEW_PRODUCTS * problem.num_terms
        )
        return not (is_mostly_linear and self.first_work > LONG_RUN and problem.integer.any())

    def run(self) -> None:
        context, problem = self._tools.context, self._problem
        start, relaxed = self._next_start(), replace(problem, integer=np.zeros_like(problem.integer))
        self._runs += 1
        if self._runs % 2 and context.best_value == np.inf and problem.integer.any() and not problem.links:
            relaxed = _with_margins(relaxed)
        steps = self._steps if context.best_value < np.inf or problem.integer.any() else 2 * self._steps
        x, iterations = local_optimum(context, relaxed, start, steps, units=self._units(start))
        if iterations >= steps:
            self._steps = min(int(1.5 * self._steps), MOST_STEPS)
        if self._is_plain:
            if (
                not context.offer_original(x, self.name)
                and problem.integer.any()
                and relaxed.objective(x) < context.best_value
            ):
                self._round_plain(x)
        elif (
            not context.offer(x, self.name)
            and problem.integer.any()
            and relaxed.objective(x) < context.best_value
        ):
            self._round(x)

    def _units(self, start: Floats) -> Floats | None:
        """Functions' arguments and values differ vastly in size, so every other run scales them."""
        if self._problem.links is None or self._runs % 2 == 0:
            return None
        widths = self._problem.upper - self._problem.lower
        return np.maximum(np.abs(start), LEAST_UNIT * np.where((widths > 0) & (widths < 1), widths, 1.0))

    def _round_plain(self, relaxed: Floats) -> None:
        context, problem = self._tools.context, self._problem
        guess = context.guess_presolved(relaxed)
        for whole in self._roundings(relaxed, guess) if context.best_value == np.inf else ():
            start = np.where(problem.integer, whole, relaxed)
            x, _ = local_optimum(context, problem, start, self._steps, units=self._units(start))
            if context.offer_original(x, self.name):
                break
        if context.best_value < np.inf or self._runs % 3 == 0:
            self._round(guess)

    def _roundings(self, relaxed: Floats, guess: Floats) -> Iterator[Floats]:
        """The nearest, then upwards, since a unit that is on may still idle, then by a MIP in a small box."""
        tools, problem = self._tools, self._tools.context.problem
        nearest, raised = np.rint(relaxed), np.rint(relaxed + UPWARDS)
        yield nearest
        if (nearest != raised)[self._problem.integer].any():
            yield raised
        reach = np.where(problem.integer, np.inf, NEARBY * np.maximum(np.abs(guess), LEAST_UNIT))
        if tools.may_use_mip and (box := tools.lp_search.propagated(guess - reach, guess + reach)):
            yield from map(
                tools.context.undo_presolve, solve_mip(tools, box, guess, ROUNDING_EFFORT).points[-1:]
            )

    def _round(self, relaxed: Floats) -> None:
        """From a solution of the continuous relaxation to one in whole numbers, by the MIP solver."""
        tools, context, problem = self._tools, self._tools.context, self._tools.context.problem
        tools.relaxed_point, best = relaxed, context.best_value
        if best == np.inf or not tools.may_use_mip:
            tools.complete(relaxed)
            if context.best_value < best or not tools.may_use_mip:
                return
        covers = tools.covers[:: 1 if self._runs % 2 else -1]
        for cover in covers if covers[0].any() else ():
            search_with_fixed(tools, cover, relaxed, ROUNDING_EFFORT)
            if context.best_value < best:
                return
        if (box := tools.lp_search.propagated(problem.lower, problem.upper)) is None:
            return
        for point in solve_mip(tools, box, relaxed, ROUNDING_EFFORT, towards=True).points[-1:]:
            tools.complete(point)

    def _next_start(self) -> Floats:
        context, random = self._tools.context, self._tools.random
        best = context.before_presolve()[1] if self._is_plain else context.best_point
        if self._runs == 0 and self._start is not None:
            if not self._is_plain:
                return context.guess_presolved(self._start)
            return self._completed(np.append(self._start, np.zeros(self._is_new.sum())))
        if best is None and self._runs > 0 and not self._has_tried_ones:
            # Products have no slope at zero, and random signs can twist a network beyond repair.
            self._has_tried_ones = True
            return self._completed(np.ones(len(self._lower)))
        lp_point = self._tools.lp_point
        if best is None and lp_point is not None and self._lp_starts <= self._runs // 3:
            self._lp_starts += 1
            return context.undo_presolve(lp_point) if self._is_plain else lp_point
        centre = np.clip(0.0, self._lower, self._upper) if best is None else best
        reach = np.where(self._upper - self._lower < WIDEST, np.inf, 1 + np.abs(centre))
        point = random.uniform(np.fmax(self._lower, centre - reach), np.fmin(self._upper, centre + reach))
        if best is not None and self._runs % 3 == 1:
            point = np.where(random.random(len(best)) < random.uniform(0.05, 0.4), point, best)
        elif best is not None and self._runs % 3 == 2:
            point = best + random.uniform(0.05, 0.4) * (point - best)
        return self._completed(point)

    def _completed(self, point: Floats) -> Floats:
        """Inside the bounds, and with the values that rewriting's variables stand for."""
        point = point.clip(self._lower, self._upper)
        if not (self._is_plain and self._is_new.any()):
            return point
        filled = completed(self._problem, point, self._is_new)
        return np.where(np.isfinite(filled), filled, point).clip(self._lower, self._upper)


def _with_margins(problem: Problem) -> Problem:
    """An optimum lies on some of its rows, and rounding it would cross them."""
    lower, upper = problem.row_lower, problem.row_upper
    share = MARGIN * np.isin(np.arange(len(lower)), problem.quadratic.row) * np.isinf(upper - lower)
    return replace(
        problem,
        row_lower=lower * (1 + share * np.sign(lower)),
        row_upper=upper * (1 - share * np.sign(upper)),
    )
