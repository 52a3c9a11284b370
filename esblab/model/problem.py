"""A sparse QCQP, and the check of a point against it."""

import hashlib
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints, appended, has_any, largest, sum_by
from esblab.model.errors import ModelError
from esblab.model.links import Links
from esblab.model.rounding import ULP, RowErrors, exact_sum, product_parts
from esblab.model.roundoff import HUGE_SIDE, Roundoff, allowance
from esblab.model.terms import LinearTerms, QuadraticTerms, slope_places, slope_values

TRUSTED_ROUNDING = 1e-9  # a row whose sum may be further off is added up exactly
SLIGHT_RESIDUAL = 1e-7  # of a side. Models that differ by no more in it share a fingerprint.
TRUSTED_CANCELLATION = 1e-3  # an objective that is smaller beside its terms is added up exactly


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Optimise the objective subject to `row_lower <= rows <= row_upper` and `lower <= x <= upper`.

    The terms of row `num_constraints`, one past the last constraint, are the objective.
    Make one with `esblab.read`, `ProblemBuilder` or `Problem.from_matrices`.
    """

    variable_names: tuple[str, ...]
    lower: Floats
    upper: Floats
    integer: Flags
    constraint_names: tuple[str, ...]
    row_lower: Floats
    row_upper: Floats
    linear: LinearTerms
    quadratic: QuadraticTerms
    constant: float = 0.0
    maximize: bool = False
    name: str = "model"
    errors: RowErrors | None = None  # from presolve on, they replace the roundoff
    roundoff: Roundoff | None = field(default=None, kw_only=True)  # left by reading and rewriting
    links: Links | None = field(default=None, kw_only=True)  # only rewriting makes them
    # Values by name, from which the search for solutions starts. They need not be feasible or complete.
    start: Mapping[str, float] | None = field(default=None, kw_only=True)

    @staticmethod
    def from_matrices(*args: Any, **kwargs: Any) -> "Problem":
        """Optimise `x'Qx + c'x + constant` with `row_lower[i] <= x' row_Q[i] x + A[i] x <= row_upper[i]`.

        There is no factor 1/2, and a matrix need not be symmetric. `row_Q` is a list with None for linear
        rows, or a dict by row number. One number serves as a bound for all. `integer` has one flag a
        variable. The other keywords are `lower`, `upper`, `maximize`, `variable_names` and `name`.
        """
        from esblab.model.matrix_input import problem_fields  # SciPy takes long to load

        problem = Problem(**problem_fields(*args, **kwargs))
        problem.validate()
        return problem

    @property
    def num_variables(self) -> int:
        return len(self.lower)

    @property
    def num_constraints(self) -> int:
        return len(self.row_lower)

    @property
    def num_terms(self) -> int:
        return len(self.linear.coef) + len(self.quadratic.coef)

    @property
    def is_nonlinear(self) -> bool:
        return bool(len(self.quadratic.coef) or self.links)

    @property
    def is_linked(self) -> Flags:
        """By variable. No reduction may move, scale or remove such a variable, or take it for a free one."""
        flags = np.zeros(self.num_variables, bool)
        if self.links:
            flags[self.links.result] = flags[self.links.inputs()] = True
        return flags

    @property
    def row_errors(self) -> RowErrors:
        rows = self.num_constraints
        return RowErrors.none(rows) if self.errors is None else self.errors.for_rows(rows)

    @property
    def valid_roundoff(self) -> Roundoff | None:
        """None also if a program has added or dropped terms or rows, and so made the numbers its own."""
        if self.roundoff is None:
            return None
        linear, quadratic, _, doubt, _ = self.roundoff
        sizes = len(self.linear.coef), len(self.quadratic.coef), self.num_constraints + 1
        return self.roundoff if sizes == (len(linear), len(quadratic), len(doubt)) else None

    def sides_and_constant(self) -> Floats:
        """The lower sides and the upper ones, each followed by the objective's constant."""
        return np.array((appended(self.row_lower, self.constant), appended(self.row_upper, self.constant)))

    def side_residuals(self) -> Floats:
        """What those lack of the written model's."""
        sides, roundoff = self.sides_and_constant(), self.valid_roundoff
        return np.where(np.isfinite(sides), sides, 0.0) * (0.0 if roundoff is None else roundoff.sides)

    def allowances(self) -> Floats:
        """By how much more than the tolerance a solution may miss each lower side, and each upper one."""
        own, roundoff = allowance(np.array((self.row_lower, self.row_upper))), self.valid_roundoff
        return own if roundoff is None else np.minimum(own, roundoff.allowances)

    def __repr__(self) -> str:
        return (
            f"Problem({self.name!r}: {self.num_variables} variables ({self.integer.sum()} integer), "
            f"{self.num_constraints} constraints, {len(self.quadratic.coef)} quadratic terms)"
        )

    def describe_row(self, row: int) -> str:
        return (
            "the objective" if row == self.num_constraints else f"constraint {self.constraint_names[row]!r}"
        )

    def starting_point(self) -> Floats | None:
        """`start` by variable. One that it leaves out is as near to zero as its bounds allow."""
        if not self.start:
            return None
        values = np.array([self.start.get(name, 0.0) for name in self.variable_names], float)
        return np.where(np.isfinite(values), values, 0.0).clip(self.lower, self.upper)

    def quadratic_rows(self) -> Flags:
        """The rows that always apply, and have no terms but the linear and quadratic ones."""
        return np.ones(self.num_constraints + 1, bool)

    def activities(self, x: Floats) -> Floats:
        """The value of every constraint, then of the objective without its constant."""
        return self._row_sums(*self._term_values(x))

    def magnitudes(self, x: Floats) -> Floats:
        """The same with every term counted as positive."""
        return self._row_sums(*map(np.abs, self._term_values(x)))

    def objective(self, x: Floats) -> float:
        """Right to twelve digits, however much its terms cancel."""
        (_, var, coef), (_, first, second, weight) = self._objective_terms()
        values = np.concatenate((coef * x[var], weight * x[first] * x[second]))
        constants = [self.constant]
        if roundoff := self.valid_roundoff:
            shares = [
                part[len(part) - len(own) :] for part, own in zip(roundoff, (coef, weight), strict=False)
            ]
            constants += [self.constant * roundoff.sides[0, -1], float(values @ np.concatenate(shares))]
        value = exact_sum([*values.tolist(), *constants])
        if abs(value) >= TRUSTED_CANCELLATION * np.abs(values).sum():
            return value
        return exact_sum([*_exact_terms(*self._objective_terms(), x).ravel().tolist(), *constants])

    def slopes(self, x: Floats) -> tuple[Ints, Ints, Floats]:
        """The rows, variables and values of the Jacobian's entries. Entries at one place add up."""
        return *slope_places(self.linear, self.quadratic), slope_values(self.linear, self.quadratic, x)

    def steepest_slope(self, x: Floats) -> float:
        """The largest slope of any one term of the objective."""
        return largest(np.abs(slope_values(*self._objective_terms(), x)))

    def violation(self, x: Floats, tolerance: float = math.inf) -> float:
        """The largest absolute violation of a bound, an integrality or a constraint.

        With `tolerance`, rounding never puts the result on the wrong side of it.
        """
        if np.count_nonzero(np.isfinite(x)) < len(x):
            return np.inf
        below, above = self.excesses(x, tolerance)
        excess = np.maximum(below, above)
        of_rows = largest(excess)
        if of_rows != 0:
            # Only a huge side has an allowance, and none matters if the worst row has none.
            worst = excess.argmax()
            side = self.row_lower[worst] if below[worst] > above[worst] else self.row_upper[worst]
            if math.isnan(of_rows) or abs(side) > HUGE_SIDE:
                of_rows = largest(self._row_violations(below, above))
        of_links = self.links.violation(x) if self.links else 0.0
        return max(of_rows, largest(self._variable_violations(x)), of_links)

    def excesses(self, x: Floats, tolerance: float = math.inf) -> tuple[Floats, Floats]:
        """How far each constraint lies below its lower side, and above its upper one."""
        terms = self._term_values(x)
        value = self._row_sums(*terms)[:-1]
        below, above = self._as_written(self.row_lower - value, value - self.row_upper, terms)
        rows, count = np.concatenate((self.linear.row, self.quadratic.row)), len(value) + 1
        magnitudes = np.bincount(rows, np.abs(np.concatenate(terms)), count)
        rounding = (ULP * (np.bincount(rows, minlength=count) + 4) * magnitudes)[:-1]
        worst = np.maximum(below, above)
        is_unsure = np.abs(worst - tolerance) <= rounding
        # Huge terms that cancel can hide any violation.
        if has_any(is_coarse := rounding > TRUSTED_ROUNDING):
            is_unsure |= is_coarse & (np.abs(worst) < 1e3 * rounding + 1e-3)
        if has_any(is_unsure):
            below[is_unsure], above[is_unsure] = self.exact_excesses(is_unsure, x)
        return below, above

    def describe_violation(self, x: Floats) -> str:
        """Name the worst violation at `x`."""
        of_variables, of_rows = self._variable_violations(x), self._row_violations(*self.excesses(x))
        if of_rows.max(initial=0.0) > of_variables.max(initial=0.0):
            return f"{self.describe_row(int(of_rows.argmax()))} is violated by {of_rows.max():.3g}"
        worst = int(of_variables.argmax())
        return (
            f"variable {self.variable_names[worst]!r} = {x[worst]:.10g} misses its bounds "
            f"or integrality by {of_variables[worst]:.3g}"
        )

    def fingerprint(self) -> str:
        """A hash of the mathematical content. Names play no part."""
        digest = hashlib.sha256(repr((bool(self.maximize), float(self.constant) + 0.0)).encode())
        arrays = (self.lower, self.upper, self.integer, self.row_lower, self.row_upper)
        for array in (*arrays, *self.linear, *self.quadratic):
            digest.update(len(array).to_bytes(8, "little"))
            digest.update((array.astype("<f8") + 0.0).tobytes())  # adding zero turns -0.0 into 0.0
        for array in self.links or ():
            digest.update(array.astype("<f8").tobytes())
        if (np.abs(residuals := self.side_residuals()) > SLIGHT_RESIDUAL).any():
            digest.update((residuals.astype("<f8") + 0.0).tobytes())
        return digest.hexdigest()

    def validate(self) -> None:
        """Raise `ModelError` for what no solver can read: NaN, infinite coefficients, repeated names."""
        self._validate_indices()
        for terms in (self.linear, self.quadratic):
            for at in np.flatnonzero(~np.isfinite(terms.coef))[:1]:
                raise ModelError(
                    f"{self.describe_row(terms.row[at])} has the coefficient {terms.coef[at]} "
                    f"on variable {self.variable_names[int(terms[1][at])]!r}"
                )
        if not np.isfinite(self.constant):
            raise ModelError(f"the objective has the constant {self.constant}")
        for kind, names, low, high in (
            ("variable", self.variable_names, self.lower, self.upper),
            ("constraint", self.constraint_names, self.row_lower, self.row_upper),
        ):
            for at in np.flatnonzero(~((low < np.inf) & (high > -np.inf)))[:1]:
                raise ModelError(f"{kind} {names[at]!r} has the bounds [{low[at]}, {high[at]}]")
        known = set(self.variable_names)
        for name, value in (self.start or {}).items():
            if name not in known:
                raise ModelError(f"the starting point has a value for {name!r}, which is no variable")
            if not isinstance(value, Real):
                raise ModelError(f"the starting point has the value {value!r} for {name!r}")
        if len(known) < self.num_variables:
            raise ModelError(f"two variables are named {Counter(self.variable_names).most_common(1)[0][0]!r}")

    def _validate_indices(self) -> None:
        """Compiled code checks none, and a program may have put the arrays together itself."""
        linear, quadratic = self.linear, self.quadratic
        for group in (
            (self.lower, self.upper, self.integer),
            (self.row_lower, self.row_upper),
            linear,
            quadratic,
        ):
            if len({len(array) for array in group}) > 1:
                raise ModelError("the problem has arrays of bounds or of terms that differ in length")
        for kind, indices, count in (
            ("row", np.concatenate((linear.row, quadratic.row)), self.num_constraints + 1),
            ("variable", np.concatenate((linear.var, quadratic.first, quadratic.second)), self.num_variables),
        ):
            for index in indices[(indices < 0) | (indices >= count)][:1]:
                raise ModelError(f"a term has the {kind} {index}, which does not exist")

    def _term_values(self, x: Floats) -> tuple[Floats, Floats]:
        linear, quadratic = self.linear, self.quadratic
        return linear.coef * x[linear.var], quadratic.coef * x[quadratic.first] * x[quadratic.second]

    def _row_sums(self, linear: Floats, quadratic: Floats) -> Floats:
        rows = self.num_constraints + 1
        return sum_by(self.linear.row, linear, rows) + sum_by(self.quadratic.row, quadratic, rows)

    def _objective_terms(self) -> tuple[LinearTerms, QuadraticTerms]:
        linear, quadratic, row = self.linear, self.quadratic, self.num_constraints
        return (
            linear.where(slice(int(linear.row.searchsorted(row)), None)),
            quadratic.where(slice(int(quadratic.row.searchsorted(row)), None)),
        )

    def exact_excesses(self, chosen: Flags, x: Floats) -> Floats:
        """`excesses` of the chosen constraints, added up exactly and rounded once."""
        is_chosen, rows = appended(chosen, False), chosen.nonzero()[0]
        linear = self.linear.where(is_chosen[self.linear.row])
        quadratic = self.quadratic.where(is_chosen[self.quadratic.row])
        term_rows = np.concatenate((linear.row, quadratic.row))
        order = term_rows.argsort(kind="stable")
        parts = _exact_terms(linear, quadratic, x)[order]
        flat, ends = parts.ravel().tolist(), (4 * term_rows[order].searchsorted(rows, "right")).tolist()
        sides = self.row_lower[rows].tolist(), self.row_upper[rows].tolist()
        excesses = [
            (-exact_sum([*flat[start:end], -low]), exact_sum([*flat[start:end], -high]))
            for start, end, low, high in zip([0, *ends], ends, *sides, strict=False)
        ]
        below, above = np.array(excesses).reshape(-1, 2).T
        return np.array(self._as_written(below, above, self._term_values(x), chosen))

    def _as_written(
        self, below: Floats, above: Floats, terms: tuple[Floats, Floats], chosen: Flags | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """The chosen constraints' excesses, corrected by the roundoff. Its own error adds to them."""
        roundoff = self.valid_roundoff
        if roundoff is None:
            return below, above
        linear, quadratic = terms[0] * roundoff.linear, terms[1] * roundoff.quadratic
        of_sides = self.side_residuals()
        correction = (of_sides - self._row_sums(linear, quadratic)) * [[1.0], [-1.0]]
        correction += 4 * ULP * (np.abs(of_sides) + self._row_sums(np.abs(linear), np.abs(quadratic)))
        return below + correction[0, :-1][chosen], above + correction[1, :-1][chosen]

    def _row_violations(self, below: Floats, above: Floats) -> Floats:
        of_lower, of_upper = self.allowances()
        violations = np.maximum(below - of_lower, above - of_upper)
        violations[np.isnan(violations)] = np.inf  # an overflow
        return violations

    def _variable_violations(self, x: Floats) -> Floats:
        outside = np.maximum(self.lower - x, x - self.upper)
        return (
            np.maximum(outside, np.abs(x - np.rint(x)) * self.integer) if has_any(self.integer) else outside
        )


def plain_fields(problem: Problem) -> dict[str, Any]:
    """Without those that a subclass adds."""
    return {each.name: getattr(problem, each.name) for each in fields(Problem)}


def _exact_terms(linear: LinearTerms, quadratic: QuadraticTerms, x: Floats) -> Floats:
    """Each term's value at `x`, as four numbers that add up to it exactly."""
    with np.errstate(all="ignore"):
        return product_parts(
            np.concatenate((linear.coef, quadratic.coef)),
            x[np.concatenate((linear.var, quadratic.first))],
            np.concatenate((np.ones(len(linear.var)), x[quadratic.second])),
        )
