"""Rows such as `x >= y >= z` give a sign to the variable that stands for `x - z`.

Propagation cannot see that, and the sign halves the interval on which the variable's square is relaxed.
"""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import Ints
from esblab.model.problem import Problem

MOST_ORDERED = 400  # variables


def sign_differences(problem: Problem, first_new: int) -> Problem:
    """The differences are among the variables from `first_new` on, each defined by `x - y - d = 0`."""
    (row, var, coef), rows = problem.linear, problem.num_constraints
    is_exact = problem.row_errors.is_exact
    is_exact[problem.quadratic.row] = is_exact[rows] = False
    lengths = np.bincount(row, minlength=rows + 1) * is_exact

    def starts(length: int) -> Ints:
        at = row.searchsorted((lengths == length).nonzero()[0])
        return at[coef[at] == -coef[at + 1]]

    at = starts(2)
    pairs = np.where(coef[at] > 0, (var[at], var[at + 1]), (var[at + 1], var[at]))
    larger, smaller = np.hstack(
        (pairs[:, problem.row_lower[row[at]] >= 0], pairs[::-1, problem.row_upper[row[at]] <= 0])
    )
    if not 0 < len(ordered := np.union1d(larger, smaller)) <= MOST_ORDERED:
        return problem
    place = np.full(problem.num_variables, len(ordered))
    place[ordered] = np.arange(len(ordered))
    is_above = np.zeros((len(ordered) + 1,) * 2, bool)
    is_above[place[larger], place[smaller]] = True
    for middle in range(len(ordered)):
        is_above[is_above[:, middle]] |= is_above[middle]

    at = starts(3)
    at = at[
        (var[at + 2] >= first_new) & (problem.row_lower[row[at]] == 0) & (problem.row_upper[row[at]] == 0)
    ]
    x, y = np.where(coef[at] * coef[at + 2] < 0, (var[at], var[at + 1]), (var[at + 1], var[at]))
    positive, negative = var[at + 2][is_above[place[x], place[y]]], var[at + 2][is_above[place[y], place[x]]]
    if not len(positive) + len(negative):
        return problem
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[positive], upper[negative] = np.maximum(lower[positive], 0.0), np.minimum(upper[negative], 0.0)
    return replace(problem, lower=lower, upper=upper)
