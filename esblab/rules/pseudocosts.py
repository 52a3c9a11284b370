"""Pseudocosts (Benichou et al. 1971): the bound's rise for each unit that an integer was moved."""

from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Floats, Ints

LEAST_DISTANCE = 1e-3  # a shorter move would blow its gain up


class Move(NamedTuple):
    """A child or a probe that cuts off an LP point in an integer variable."""

    var: int
    side: int  # 0 for the left, 1 for the right
    distance: float  # from that point
    bound: float  # of that LP


class Pseudocosts:
    """The search records every such child and probe. The arrays are by side and variable."""

    def __init__(self, size: int) -> None:
        self._tries, self._counts, self._means = np.zeros((3, 2, size))  # a count is of finite gains
        self._sum, self._known = 0.0, 0  # of the means that have a count

    def record(self, move: Move, bound: float, cutoff: float) -> None:
        var, side, distance, before = move
        self._tries[side, var] += 1
        gain = (min(bound, cutoff) - before) / max(distance, LEAST_DISTANCE)
        if abs(gain) < np.inf:
            count = self._counts[side, var] = self._counts.item(side, var) + 1
            change = (max(gain, 0.0) - self._means.item(side, var)) / count
            self._means[side, var] += change
            self._sum, self._known = self._sum + change, self._known + (count == 1)

    def fewest_tries(self, var: int) -> float:
        return min(self._tries.item(0, var), self._tries.item(1, var))

    @property
    def average(self) -> float:
        return self._sum / max(self._known, 1)

    def of(self, variables: Ints) -> Floats:
        """A row for each side. The average stands in where nothing is known."""
        return np.where(self._counts.take(variables, 1), self._means.take(variables, 1), self.average)
