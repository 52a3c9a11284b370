"""The exact check that a signed permutation maps a problem onto itself.

The problem is centred once, in whole numbers of any length. Each number then gets a small *code*: equal
numbers have equal codes, and opposite ones opposite codes. The check only compares codes.
"""

from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints, has_any
from esblab.model.problem import Problem
from esblab.model.terms import sorted_groups
from esblab.presolve.semidefinite import as_whole_numbers

INFINITE = 2**62  # a code
# Counted microseconds: fixed, and for each term.
CENTRING_WORK, CHECKING_WORK = (400, 2.0), (200, 0.15)


class Checker:
    def __init__(self, problem: Problem) -> None:
        self._problem, size = problem, problem.num_variables
        self.work = CENTRING_WORK[0] + CENTRING_WORK[1] * problem.num_terms
        is_rigid, ends = problem.is_linked, np.array((problem.lower, problem.upper))
        whole, unit = _finite_as_whole(ends)
        count = np.isfinite(ends).sum(0) * ~is_rigid
        self._centres, self._unit = whole.sum(0) * np.array([0, 2, 1], object)[count], 2 * unit
        self._centre_codes = _codes(self._centres)
        self._intervals = _interval_codes(2 * whole - self._centres, ends)
        self._kinds, self._is_rigid = problem.integer + 2 * is_rigid, is_rigid
        is_off_grid = problem.integer & (np.rint(ends) != ends).any(0)
        self._kinds[is_off_grid] = 4 + is_off_grid.nonzero()[0]

        self._terms, self._sides = _centred_rows(problem, self._centres, self._unit)
        errors = np.array(problem.row_errors)
        self._row_kinds = _codes(errors.ravel()).reshape(errors.shape)
        self._row_kinds[0, -1] = -1  # the objective is like no other row
        self._has_relative_error = (errors[:2] > 0).any(0)
        random = np.random.default_rng(0)
        self._keys = random.integers(2**62, size=size + 1) | 1
        self._code_keys = random.integers(2**62, size=np.abs(self._terms[3]).max(initial=0) + 1) | 1

    def centre(self, var: int) -> Fraction:
        return Fraction(self._centres[var], self._unit)

    def is_symmetry(self, images: Ints) -> bool:
        """`images` has the literal that takes the place of each centred variable."""
        targets, signs, size = images >> 1, 1 - 2 * (images & 1), len(images)
        self.work += CHECKING_WORK[0]
        if has_any(np.bincount(targets, minlength=size) != 1) or has_any(self._is_rigid & (signs < 0)):
            return False
        has_same_domains = (_oriented(self._intervals[:, targets], signs) == self._intervals).all()
        if not (has_same_domains and (self._kinds[targets] == self._kinds).all()):
            return False
        # A shift would turn the doubt about one coefficient into a doubt about others.
        is_shifted = self._centre_codes != signs * self._centre_codes[targets]
        if has_any(self._rows_with(is_shifted) & self._has_relative_error):
            return False
        return self._keeps_links(targets) and self._keeps_rows(np.append(targets, size), np.append(signs, 1))

    def _rows_with(self, is_chosen: Flags) -> Flags:
        (row, first, second, _), is_chosen = self._terms, np.append(is_chosen, False)
        found = np.zeros(self._problem.num_constraints + 1, bool)
        found[row[is_chosen[first] | is_chosen[second]]] = True
        return found

    def _keeps_links(self, targets: Ints) -> bool:
        if (links := self._problem.links) is None:
            return True
        self.work += len(links.kind)
        before, after = (
            Counter(zip(*(np.nan_to_num(part).tolist() for part in each), strict=True))
            for each in (links, links.renumbered(targets))
        )
        return before == after

    def _keeps_rows(self, targets: Ints, signs: Ints) -> bool:
        is_touched = self._rows_with(((targets != np.arange(len(targets))) | (signs < 0))[:-1])
        row, first, second, code = self._terms[:, is_touched[self._terms[0]]]
        self.work += CHECKING_WORK[1] * len(row)
        moved = targets[first], targets[second], code * signs[first] * signs[second]
        before = self._in_order(is_touched, row, first, second, code)
        return all(map(np.array_equal, before, self._in_order(is_touched, row, *moved)))

    def _in_order(
        self, is_used: Flags, row: Ints, first: Ints, second: Ints, code: Ints
    ) -> tuple[Ints, Ints]:
        """The rows and their terms, in an order and with signs that a hash of each row decides."""
        hashes = np.zeros(len(is_used), np.int64)
        np.add.at(
            hashes,
            row,
            np.sign(code) * self._code_keys[np.abs(code)] * self._keys[first] * self._keys[second],
        )
        signs = np.where(hashes < 0, -1, 1)
        signs[-1] = 1  # of the objective
        rows = np.vstack((self._row_kinds, _oriented(self._sides, signs), signs * hashes))[:, is_used]
        order, place = np.lexsort(rows), np.zeros(len(is_used), np.int64)
        place[is_used.nonzero()[0][order]] = np.arange(len(order))
        terms = np.array(
            (np.minimum(first, second), np.maximum(first, second), place[row], signs[row] * code)
        )
        size = len(self._keys)
        return rows[:, order], terms[:, ((terms[2] * size + terms[1]) * size + terms[0]).argsort()]


