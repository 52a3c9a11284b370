"""Making a leaf exact where its box is unbounded.

The engine forgives a reduced cost that is zero up to rounding. The checker does not: on an unbounded column,
any cost of the wrong sign ruins the bound. So some multipliers are corrected here, in rational arithmetic.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from esblab.certificates.leaves import Leaf, Term
from esblab.model import Problem
from esblab.model.arrays import Floats

MAX_ROUNDS = 12
MOST_BITS = 12_000  # of a multiplier, so that it stays within the checker's limit on digits

Monomial = tuple[int, ...]
Polynomial = dict[Monomial, Fraction]
End = Fraction | float  # a float only if it is infinite


class ExactModel:
    def __init__(self, minimisation: Problem, check_clock: Callable[[], None]) -> None:
        size = minimisation.num_variables
        self._problem, self._check_clock = minimisation, check_clock
        self._expressions: list[Polynomial] = [{(var,): Fraction(1)} for var in range(size)]
        self._expressions += [{} for _ in range(minimisation.num_constraints + 1)]
        for part in (minimisation.linear, minimisation.quadratic):
            for row, *variables, coef in zip(*(column.tolist() for column in part), strict=True):
                self._expressions[size + row][tuple(variables)] = Fraction(coef)
        self._objective = self._expressions[-1] | {(): Fraction(minimisation.constant)}

    def mend(self, leaf: Leaf, lower: Floats, upper: Floats) -> Leaf | None:
        """The leaf with multipliers that hold exactly, and a bound that may be slightly lower."""
        range_of = cache(lambda monomial: _range_of(monomial, lower, upper))
        polynomials = [self._multiplied_out(term) for term in leaf.terms]
        weights = [Fraction(term[0]) for term in leaf.terms]
        rest: Polynomial = defaultdict(Fraction)
        _add(rest, self._objective, Fraction(leaf.weight))
        for polynomial, weight in zip(polynomials, weights, strict=True):
            _add(rest, polynomial, -weight)

        cancelled: list[Monomial] = []
        for _ in range(MAX_ROUNDS):
            harmful = [each for each, coef in rest.items() if coef and _is_infinite(range_of(each)[coef < 0])]
            if not harmful:
                return self._finished(leaf, weights, rest, range_of)
            cancelled += harmful
            changes = self._solve(cancelled, rest, polynomials, weights)
            if changes is None:
                return None
            for at, change in changes.items():
                weights[at] += change
                _add(rest, polynomials[at], -change)
        return None

    def _solve(
        self, monomials: list[Monomial], rest: Polynomial, terms: list[Polynomial], weights: list[Fraction]
    ) -> dict[int, Fraction] | None:
        """Changes of the weights that cancel the rest's coefficients of these monomials."""
        right_side = -1  # its key in an equation; the other keys are the terms' places
        equations: dict[Monomial, dict[int, Fraction]] = {
            each: {right_side: rest[each]} for each in monomials
        }
        for at, polynomial in enumerate(terms):
            for monomial in polynomial.keys() & equations.keys():
                equations[monomial][at] = polynomial[monomial]
        sizes = [abs(float(weight)) for weight in weights]
        eliminated: list[tuple[int, dict[int, Fraction]]] = []
        for equation in sorted(equations.values(), key=len):
            self._check_clock()
            for pivot, earlier in eliminated:
                if factor := equation.pop(pivot, None):
                    for at, coef in earlier.items():
                        equation[at] = equation.get(at, 0) - factor * coef
            unknowns = [at for at, coef in equation.items() if coef and at != right_side]
            if unknowns:
                # The largest term changes least for its size, and so keeps its sign.
                pivot = max(unknowns, key=lambda at: sizes[at] * abs(float(equation[at])))
                divisor = equation.pop(pivot)
                if divisor.denominator.bit_length() > MOST_BITS:
                    return None
                eliminated.append((pivot, {at: coef / divisor for at, coef in equation.items() if coef}))
            elif equation[right_side]:
                return None
        changes: dict[int, Fraction] = {}
        for pivot, equation in reversed(eliminated):
            known = sum(coef * changes[at] for at, coef in equation.items() if at in changes)
            changes[pivot] = equation.get(right_side, Fraction(0)) - known
        return changes

    def _finished(
        self,
        leaf: Leaf,
        weights: list[Fraction],
        rest: Polynomial,
        range_of: Callable[[Monomial], tuple[End, End]],
    ) -> Leaf | None:
        pairs = list(zip(weights, leaf.terms, strict=True))
        if any(weight * Fraction(term[0]) < 0 and not self._is_equality(term) for weight, term in pairs):
            return None
        least = Fraction()
        for monomial, coef in rest.items():
            if coef:
                end = range_of(monomial)[0 if coef > 0 else 1]
                assert isinstance(end, Fraction)
                least += coef * end
        if not (leaf.weight or least > 0):
            return None
        bound = leaf.bound
        if leaf.weight and least < Fraction(leaf.weight) * Fraction(bound):
            bound = math.nextafter(float(least / Fraction(leaf.weight)), -math.inf)
        if all(weight == term[0] for weight, term in pairs):
            return leaf._replace(bound=bound)
        # The format has no fractions, so the whole inequality is multiplied by their denominator.
        scale = math.lcm(*(weight.denominator for weight in (Fraction(leaf.weight), *weights)))
        terms: list[Term] = [(int(scale * weight), *term[1:]) for weight, term in pairs if weight]
        weight = int(scale * Fraction(leaf.weight))
        is_short = all(int(term[0]).bit_length() <= MOST_BITS for term in (*terms, (weight,)))
        return Leaf(bound, weight, terms) if is_short else None

    def _is_equality(self, term: Term) -> bool:
        problem, row = self._problem, int(term[1]) - self._problem.num_variables
        return row >= 0 and problem.row_lower[row] == term[2] == problem.row_upper[row]

    def _multiplied_out(self, term: Term) -> Polynomial:
        """Without its weight."""
        first = self._expressions[int(term[1])] | {(): Fraction(-term[2])}
        if len(term) == 3:
            return first
        product: Polynomial = defaultdict(Fraction)
        _add(
            product, {tuple(sorted((*each, int(term[3])))): coef for each, coef in first.items()}, Fraction(1)
        )
        _add(product, first, Fraction(-term[4]))
        return product


def _add(total: Polynomial, part: Polynomial, factor: Fraction) -> None:
    if factor:
        for monomial, coef in part.items():
            total[monomial] += factor * coef


def _is_infinite(end: End) -> bool:
    return isinstance(end, float)


def _range_of(monomial: Monomial, lower: Floats, upper: Floats) -> tuple[End, End]:
    ends: list[list[End]] = [
        [end if math.isinf(end) else Fraction(end) for end in (float(lower[var]), float(upper[var]))]
        for var in monomial
    ]
    if len(ends) < 2:
        return (ends[0][0], ends[0][1]) if ends else (Fraction(1), Fraction(1))
    values = [one * other if one and other else Fraction(0) for one in ends[0] for other in ends[1]]
    if monomial[0] == monomial[1]:
        return max(min(values), Fraction(0)), max(values)
    return min(values), max(values)
