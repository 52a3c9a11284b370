"""Implied integrality: an equality makes its one continuous variable whole, if all else in it is."""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import has_any
from esblab.model.problem import Problem
from esblab.presolve.base import with_bounds
from esblab.presolve.short_rows import linear_lengths

MOST_ROUNDS = 5  # a variable that has become whole may make another one so


def mark_implied_integers(problem: Problem, feas_tol: float) -> Problem:
    if not has_any(problem.integer) or problem.integer.all():
        return problem
    errors, integer = problem.row_errors, problem.integer.copy()
    # A shorter equality is substituted away, which an integer variable would prevent.
    is_exact = (linear_lengths(problem) > 2) & (errors.linear + errors.absolute == 0)
    is_exact[:-1] &= problem.row_lower == problem.row_upper
    row, var, coef = problem.linear.where(is_exact[problem.linear.row])
    for _ in range(MOST_ROUNDS):
        is_last = ~integer[var] & (np.bincount(row, ~integer[var], len(is_exact)) == 1)[row]
        unit = np.full(len(is_exact), np.nan)
        unit[row[is_last]] = coef[is_last]
        # A remainder is computed without rounding.
        is_whole = np.append(problem.row_lower, np.nan) % unit == 0
        is_whole[row[coef % unit[row] != 0]] = False
        found = var[is_last & is_whole[row]]
        if not len(found):
            break
        integer[found] = True
    if not has_any(integer != problem.integer):
        return problem
    return with_bounds(replace(problem, integer=integer), problem.lower, problem.upper, feas_tol)
