"""Linear rows with the same terms, up to their sign, become one row with the tightest sides."""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import Floats, Ints, has_any, sum_by
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms
from esblab.presolve.rewriting import keep_rows
from esblab.presolve.short_rows import linear_lengths


def merge_parallel_rows(problem: Problem) -> Problem:
    rows, lengths = np.arange(problem.num_constraints + 1), linear_lengths(problem)
    terms = problem.linear.where(lengths[problem.linear.row] > 0)
    if not len(terms.row):
        return problem
    starts = terms.row.searchsorted(rows)
    sign = np.sign(terms.coef.take(starts, mode="clip"))
    first = _first_alike(terms._replace(coef=sign[terms.row] * terms.coef), starts, lengths)
    if not has_any(first != rows):
        return problem
    is_turned, target = (sign != sign[first])[:-1], first[:-1]
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    np.maximum.at(lower, target, np.where(is_turned, -problem.row_upper, problem.row_lower))
    np.minimum.at(upper, target, np.where(is_turned, -problem.row_lower, problem.row_upper))
    if has_any(lower > upper):  # they may still meet within the tolerance, which the search decides
        return problem
    merged = replace(problem, row_lower=lower, row_upper=upper, errors=problem.row_errors.merged_into(first))
    return keep_rows(merged, (first == rows)[:-1])


def _first_alike(terms: LinearTerms, starts: Ints, lengths: Ints) -> Ints:
    """By row. A hash proposes it, and the terms are then compared."""
    rows = np.arange(len(lengths))
    hashes: Floats = sum_by(terms.row, np.cos(terms.var * 1.7 + terms.coef), len(rows))
    _, firsts, group = np.unique(hashes, return_index=True, return_inverse=True)
    first = np.where((lengths > 0) & (lengths == lengths[firsts[group]]), firsts[group], rows)
    other = np.arange(len(terms.row)) + (starts[first] - starts)[terms.row]
    differs = terms.row[(terms.var != terms.var[other]) | (terms.coef != terms.coef[other])]
    first[differs] = differs
    return first
