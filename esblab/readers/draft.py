"""A model while it is being read: a builder that refuses bad input where the line is still known."""

import math
from dataclasses import fields, replace

import numpy as np
from numpy.typing import ArrayLike

from esblab.model import OBJECTIVE, LinearTerms, Problem, ProblemBuilder, ReadError, WrittenProblem
from esblab.model.expressions import ONE, node_of
from esblab.model.written import Condition
from esblab.readers import limits
from esblab.readers.polynomial import Algebra, Factor, Polynomial
from esblab.readers.source import quote

_SMALL_PRODUCT = 16  # terms; larger products are faster in NumPy
_LARGEST_EXPANDED = 1e10  # a larger constant is rounded by more than the default feas_tol
_LARGEST_WHOLE = 2.0**52


def unsupported(subject: str, feature: str) -> ReadError:
    return ReadError(f"{subject} {feature}, which esblab does not solve")


class Draft(ProblemBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.algebra = Algebra()
        self.notes: dict[str, str] = {}  # warnings for the user, one of each kind
        self._row_constants: dict[int, float] = {}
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
        self._linear_index.extend((row, var))
        self._linear_coef.append(coef)

    def add_quadratic(self, row: int, first: int, second: int, coef: float) -> None:
        if not math.isfinite(coef):
            raise self.bad_coefficient(row, first, coef)
        if len(self._quadratic_coef) >= limits.MAX_TERMS:
            raise limits.exceeded("quadratic terms", limits.MAX_TERMS)
        self._quadratic_index.extend((row, first, second))
        self._quadratic_coef.append(coef)

    def add_linear_arrays(self, row: ArrayLike, var: ArrayLike, coef: ArrayLike) -> None:
        self._linear_index.frombytes(_interleave(row, var))
        self._linear_coef.frombytes(np.asarray(coef, np.float64).tobytes())

    def add_constant(self, row: int, value: float) -> None:
        """In a constraint it moves to the sides, which may be set later."""
        if not math.isfinite(value):
            raise ReadError(f"{self.describe_row(row)} has the constant {value}")
        if row == OBJECTIVE:
            self.constant += value
        elif value:
            self._row_constants[row] = self._row_constants.get(row, 0.0) + value

    def add_polynomial(self, row: int, polynomial: Polynomial) -> None:
        if polynomial.flaw:
            cause = f"it has {polynomial.flaw}, which esblab cannot rewrite"
            raise ReadError(f"{self.describe_row(row)} is not quadratic: {cause}")
        if polynomial.written is not None and (not polynomial.is_quadratic or self._loses_digits(polynomial)):
            for key, coef in polynomial.written.items():
                if key >= 0:
                    self.add_linear(row, key, coef)
                elif key == ONE:
                    self.add_constant(row, coef)
                else:
                    self._nonlinear.append((row, node_of(key), coef))
            return
        for var, coef in polynomial.linear.items():
            self.add_linear(row, var, coef)
        for (left, right), scale in polynomial.products.items():
            self.algebra.spend(len(left) * len(right))
            if len(left) * len(right) > _SMALL_PRODUCT:
                self._large_products.append((row, left, right, scale))
                continue
            for first, one in left:
                for second, other in right:
                    self.add_quadratic(row, first, second, scale * one * other)
        self.add_constant(row, polynomial.constant)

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
        while self._row_constants:
            row, constant = self._row_constants.popitem()
            self.set_sides(row, self.row_lower[row] - constant, self.row_upper[row] - constant)
        while self._large_products:
            self._expand(*self._large_products.pop())
        problem = super().build()
        if self.start:
            names = problem.variable_names
            problem = replace(problem, start={names[var]: value for var, value in self.start.items()})
        return self._with_expressions(problem) if self._nonlinear or self.conditions else problem

    def _loses_digits(self, polynomial: Polynomial) -> bool:
        """Whether multiplying out, as of `(x - 3e9)^2`, costs more than the tolerance."""
        size = self.algebra.nodes.constant_of(polynomial.written or {})
        if not _LARGEST_EXPANDED < size < math.inf:
            return False
        numbers = polynomial.constant, *polynomial.linear.values()
        return size > _LARGEST_WHOLE or not all(number % 1 == 0 for number in numbers)

    def _with_expressions(self, problem: Problem) -> WrittenProblem:
        row, node, coef = np.array(self._nonlinear).reshape(-1, 3).T
        nodes, roots = self.algebra.nodes.kept_for(node.astype(int).tolist(), problem.num_variables)
        rows = self._rows(row.astype(np.int64))
        order = rows.argsort(kind="stable")
        written = WrittenProblem(
            **{each.name: getattr(problem, each.name) for each in fields(Problem)},
            nodes=nodes,
            nonlinear=LinearTerms(rows[order], np.array(roots, np.int64)[order], coef[order]),
            conditions=self.conditions,
        )
        written.validate()
        return written

    def _expand(self, row: int, left: Factor, right: Factor, scale: float) -> None:
        (first, one), (second, other) = np.array(left).T, np.array(right).T
        self._quadratic_index.frombytes(_interleave(row, first[:, None], second))
        with np.errstate(all="ignore"):  # the problem's own check names what overflowed
            self._quadratic_coef.frombytes(np.outer(scale * one, other).tobytes())

    def bad_coefficient(self, row: int, var: int, coef: float) -> ReadError:
        return ReadError(
            f"{self.describe_row(row)} has the coefficient {coef} on {self.describe_variable(var)}"
        )


def _interleave(*indices: ArrayLike) -> bytes:
    return np.stack(np.broadcast_arrays(*(np.asarray(each, np.int64) for each in indices)), axis=-1).tobytes()
