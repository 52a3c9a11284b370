"""Checking a ray of a polynomial model, in the user's variables. After rewriting, it would be a curve.

Along a ray each row is a polynomial in t, with rational coefficients. Far out, its highest term decides.
"""

import math
from fractions import Fraction
from functools import reduce

import numpy as np
from numpy.polynomial.polynomial import polyadd, polymul

from esblab.model.arrays import Floats
from esblab.model.corrections import rounded_once
from esblab.model.expressions import ONE, POWER, PRODUCT, Sum, key_of, needed_by, node_of
from esblab.model.numbers import exact_value
from esblab.model.written import WrittenProblem

HIGHEST_DEGREE = 64
MOST_TERMS = 2000

Polynomial = np.ndarray  # of fractions, from the constant upwards


def is_small_polynomial(problem: WrittenProblem) -> bool:
    degrees: list[float] = []
    for operation, operands, number in problem.nodes:
        if operation != PRODUCT and not (operation == POWER and number >= 0 and number % 1 == 0):
            return False
        inner = (
            max((degrees[node_of(key)] if key < ONE else 1 for key, _ in each), default=0)
            for each in operands
        )
        degrees.append(sum(inner) * (number if operation == POWER else 1))
    size = problem.num_terms + sum(len(each) for node in problem.nodes for each in node.operands)
    return size <= MOST_TERMS and max(degrees, default=0) <= HIGHEST_DEGREE


def is_polynomial_ray(problem: WrittenProblem, start: Floats, direction: Floats) -> bool:
    """Whether all points far enough out are exactly feasible, and their objective has no limit.

    The direction is rational, so integer variables are whole again at regular steps.
    """
    if not (np.isfinite(start).all() and np.isfinite(direction).all()):
        return False
    start = np.where(problem.integer, np.rint(start), start)
    end = np.where(direction == 0, start, np.copysign(np.inf, direction))
    if ((end < problem.lower) | (end > problem.upper)).any():
        return False
    rows = _Rows(problem, start, direction)
    sign = -1 if problem.maximize else 1
    if _limit(rows.at_most(problem.num_constraints, sign)[1:]) >= 0:
        return False
    sides = rows.numbers.row_upper.tolist(), (-rows.numbers.row_lower).tolist()
    return all(
        _limit(polyadd(rows.at_most(row, sign), [-Fraction(side)])) <= 0
        for sign, of_sign in zip((1, -1), sides, strict=True)
        for row, side in enumerate(of_sign)
        if side < math.inf
    )


class _Rows:
    def __init__(self, problem: WrittenProblem, start: Floats, direction: Floats) -> None:
        self._problem, self.numbers = problem, rounded_once(problem)
        self._start, self._direction = start, direction
        self._known: dict[int, Polynomial] = {ONE: np.array([Fraction(1)])}

    def at_most(self, row: int, sign: int) -> Polynomial:
        """An upper bound on `sign` times the row, which allows for the rounding of its numbers."""
        problem, (of_linear, of_quadratic, absolute) = self._problem, self.numbers.row_errors
        total = np.array([Fraction(absolute[row])])
        linear, quadratic = self.numbers.linear, self.numbers.quadratic
        for _, var, coef in zip(*linear.where(linear.row == row), strict=True):
            term = Fraction(coef) * self._value(var)
            total = polyadd(total, sign * term + Fraction(of_linear[row]) * abs(term))
        for _, first, second, coef in zip(*quadratic.where(quadratic.row == row), strict=True):
            term = Fraction(coef) * polymul(self._value(first), self._value(second))
            total = polyadd(total, sign * term + Fraction(of_quadratic[row]) * abs(term))
        for at in (problem.nonlinear.row == row).nonzero()[0]:
            value = self._value(key_of(problem.nonlinear.var[at]))
            total = polyadd(total, sign * exact_value(problem.weights[at]) * value)
        return total

    def _value(self, key: int) -> Polynomial:
        if key >= 0:
            return np.array([Fraction(self._start[key]), Fraction(self._direction[key])])
        nodes = self._problem.nodes
        for at in needed_by(nodes, [node_of(key)]) if key not in self._known else ():
            if key_of(at) not in self._known:
                factors = [self._sum(each) for each in nodes[at].operands]
                is_power = nodes[at].operation == POWER
                self._known[key_of(at)] = reduce(
                    polymul, factors * int(nodes[at].number) if is_power else factors, self._known[ONE]
                )
        return self._known[key]

    def _sum(self, terms: Sum) -> Polynomial:
        parts = (exact_value(coef) * self._value(key) for key, coef in terms)
        return reduce(polyadd, parts, 0 * self._known[ONE])


def _limit(polynomial: Polynomial) -> Fraction:
    """A number with the polynomial's sign far out."""
    return next((coef for coef in polynomial[::-1] if coef), Fraction(0))
