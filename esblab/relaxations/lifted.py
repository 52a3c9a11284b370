"""A QCQP with a column for each product, so that all its rows are linear."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints, distinct, has_any, sum_by
from esblab.model.links import Links
from esblab.model.problem import Problem
from esblab.model.rounding import RowErrors, outwards
from esblab.model.terms import LinearTerms, Rows
from esblab.model.tolerances import PAD
from esblab.relaxations.covers import two_covers


class RowOrigins(NamedTuple):
    """A lifted row is `scale` times a row of the model. With a `var`, it is `scale (row - side) x[var]`."""

    row: Ints
    scale: Floats
    var: Ints  # or -1
    side: Floats


@dataclass(frozen=True, eq=False)
class Lifted:
    """Minimise `cost @ z + offset`, where column `num_variables + k` is `z[first[k]] * z[second[k]]`.

    An engine replaces each product by its McCormick rows on the box at hand.
    """

    num_variables: int
    lower: Floats
    upper: Floats
    integer: Flags
    first: Ints
    second: Ints
    under: Flags  # the model gains from a product's column being too small
    over: Flags  # the model gains from it being too large
    terms: LinearTerms
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    offset: float
    errors: RowErrors | None = None  # what presolve has rounded; every bound allows for it
    origins: RowOrigins | None = None  # only a certificate needs them
    links: Links | None = None  # the problem's own

    @property
    def num_columns(self) -> int:
        return len(self.cost)

    @property
    def row_errors(self) -> RowErrors:
        rows = len(self.row_lower)
        return RowErrors.none(rows) if self.errors is None else self.errors.for_rows(rows)

    def safe_rows(self, lower: Floats, upper: Floats) -> Rows:
        """The rows, widened by what their errors can come to in a box."""
        (row, var, coef), (linear, quadratic, absolute) = self.terms, self.row_errors
        relative = np.where(var < self.num_variables, linear[row], np.maximum(linear, quadratic)[row])
        errors = np.where(relative > 0, relative * np.abs(coef) * np.maximum(-lower, upper)[var], 0.0)
        doubt = 1.01 * (absolute[:-1] + sum_by(row, errors, len(self.row_lower)))
        return Rows(self.terms, outwards(self.row_lower, doubt, -1), outwards(self.row_upper, doubt, 1))

    @property
    def is_zero_row(self) -> Flags:
        """By row: it says that its terms are 0, and has no errors."""
        return (self.row_lower == 0) & (self.row_upper == 0) & self.row_errors.is_exact[:-1]

    def value_at_level(self, column: int, level: float) -> float:
        """The value of the objective's only column at which the objective is `level`, or just above it."""
        linear, quadratic, absolute = (part[-1] for part in self.row_errors)
        size = abs(level) + abs(self.offset) + absolute
        doubt = 2 * absolute + (PAD + 4 * max(linear, quadratic)) * size
        return float((level - self.offset + doubt) / self.cost[column])

    @property
    def units(self) -> Floats:
        """By variable: its width, if that is less than one."""
        width = (self.upper - self.lower)[: self.num_variables]
        return np.where((width > 0) & (width < 1), width, 1.0)

    @cached_property
    def factors(self) -> Ints:
        """The variables that occur in a product, or in a function."""
        return distinct(
            np.concatenate((self.first, self.second, *([self.links.inputs()] if self.links else [])))
        )

    @cached_property
    def nonconvex(self) -> Flags:
        """The products that tangents alone cannot enforce."""
        return (self.first != self.second) | self.over

    @cached_property
    def nonconvex_factors(self) -> Ints:
        return distinct(np.concatenate(self.pairs(self.nonconvex)))

    def pairs(self, chosen: Flags) -> tuple[Ints, Ints]:
        """The factors of the chosen products. Each input of a nonconvex link follows, as a square would."""
        first, second = self.first[chosen], self.second[chosen]
        if self.links is None:
            return first, second
        inputs = self.links.inputs(~self.links.is_convex)
        return np.append(first, inputs), np.append(second, inputs)

    @cached_property
    def whole_equalities(self) -> tuple[Ints, Floats]:
        """Equalities of integer columns, and for each a power of two that divides its side and coefficients.

        Their errors are too small to matter: the rows' values move in whole units.
        """
        is_whole = self.row_lower == self.row_upper
        is_whole[self.terms.row[~self.integer[self.terms.var]]] = False
        if not has_any(is_whole):
            return np.zeros(0, np.int64), np.zeros(0)
        (row, _, coef), errors = self.terms.where(is_whole[self.terms.row]), self.row_errors
        largest = np.zeros(len(is_whole))
        np.maximum.at(largest, row, np.abs(coef))
        unit = np.exp2(np.frexp(largest)[1] - 16.0)
        is_whole[row[coef % unit[row] != 0]] = False
        is_whole[is_whole] = self.row_lower[is_whole] % unit[is_whole] == 0
        is_whole &= (errors.linear + errors.quadratic == 0)[:-1]
        is_whole &= errors.absolute[:-1] < unit / 2
        return is_whole.nonzero()[0], unit[is_whole]

    @cached_property
    def covers(self) -> tuple[Flags, Flags]:
        """Two small and different sets of variables, each with a factor of every nonconvex product."""
        return two_covers(self.num_variables, *self.pairs(self.nonconvex))


class Relaxation(Protocol):
    def lift(self, problem: Problem) -> Lifted:
        """Lift a minimisation problem."""
