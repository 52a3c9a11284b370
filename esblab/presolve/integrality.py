"""Implied integrality: a continuous variable that is a total of whole ones, or the "or" of some binaries."""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import Flags, has_any
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms
from esblab.presolve.base import with_bounds
from esblab.presolve.short_rows import linear_lengths

MOST_ROUNDS = 5  # a variable that has become whole may make another one so


def mark_implied_integers(problem: Problem, feas_tol: float) -> Problem:
    if not has_any(problem.integer) or problem.integer.all():
        return problem
    errors, integer = problem.row_errors, problem.integer | _disjunctions(problem)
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


def _disjunctions(problem: Problem) -> Flags:
    """Each x in [0, 1] that is at most a sum of binaries, and at least each of them."""
    is_unit, errors = (problem.lower == 0) & (problem.upper == 1), problem.row_errors
    found, size = is_unit & ~problem.integer, problem.num_variables
    if not has_any(found):
        return found
    is_usable = (linear_lengths(problem) > 0) & (errors.linear + errors.absolute == 0)
    row, var, coef = problem.linear
    is_usable &= np.bincount(row, found[var], len(is_usable)) == 1
    is_usable[row[~is_unit[var]]] = False
    row, var, coef = problem.linear.where(is_usable[row])
    own, unit = np.zeros(len(is_usable), np.int64), np.zeros(len(is_usable))
    own[row[found[var]]], unit[row[found[var]]] = var[found[var]], coef[found[var]]
    is_usable[row[~found[var] & (coef != -unit[row])]] = False
    # Each row that is left compares its x with a sum of binaries.
    row, var, _ = LinearTerms(row, var, coef).where(is_usable[row] & ~found[var])
    never_below, never_above = (problem.row_lower >= 0)[row], (problem.row_upper <= 0)[row]
    is_floor, is_cap = np.where(unit[row] > 0, (never_below, never_above), (never_above, never_below))
    pairs = own[row] * size + var
    loose = row[~np.isin(pairs, pairs[is_floor])]
    return np.isin(np.arange(size), own[np.setdiff1d(row[is_cap], loose)])
