"""Common divisors across rows: `x = 6 y + 3` and `x = 10 z + 4` make x both odd and even.

The whole solutions of linear equalities are one point, plus whole multiples of some steps. Euclid's
algorithm finds those, in exact integers. A variable moves only by the common divisor of its steps.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esblab.model.arrays import has_any
from esblab.model.problem import Problem
from esblab.model.tolerances import INTEGRALITY, LARGEST_EXACT
from esblab.presolve.short_rows import linear_lengths

MOST_TERMS = 300
MOST_ENTRIES = 20_000  # of the steps, changed in all. The rows that are left then are not used.

Vector = dict[int, int]


class Lattice:
    def __init__(self, variables: list[int]) -> None:
        self.point: Vector = dict.fromkeys(variables, 0)
        self.steps: list[Vector] = [{var: 1} for var in variables]
        self.entries = 0

    def restrict(self, row: Vector, side: int) -> bool:
        """To the points where the row equals its side. False if there is none."""
        rates = [(_dot(row, step), step) for step in self.steps]
        self.steps, moving = [step for rate, step in rates if not rate], [pair for pair in rates if pair[0]]
        missing = side - _dot(row, self.point)
        if not moving:
            return not missing
        moving.sort(key=lambda pair: (abs(pair[0]), len(pair[1])))
        rate, step = moving[0]
        for other_rate, other in moving[1:]:
            while other_rate := other_rate - (times := other_rate // rate) * rate:
                self._add(other, step, -times)
                rate, step, other_rate, other = other_rate, other, rate, step
            self._add(other, step, -times)
            self.steps.append(other)
        self._add(self.point, step, missing // rate)
        return missing % rate == 0

    def strides(self) -> Vector:
        """By variable: the divisor of all its moves, or 0 if it cannot move."""
        strides = dict.fromkeys(self.point, 0)
        for step in self.steps:
            for var, move in step.items():
                strides[var] = math.gcd(strides[var], move)
        return strides

    def _add(self, target: Vector, step: Vector, times: int) -> None:
        self.entries += len(step)
        for var, move in step.items():
            target[var] = target.get(var, 0) + times * move


def round_to_lattice(problem: Problem) -> Problem:
    """Move each bound inwards to a value that the equalities allow. Crossed bounds mean none."""
    rows = list(_whole_rows(problem)) if has_any(problem.integer) else []
    if len(rows) < 2:
        return problem
    lattice = Lattice(sorted({var for row, _ in rows for var in row}))
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for row, side in rows:
        if lattice.entries < MOST_ENTRIES and not lattice.restrict(row, side):
            lower[min(row)], upper[min(row)] = 1.0, 0.0
            return replace(problem, lower=lower, upper=upper)
    for var, stride in lattice.strides().items():
        value = lattice.point[var]
        if stride == 0 and abs(value) < LARGEST_EXACT:
            lower[var], upper[var] = max(lower[var], value), min(upper[var], value)
        elif 1 < stride < LARGEST_EXACT:
            lower[var] += (value - int(lower[var])) % stride if abs(lower[var]) < LARGEST_EXACT else 0
            upper[var] -= (int(upper[var]) - value) % stride if abs(upper[var]) < LARGEST_EXACT else 0
    is_tighter = has_any(lower != problem.lower) or has_any(upper != problem.upper)
    return replace(problem, lower=lower, upper=upper) if is_tighter else problem


def _whole_rows(problem: Problem) -> Iterator[tuple[Vector, int]]:
    """Those with general integers. Among binaries alone, branching is quicker."""
    (row, var, coef), errors = problem.linear, problem.row_errors
    is_whole, doubt = (linear_lengths(problem) > 0) & (errors.linear == 0), errors.absolute[:-1] + INTEGRALITY
    sides = np.ceil(problem.row_lower - doubt)
    is_whole[row[~problem.integer[var] | (coef != np.rint(coef))]] = False
    is_whole[:-1] &= (sides == np.floor(problem.row_upper + doubt)) & (np.abs(sides) < LARGEST_EXACT)
    is_whole &= np.bincount(row, (problem.upper - problem.lower)[var] > 1, len(is_whole)) > 0
    terms, rows = problem.linear.where(is_whole[row]), defaultdict[int, Vector](dict)
    if len(terms.row) <= MOST_TERMS:
        for at, variable, value in zip(*(part.tolist() for part in terms), strict=True):
            rows[at][variable] = int(value)
    return ((entries, int(sides[at])) for at, entries in rows.items())


def _dot(row: Vector, vector: Vector) -> int:
    return sum(value * row[var] for var, value in vector.items() if var in row)
