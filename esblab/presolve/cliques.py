"""Cliques: rows that differ in one term become one row, if no two of those terms are ever in use together.

So `x + y <= 1` and `x + z <= 1` become `x + y + z <= 1`, once y and z are known to exclude each other. The
terms may also be of continuous variables that binaries switch off. None is negative, so the new row
implies the old ones.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints, sum_by
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms, sorted_groups
from esblab.presolve.probing import Probed
from esblab.presolve.rewriting import keep_rows
from esblab.relaxations.switches import held_at_zero

MOST_CANDIDATES = 20_000  # terms, among the rows that look alike


class Exclusions:
    """Which variables are never both nonzero."""

    def __init__(self, probed: Probed) -> None:
        problem, self._conflicts = probed.problem, probed.conflicts
        var, binary, off = held_at_zero(probed.lifted, probed.box.lower, probed.box.upper)
        is_binary = problem.integer & (problem.lower == 0) & (problem.upper == 1)
        self.literal = np.where(is_binary, 2 * np.arange(len(is_binary)) + 1, -1)  # it holds where in use
        is_variable = var < len(is_binary)
        self.literal[var[is_variable]] = (2 * binary + 1 - off)[is_variable]
        self._neighbours: dict[int, set[int]] = {}

    def excluded_by(self, literal: int) -> set[int]:
        if not self._neighbours:
            pairs = np.hstack((self._conflicts, self._conflicts[::-1]))
            self._pairs = pairs[:, pairs[0].argsort()]
        if literal not in self._neighbours:
            begin, end = self._pairs[0].searchsorted((literal, literal + 1))
            self._neighbours[literal] = {literal ^ 1, *self._pairs[1, begin:end].tolist()}
        return self._neighbours[literal]


def merge_cliques(problem: Problem, exclusions: Exclusions) -> Problem:
    linear, rows = problem.linear, problem.num_constraints
    sign = np.append(1.0 * np.isinf(problem.row_lower) - np.isinf(problem.row_upper), 0.0)
    sign[problem.quadratic.row] = 0.0
    side = sign * np.append(np.where(sign[:-1] > 0, problem.row_upper, problem.row_lower), 0.0)
    terms = linear._replace(coef=sign[linear.row] * linear.coef)  # each row is `terms <= side`
    is_candidate = (terms.coef > 0) & (problem.lower >= 0)[terms.var] & (exclusions.literal >= 0)[terms.var]
    target, is_used = np.arange(rows + 1), np.zeros(rows + 1, bool)
    is_kept = np.ones(len(terms.row), bool)
    for group in _rows_alike(terms, side, is_candidate):
        clique = _clique_among([at for at in group if not is_used[terms.row[at]]], terms, exclusions)
        if len(clique) > 1:
            merged = terms.row[clique]
            is_used[merged], target[merged], is_kept[clique] = True, merged[0], False
    if not is_used.any():
        return problem
    is_kept = ~is_kept | (target == np.arange(rows + 1))[terms.row]
    coef = np.where(is_used[terms.row], sign[target][terms.row] * terms.coef, linear.coef)
    errors = problem.row_errors.merged_into(target)
    linear = LinearTerms.of(*LinearTerms(target[terms.row], terms.var, coef).where(is_kept))
    return keep_rows(replace(problem, linear=linear, errors=errors), (target == np.arange(rows + 1))[:-1])


def _rows_alike(terms: LinearTerms, side: Floats, is_candidate: Flags) -> Iterator[list[int]]:
    """Groups of terms, without which their rows are the same. The largest come first."""
    # A hash finds the likely ones: whole numbers, so that taking a term off leaves no rounding.
    weights = np.floor(np.cos(terms.var * 1.7 + terms.coef) * 2**30)
    rest = (sum_by(terms.row, weights, len(side))[terms.row] - weights).astype(np.int64)
    lengths, places = np.bincount(terms.row, minlength=len(side)), is_candidate.nonzero()[0]
    places = places[lengths[terms.row[places]] > 1]
    order, starts = sorted_groups([rest[places], side[terms.row[places]].view(np.int64)])
    places = places[order][(sizes := np.diff(starts, append=len(order))).repeat(sizes) > 1]
    ends, groups = lengths.cumsum().tolist(), defaultdict[object, list[int]](list)
    entries = list(zip(terms.var.tolist(), terms.coef.tolist(), strict=True)) if len(places) else []
    for at, row in zip(places[:MOST_CANDIDATES].tolist(), terms.row[places].tolist(), strict=False):
        groups[side.item(row), *entries[ends[row] - lengths[row] : at], *entries[at + 1 : ends[row]]].append(
            at
        )
    return iter(sorted(groups.values(), key=len, reverse=True))


def _clique_among(places: list[int], terms: LinearTerms, exclusions: Exclusions) -> list[int]:
    literals: Ints = exclusions.literal[terms.var[places]]
    wanted, clique = set(literals.tolist()), []
    pairs = zip(places, literals.tolist(), strict=True)
    for at, literal in sorted(pairs, key=lambda pair: -len(exclusions.excluded_by(pair[1]) & wanted)):
        if literal in wanted:
            clique.append(at)
            wanted = wanted & exclusions.excluded_by(literal)
    return clique
