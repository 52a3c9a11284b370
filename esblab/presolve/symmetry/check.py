"""The exact check that a signed permutation maps a problem onto itself."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from esblab.model.arrays import Ints
from esblab.model.clock import Clock
from esblab.model.problem import Problem

Exact = int | Fraction
Polynomial = dict[tuple[int, int], Any]  # by pair of variables, the lower first
ONE = -1  # in place of a variable
LONGEST_ROW = 30_000  # terms. Checking more would take half a second.
WORK_PER_TERM, WORK_PER_SHIFTED_TERM = 2.0, 8.0  # counted microseconds


class Checker:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._clock = clock
        self._problem, self._is_rigid, self.work = problem, problem.is_linked, 0.0
        self._polynomials: dict[int, Polynomial] = {}
        self._centred: dict[int, tuple[Exact, Any, Any]] = {}

    def centre(self, var: int) -> Exact:
        return self._centred_interval(var)[0]

    def is_symmetry(self, images: Ints) -> bool:
        """`images` has the literal that takes the place of each centred variable."""
        problem, size = self._problem, self._problem.num_variables
        if (np.bincount(images >> 1, minlength=size) != 1).any():
            return False
        is_moved = images != 2 * np.arange(size)
        moves = {}  # variable -> the sign, the variable and the shift that are put for it
        for var in is_moved.nonzero()[0].tolist():
            other, sign = int(images[var]) >> 1, 1 - 2 * (int(images[var]) & 1)
            if not self._has_same_domain(var, other, sign):
                return False
            moves[var] = sign, other, self.centre(var) - sign * self.centre(other)
        linear, quadratic = problem.linear, problem.quadratic
        is_touched = is_moved[quadratic.first] | is_moved[quadratic.second]
        rows = np.union1d(linear.row[is_moved[linear.var]], quadratic.row[is_touched]).tolist()
        return self._keeps_links(images >> 1) and self._keeps_rows(rows, moves)

    def _centred_interval(self, var: int) -> tuple[Exact, Any, Any]:
        if var not in self._centred:
            ends = [_exact(end.item(var)) for end in (self._problem.lower, self._problem.upper)]
            finite = [] if self._is_rigid[var] else [end for end in ends if abs(end) < math.inf]
            centre = Fraction(sum(finite), len(finite) or 1)
            self._centred[var] = centre, ends[0] - centre, ends[1] - centre
        return self._centred[var]

    def _has_same_domain(self, var: int, other: int, sign: int) -> bool:
        (centre, low, high), (other_centre, *ends) = map(self._centred_interval, (var, other))
        integer, is_rigid = self._problem.integer, self._is_rigid
        self.work += 4 * WORK_PER_SHIFTED_TERM
        return (
            sorted(sign * end for end in ends) == [low, high]
            and (integer[var], is_rigid[var]) == (integer[other], is_rigid[other])
            and not (is_rigid[var] and sign < 0)
            and not (integer[var] and (centre - sign * other_centre) % 1)
        )

    def _keeps_links(self, targets: Ints) -> bool:
        if (links := self._problem.links) is None:
            return True
        self.work += WORK_PER_TERM * len(links.kind)
        before, after = (
            Counter(zip(*(np.nan_to_num(part).tolist() for part in each), strict=True))
            for each in (links, links.renumbered(targets))
        )
        return before == after

    def _keeps_rows(self, rows: list[int], moves: dict[int, tuple[int, int, Exact]]) -> bool:
        moves = {var: (sign, other, _whole(shift)) for var, (sign, other, shift) in moves.items()}
        shifted = {var for var, (_, _, shift) in moves.items() if shift}
        before, after = Counter[Any](), Counter[Any]()
        for row in rows:
            self._clock.check()
            if len(polynomial := self._polynomial(row)) > LONGEST_ROW:
                return False
            is_shifted = bool(shifted) and any(x in shifted or y in shifted for x, y in polynomial)
            # A shift would turn the doubt about a coefficient into one about the others.
            if is_shifted and any(self._errors[row][:2]):
                return False
            self.work += len(polynomial) * (WORK_PER_SHIFTED_TERM if is_shifted else WORK_PER_TERM) + 10
            before[self._signature(row, polynomial)] += 1
            after[self._signature(row, _substituted(polynomial, moves, is_shifted))] += 1
        return before == after

    @cached_property
    def _errors(self) -> list[tuple[float, ...]]:
        return list(zip(*(part.tolist() for part in self._problem.row_errors), strict=True))

    def _polynomial(self, row: int) -> Polynomial:
        if row not in self._polynomials:
            linear, quadratic = (
                [part.tolist() for part in terms.where(slice(*terms.row.searchsorted((row, row + 1))))[1:]]
                for terms in (self._problem.linear, self._problem.quadratic)
            )
            polynomial = {(ONE, var): coef for var, coef in zip(*linear, strict=True)}
            polynomial |= {(x, y): coef for x, y, coef in zip(*quadratic, strict=True)}
            self._polynomials[row] = polynomial
        return self._polynomials[row]

    def _signature(self, row: int, polynomial: Polynomial) -> Any:
        """Equal for two rows that say the same, with the same allowance for presolve's rounding."""
        problem, terms = self._problem, dict(polynomial)
        if row == problem.num_constraints:
            return frozenset(terms.items()), "objective"
        low, high = problem.row_lower.item(row), problem.row_upper.item(row)
        if constant := terms.pop((ONE, ONE), 0):
            low, high = _exact(low) - constant, _exact(high) - constant
        if terms and terms[min(terms)] < 0:
            terms, low, high = {pair: -coef for pair, coef in terms.items()}, -high, -low
        return frozenset(terms.items()), low, high, self._errors[row]


def _substituted(
    polynomial: Polynomial, moves: dict[int, tuple[int, int, Exact]], is_shifted: bool
) -> Polynomial:
    """Without a shift only signs change, so doubles are exact."""
    found: Polynomial = defaultdict(int)
    for (x, y), coef in polynomial.items():
        (x_sign, x, x_shift), (y_sign, y, y_shift) = (moves.get(var, (1, var, 0)) for var in (x, y))
        coef = _exact(coef) if is_shifted else coef
        found[(x, y) if x <= y else (y, x)] += x_sign * y_sign * coef
        if x_shift or y_shift:
            found[ONE, x] += x_sign * y_shift * coef
            found[ONE, y] += y_sign * x_shift * coef
            found[ONE, ONE] += x_shift * y_shift * coef
    return {pair: coef for pair, coef in found.items() if coef}


def _exact(value: float) -> Any:
    """Whole numbers are far quicker than fractions. Infinity stays."""
    return int(value) if value.is_integer() else Fraction(value) if math.isfinite(value) else value


def _whole(value: Exact) -> Exact:
    return value.numerator if value.denominator == 1 else value
