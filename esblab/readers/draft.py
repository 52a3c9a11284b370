"""A model while it is being read: a builder that refuses bad input where the line is still known."""

import math
from dataclasses import replace

import numpy as np

from esblab.model import OBJECTIVE, LinearTerms, Problem, ProblemBuilder, ReadError, WrittenProblem
from esblab.model.expressions import ONE, PRODUCT, kept_for, node_of
from esblab.model.numbers import plus, times
from esblab.model.problem import plain_fields
from esblab.model.written import Condition
from esblab.readers import limits, products
from esblab.readers.polynomial import Algebra, Factor, Polynomial
from esblab.readers.sides import RowConstants
from esblab.readers.source import quote


def unsupported(subject: str, feature: str) -> ReadError:
    return ReadError(f"{subject} {feature}, which esblab does not solve")


class Draft(ProblemBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.algebra = Algebra()
        self.notes: dict[str, str] = {}  # warnings for the user, one of each kind
        self._row_constants = RowConstants()
        self._far_polynomials: list[tuple[int, Polynomial]] = []  # they wait for their rows' sides
        self._large_products: list[tuple[int, Factor, Factor, float]] = []
        self._nonlinear: list[tuple[int, int, float]] = []  # row, node, coefficient
        self.conditions: dict[int, Condition] = {}  # by row
        self.start: dict[int, float] = {}  # by variable

    def describe_row(self, row: int) -> str:
        return "the objective" if row == OBJECTIVE else f"constraint {quote(self.constraint_names[row])}"

    def describe_variable(self, var: int) -> str:
        return f"variable {quote(self.variable_names[var])}"

    def add_variable(
        self, name: str, lower: float = 0.0, upper: float = math.inf, integer: bool = False
    ) -> int:
        if len(self.lower) >= limits.MAX_ENTITIES:
            raise limits.exceeded("variables", limits.MAX_ENTITIES)
        return super().add_variable(name, lower, upper, integer)

    def add_constraint(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> int:
        if len(self.row_lower) >= limits.MAX_ENTITIES:
            raise limits.exceeded("constraints", limits.MAX_ENTITIES)
        return super().add_constraint(name, lower, upper)

    def add_linear(self, row: int, var: int, coef: float) -> None:
        if not math.isfinite(coef):
            raise self.bad_coefficient(row, var, coef)
        if len(self._linear_coef) >= limits.MAX_TERMS:
            raise limits.exceeded("linear terms", limits.MAX_TERMS)
        ProblemBuilder.add_linear(self, row, var, coef)

    def add_quadratic(self, row: int, first: int, second: int, coef: float) -> None:
        if not math.isfinite(coef):
            raise self.bad_coefficient(row, first, coef)
        if len(self._quadratic_coef) >= limits.MAX_TERMS:
            raise limits.exceeded("quadratic terms", limits.MAX_TERMS)
        ProblemBuilder.add_quadratic(self, row, first, second, coef)

    def add_constant(self, row: int, value: float) -> None:
        """In a constraint it moves to the sides, which may be set later."""
        self._add_constant(row, value, value)

    def add_polynomial(self, row: int, polynomial: Polynomial) -> None:
        if polynomial.flaw:
            raise ReadError(f"{self.describe_row(row)} has {polynomial.flaw}")
        if polynomial.products or not polynomial.is_quadratic:
            self._row_constants.nonlinear_rows.add(row)
        if products.needs_many_digits(polynomial):  # a node keeps its numbers exactly
            self.add_polynomial(row, self.algebra.node(PRODUCT, [polynomial]))
        elif polynomial.is_quadratic:
            self._add_quadratic_expression(row, polynomial)
        else:
            self._add_as_written(row, polynomial)

    def set_bounds(self, var: int, lower: float | None = None, upper: float | None = None) -> None:
        if lower is not None:
            self.lower[var] = lower
        if upper is not None:
            self.upper[var] = upper
        if not (self.lower[var] < math.inf and self.upper[var] > -math.inf):
            raise ReadError(
                f"{self.describe_variable(var)} has the bounds [{self.lower[var]}, {self.upper[var]}]"
            )

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        if not (lower < math.inf and upper > -math.inf):
            raise ReadError(f"{self.describe_row(row)} has the bounds [{lower}, {upper}]")
        self.row_lower[row], self.row_upper[row] = lower, upper

    def make_binary(self, var: int) -> None:
        self.integer[var] = True
        self.set_bounds(var, max(self.lower[var], 0.0), min(self.upper[var], 1.0))

    def build(self) -> Problem:
        for row, polynomial in self._far_polynomials:
            (self._multiply_out if self._has_whole_sides(row) else self._add_as_written)(row, polynomial)
        self._far_polynomials = []
        while self._large_products:
            row, left, right, scale = self._large_products.pop()
            first, second = [[var] for var, _ in left], [var for var, _ in right]
            self.add_quadratic_arrays(row, first, second, *products.outer_product(left, right, scale))
        problem = self.build_with_sides(*self._row_constants.taken_off(self.row_lower, self.row_upper))
        if self.start:
            names = problem.variable_names
            problem = replace(problem, start={names[var]: value for var, value in self.start.items()})
        return self._with_expressions(problem) if self._nonlinear or self.conditions else problem

    def _add_constant(self, row: int, value: float, added: float) -> None:
        if not math.isfinite(value):
            raise ReadError(f"{self.describe_row(row)} has the constant {value}")
        if row == OBJECTIVE:
            self.constant = plus(self.constant, value)
        else:
            self._row_constants.add(row, value, added)

    def _add_quadratic_expression(self, row: int, polynomial: Polynomial) -> None:
        size = self.algebra.nodes.constant_of(polynomial.written) if polynomial.written else 0.0
        if (terms := products.longest_product(polynomial)) > products.LONG_PRODUCT:
            self.algebra.spend(terms)
            self._add_as_written(row, polynomial)
        elif size <= products.LARGEST_EXPANDED:
            self._multiply_out(row, polynomial)
        elif products.are_whole(size, polynomial.constant, *polynomial.linear.values()):
            self._far_polynomials.append((row, polynomial))
        else:
            self._add_as_written(row, polynomial)

    def _add_as_written(self, row: int, polynomial: Polynomial) -> None:
        for key, coef in self.algebra.as_written(polynomial).items():
            if key >= 0:
                self.add_linear(row, key, coef)
            elif key == ONE:
                self.add_constant(row, coef)
            else:
                self._nonlinear.append((row, node_of(key), coef))

    def _multiply_out(self, row: int, polynomial: Polynomial) -> None:
        for var, coef in polynomial.linear.items():
            self.add_linear(row, var, coef)
        for (left, right), scale in polynomial.products.items():
            self.algebra.spend(len(left) * len(right))
            if len(left) * len(right) > products.SMALL_PRODUCT:
                self._large_products.append((row, left, right, scale))
                continue
            for first, one in left:
                scaled = times(scale, one)
                for second, other in right:
                    self.add_quadratic(row, first, second, times(scaled, other))
        added = polynomial.constant if polynomial.written is None else polynomial.written.get(ONE, 0.0)
        self._add_constant(row, polynomial.constant, added)

    def _has_whole_sides(self, row: int) -> bool:
        """Then a polynomial of whole numbers can be multiplied out without rounding."""
        if row == OBJECTIVE:
            return products.are_whole(self.constant)
        sides = filter(math.isfinite, (self.row_lower[row], self.row_upper[row]))
        return products.are_whole(*sides, self._row_constants.totals.get(row, 0.0))

    def _with_expressions(self, problem: Problem) -> WrittenProblem:
        row, node, coef = np.array(self._nonlinear).reshape(-1, 3).T
        nodes, roots = kept_for(self.algebra.nodes.all, node.astype(int).tolist(), problem.num_variables)
        rows = self._rows(row.astype(np.int64))
        order = rows.argsort(kind="stable")
        written = WrittenProblem(
            **plain_fields(problem),
            nodes=nodes,
            nonlinear=LinearTerms(rows[order], np.array(roots, np.int64)[order], coef[order]),
            conditions=self.conditions,
            rounded_weights=tuple(self._nonlinear[at][2] for at in order.tolist()),
        )
        written.validate()
        return written

    def bad_coefficient(self, row: int, var: int, coef: float) -> ReadError:
        return ReadError(
            f"{self.describe_row(row)} has the coefficient {coef} on {self.describe_variable(var)}"
        )