def _centred_rows(problem: Problem, centres: Any, unit: int) -> tuple[Ints, Ints]:
    """The terms' rows, variables and codes, and the sides' codes. A slope has `size` as a factor."""
    linear, (row, first, second, weight), size = problem.linear, problem.quadratic, problem.num_variables
    sides = np.array((np.append(problem.row_lower, -np.inf), np.append(problem.row_upper, np.inf)))
    whole, _ = _finite_as_whole(np.concatenate((linear.coef, weight, sides.ravel())))
    slopes, weights, whole_sides = np.split(whole, np.cumsum([len(linear.coef), len(weight)]))
    rows, variables = np.concatenate((linear.row, row, row)), np.concatenate((linear.var, first, second))
    parts = np.concatenate((slopes * unit, weights * centres[second], weights * centres[first]))
    order, starts = sorted_groups([rows, variables])
    codes, at = _codes(np.add.reduceat(parts[order], starts)), order[starts]
    slope_terms = np.array((rows[at], variables[at], np.full(len(at), size), codes))[:, codes != 0]
    constants = np.zeros(sides.shape[1], object)
    np.add.at(constants, linear.row, slopes * centres[linear.var] * unit)
    np.add.at(constants, row, weights * centres[first] * centres[second])
    side_codes = _interval_codes(whole_sides.reshape(2, -1) * unit**2 - constants, sides)
    return np.hstack((slope_terms, (row, first, second, _codes(weight)))), side_codes


def _finite_as_whole(values: Floats) -> tuple[Any, int]:
    """With 0 in place of infinity. A model has few distinct numbers, so only those are converted."""
    distinct, places = np.unique(np.where(np.isfinite(values), values, 0.0), return_inverse=True)
    whole, unit = as_whole_numbers(distinct)
    return whole[places].reshape(values.shape), unit


def _codes(values: Any) -> Ints:
    numbers, code_of = values.tolist(), {0: 0}
    for code, number in enumerate(sorted({*map(abs, numbers)} - {0}), 1):
        code_of[number], code_of[-number] = code, -code
    return np.array([code_of[number] for number in numbers], np.int64)


def _interval_codes(whole: Any, ends: Floats) -> Ints:
    codes = _codes(whole.ravel()).reshape(ends.shape)
    return np.where(np.isfinite(ends), codes, np.where(ends > 0, INFINITE, -INFINITE))


def _oriented(intervals: Ints, signs: Ints) -> Ints:
    return np.where(signs > 0, intervals, -intervals[::-1])
