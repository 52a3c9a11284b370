"""Local optima of the misfit, and of a parameter below a level of the misfit. Each step is an eigen-solve."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count

import numpy as np
from scipy.optimize import least_squares, minimize

from esblab.model.arrays import Floats
from esblab.model.clock import Clock
from esblab.structures.misfit import Evaluation, Misfit

MOST_STEPS = 100
PRECISION = 1e-8  # of the misfit at the start. An eigen-solve's own errors can be this large.
INSIDE_LEVEL = 1 - 1e-5  # a search aims at this share of the level, since it comes at it from outside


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
        """Minimise `direction @ parameters` while the misfit stays below the level."""
        norm = self._misfit.norm_at(INSIDE_LEVEL * level)

        def room(point: Floats) -> Floats:
            errors = self._errors(point) / norm
            return 1 - (np.append(errors, -errors) if self._misfit.is_minimax else errors[None] @ errors)

        def slopes_of_room(point: Floats) -> Floats:
            slopes = self._slopes(point) / norm
            if self._misfit.is_minimax:
                return np.vstack((-slopes, slopes))
            return -2 * self._errors(point)[None] / norm @ slopes

        if norm > 0:
            bounds = [(0.0, 1.0)] * len(start)
            self._solve(np.sign(direction), self._in_unit_box(start), bounds, room, slopes_of_room, 1e-6)

    def _minimise_largest_error(self, start: Floats, first: float) -> None:
        """The last variable is the largest error, as a share of the first."""

        def room(point: Floats) -> Floats:
            errors = self._errors(point[:-1]) / first
            return point[-1] - np.append(errors, -errors)

        def slopes_of_room(point: Floats) -> Floats:
            slopes = self._slopes(point[:-1]) / first
            return np.column_stack((np.vstack((-slopes, slopes)), np.ones(2 * len(slopes))))

        cost, bounds = np.append(np.zeros(len(start)), 1.0), [(0.0, 1.0)] * len(start) + [(0.0, np.inf)]
        self._solve(cost, np.append(start, 1.0), bounds, room, slopes_of_room, PRECISION)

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

    def _solve(
        self,
        cost: Floats,
        start: Floats,
        bounds: list[tuple[float, float]],
        room: Callable[[Floats], Floats],
        slopes_of_room: Callable[[Floats], Floats],
        precision: float,
    ) -> None:
        tries = count()

        def objective(point: Floats) -> float:
            if next(tries) > MOST_STEPS:  # its line searches can go on and on among rounding errors
                raise _DeadEnd
            return float(cost @ point)

        with suppress(_DeadEnd):
            minimize(
                objective,
                start,
                method="SLSQP",
                jac=lambda _: cost.copy(),
                bounds=bounds,
                constraints={"type": "ineq", "fun": room, "jac": slopes_of_room},
                options={"maxiter": MOST_STEPS, "ftol": precision},
            )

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
