"""Local optima of the misfit, and of a parameter below a level of the misfit. Each step is an eigen-solve."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares, minimize

from esblab.model.arrays import Floats
from esblab.model.clock import Clock
from esblab.structures.misfit import Evaluation, Misfit

MOST_STEPS = 100
PRECISION = 1e-8  # of the misfit at the start. An eigen-solve's own errors can be this large.
SETTLED, SETTLED_STEPS = (
    1e-5,
    12,
)  # a search ends once so many misfits in a row differ by less than this share

# Moving a parameter. Steps are shares of the box, and margins are shares of the level's norm.
MOST_MOVES = 30
LEAST_MOVE = 3e-4
HEADWAY = 0.7  # a step that leaves more of the last one's excess is taken back
BACKING_OFF = 0.1  # of the excess
LEAST_MARGIN, MOST_MARGIN = 1e-5, 2e-3
PULL = 0.003
GROWTH = 2.0  # of the longest step, after a solution


class _DeadEnd(Exception):
    """The search makes no headway, or no mode here moves where the measured one is largest."""


class LocalSearch:
    """Within one box. `on_point` hears of every point that is tried, so a limit loses nothing."""

    def __init__(
        self,
        misfit: Misfit,
        lower: Floats,
        upper: Floats,
        clock: Clock,
        on_point: Callable[[Evaluation], None],
    ) -> None:
        self._misfit, self._clock, self._on_point = misfit, clock, on_point
        self._lower, self._upper, self._width = lower, upper, upper - lower
        self._last: Evaluation | None = None
        self._last_slopes: Floats | None = None

    def evaluate(self, parameters: Floats) -> Evaluation:
        parameters = parameters.clip(self._lower, self._upper)
        if self._last is None or (parameters != self._last.parameters).any():
            self._clock.check()
            self._clock.spend(self._misfit.work)
            self._last, self._last_slopes = self._misfit.evaluate(parameters), None
            self._on_point(self._last)
        return self._last

    def lower_misfit(self, start: Floats) -> None:
        """The first start also leads a minimax fit through least squares, which takes longer steps."""
        if self._last is None or not self._misfit.is_minimax:
            start = self._minimise_squares(start)
        if self._misfit.is_minimax and 0 < (first := self.evaluate(start).value) < np.inf:
            self._minimise_largest_error(self._in_unit_box(start), first)

    def move_parameter(self, start: Floats, direction: Floats, level: float) -> None:
        """Minimise `direction @ parameters` while the misfit stays below the level.

        Each step goes to the optimum of the linearised errors. After one that ends above the level, the next
        aims a little below it, so that a few steps already give a solution.
        """
        norm, point, radius = self._misfit.norm_at(level), self._in_unit_box(start), 1.0
        inside, last_excess = None, np.inf
        with suppress(_DeadEnd):
            for _ in range(MOST_MOVES if norm > 0 else 0):
                excess = self._misfit.norm_at(self._at(point).value) / norm - 1
                if excess <= 0:
                    inside, last_excess, radius = point, np.inf, radius * GROWTH
                elif excess < HEADWAY * last_excess or inside is None:
                    last_excess = excess
                else:
                    radius, point, excess, last_excess = np.abs(point - inside).max() / 4, inside, 0.0, np.inf
                aim = norm * (1 - np.clip(excess * BACKING_OFF, LEAST_MARGIN, MOST_MARGIN))
                limits = np.maximum(-point, -radius), np.minimum(1 - point, radius)
                step = self._farthest_step(
                    self._errors(point) / aim, self._slopes(point) / aim, direction, limits
                )
                if excess <= 0 and direction @ step > -LEAST_MOVE:
                    return
                point = point + step

    def _farthest_step(
        self, errors: Floats, slopes: Floats, cost: Floats, limits: tuple[Floats, Floats]
    ) -> Floats:
        """Within the limits, while the linearised errors have a norm of at most 1."""
        self._clock.spend(500 + 3 * slopes.size)
        if self._misfit.is_minimax:
            both, sides = np.vstack((-slopes, slopes)), np.append(1 - errors, 1 + errors)
            room = {"fun": lambda step: sides + both @ step, "jac": lambda _: both}
        else:
            room = {
                "fun": lambda step: 1 - np.square(errors + slopes @ step).sum(),
                "jac": lambda step: -2 * (errors + slopes @ step) @ slopes,
            }
        # The slight pull towards no step keeps the parameters that do not matter where they are.
        found = minimize(
            lambda step: (cost @ step + PULL * step @ step, cost + 2 * PULL * step),
            0 * cost,
            method="SLSQP",
            jac=True,
            bounds=list(zip(*limits, strict=True)),
            constraints={"type": "ineq", **room},
            options={"maxiter": MOST_STEPS, "ftol": 1e-7},
        )
        return found.x

    def _minimise_largest_error(self, start: Floats, first: float) -> None:
        """The last variable is the largest error, as a share of the first."""

        def room(point: Floats) -> Floats:
            errors = self._errors(point[:-1]) / first
            return point[-1] - np.append(errors, -errors)

        def slopes_of_room(point: Floats) -> Floats:
            slopes = self._slopes(point[:-1]) / first
            return np.column_stack((np.vstack((-slopes, slopes)), np.ones(2 * len(slopes))))

        def largest(point: Floats) -> float:
            seen.append(self._at(point[:-1]).value)
            # Its line searches can go on and on among rounding errors.
            is_settled = len(seen) > SETTLED_STEPS and np.ptp(seen[-SETTLED_STEPS:]) < SETTLED * seen[-1]
            if is_settled or len(seen) > MOST_STEPS:
                raise _DeadEnd
            return float(point[-1])

        seen: list[float] = []
        with suppress(_DeadEnd):
            minimize(
                largest,
                np.append(start, 1.0),
                method="SLSQP",
                jac=lambda _: np.append(0 * start, 1.0),
                bounds=[(0.0, 1.0)] * len(start) + [(0.0, np.inf)],
                constraints={"type": "ineq", "fun": room, "jac": slopes_of_room},
                options={"maxiter": MOST_STEPS, "ftol": PRECISION},
            )

    def _minimise_squares(self, start: Floats) -> Floats:
        first = np.linalg.norm(self.evaluate(start).errors)
        if not 0 < first < np.inf:
            return start
        with suppress(_DeadEnd):
            found = least_squares(
                lambda point: self._errors(point) / first,
                self._in_unit_box(start),
                lambda point: self._slopes(point) / first,
                bounds=(0.0, 1.0),
                ftol=PRECISION,
                xtol=PRECISION,
                gtol=PRECISION**2 * 10,
                max_nfev=MOST_STEPS,
            )
            return self._lower + found.x * self._width
        return start

    def _in_unit_box(self, parameters: Floats) -> Floats:
        return ((parameters - self._lower) / np.where(self._width > 0, self._width, 1.0)).clip(0.0, 1.0)

    def _at(self, point: Floats) -> Evaluation:
        if np.isfinite(point).all():
            found = self.evaluate(np.where(point < 1, self._lower + point * self._width, self._upper))
            if found.value < np.inf:
                return found
        raise _DeadEnd

    def _errors(self, point: Floats) -> Floats:
        return self._at(point).errors

    def _slopes(self, point: Floats) -> Floats:
        found = self._at(point)
        if self._last_slopes is None:
            self._clock.spend(self._misfit.work)
            self._last_slopes = self._misfit.slopes(found) * self._width
        if not np.isfinite(self._last_slopes).all():
            raise _DeadEnd
        return self._last_slopes
