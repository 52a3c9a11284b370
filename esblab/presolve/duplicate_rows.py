"""Linear rows with the same terms and the same direction become one row, with the tightest side.

Opposite rows stay apart. Joining them did not make the LPs quicker, and slowed the ordering models.
"""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import Ints, has_any, sum_by
from esblab.model.problem import Problem
from esblab.presolve.rewriting import keep_rows
from esblab.presolve.short_rows import linear_lengths


def merge_duplicate_rows(problem: Problem) -> Problem:
    first = _first_alike(problem)
    is_first = (first == np.arange(len(first)))[:-1]
    if not has_any(~is_first):
        return problem
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    np.maximum.at(lower, first[:-1], problem.row_lower)
    np.minimum.at(upper, first[:-1], problem.row_upper)
    merged = replace(problem, row_lower=lower, row_upper=upper, errors=problem.row_errors.merged_into(first))
    return keep_rows(merged, is_first)


def _first_alike(problem: Problem) -> Ints:
    """By row. A hash proposes it, and the terms are then compared."""
    (row, var, coef), lengths = problem.linear, linear_lengths(problem)
    rows = np.arange(len(lengths))
    direction = np.append(1 * np.isinf(problem.row_lower) - np.isinf(problem.row_upper), 0) * (lengths > 0)
    hashes = sum_by(row, np.cos(var * 1.7 + coef), len(rows)) + direction
    _, firsts, group = np.unique(hashes, return_index=True, return_inverse=True)
    first, starts = firsts[group], row.searchsorted(rows)
    first = np.where((direction * direction[first] == 1) & (lengths == lengths[first]), first, rows)
    other = np.arange(len(row)) + (starts[first] - starts)[row]
    differs = row[(var != var[other]) | (coef != coef[other])]
    first[differs] = differs
    return first
