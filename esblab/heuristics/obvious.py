"""The obvious points, in the user's variables: zero, and all variables at either bound."""

import math

import numpy as np

from esblab.heuristics.base import Context
from esblab.model.arrays import Floats
from esblab.model.problem import Problem


class ObviousPoints:
    name, head_start, first_work = "obvious points", math.inf, 0.0

    def __init__(self, context: Context) -> None:
        self._context, self._has_run = context, False

    def is_ready(self) -> bool:
        return not self._has_run

    def run(self) -> None:
        self._has_run = True
        for point in obvious_points(self._context.original):
            self._context.offer_original(point, self.name)


def obvious_points(problem: Problem) -> list[Floats]:
    zero = np.clip(0.0, problem.lower, problem.upper)
    points = zero, *(np.where(np.isfinite(end), end, zero) for end in (problem.lower, problem.upper))
    return list({point.tobytes(): point for point in points}.values())
