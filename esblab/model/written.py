"""A model as its author wrote it, where that is more than a QCQP. The solver rewrites it into one."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints, distinct, sum_by
from esblab.model.errors import ModelError
from esblab.model.evaluation import ALL_DIGITS, Evaluator, Undefined, as_decimal
from esblab.model.expressions import BEYOND_ALGEBRA, ONE, Node, key_of, needed_by, node_of
from esblab.model.numbers import residual
from esblab.model.problem import SLIGHT_RESIDUAL, Problem, plain_fields
from esblab.model.terms import LinearTerms

PARTS = 4  # doubles, for one value


class Condition(NamedTuple):
    """A constraint holds only where a binary variable has this value."""

    var: int
    value: bool


class _Point(NamedTuple):
    x: bytes
    extended: Floats  # the variables, then each row's nonlinear part as doubles that add up to it
    magnitudes: Floats  # by row, of the nonlinear terms
    undefined: dict[int, Undefined]  # by row


@dataclass(frozen=True, eq=False, repr=False)
class WrittenProblem(Problem):
    """Each row is the sum of its `linear`, `quadratic` and `nonlinear` terms. The variables are the user's.

    At a point where an expression is undefined, its row is NaN and the violation is infinite.
    """

    nodes: tuple[Node, ...] = ()
    nonlinear: LinearTerms = field(default_factory=LinearTerms.of)  # its `var` is a node's number
    conditions: dict[int, Condition] = field(default_factory=dict)  # by row
    rounded_weights: tuple[float, ...] = ()  # the coefficients of `nonlinear`, which may be `Rounded` here

    @cached_property
    def weights(self) -> list[float]:
        """Those, unless a program has changed `nonlinear`."""
        doubles = self.nonlinear.coef.tolist()
        return list(self.rounded_weights) if doubles == list(map(float, self.rounded_weights)) else doubles

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.nodes, float(np.abs(self.nonlinear.coef).max(initial=1.0)))

    @cached_property
    def beyond_algebra(self) -> list[str]:
        """The names of its functions and jumps. Without any, a QCQP with no link can stand for it."""
        return sorted({node.operation for node in self.nodes} & BEYOND_ALGEBRA)

    def __repr__(self) -> str:
        extras = f"{len(self.nonlinear.coef)} other terms, {len(self.conditions)} conditions"
        return f"Written{super().__repr__()[:-1]}, {extras})"

    def quadratic_rows(self) -> Flags:
        flags = super().quadratic_rows()
        flags[self.nonlinear.row] = flags[list(self.conditions)] = False
        return flags

    def activities(self, x: Floats) -> Floats:
        return self._flat.activities(self._at(x).extended)

    def magnitudes(self, x: Floats) -> Floats:
        return super().magnitudes(x) + self._at(x).magnitudes

    def objective(self, x: Floats) -> float:
        return self._flat.objective(self._at(x).extended)

    def slopes(self, x: Floats) -> tuple[Ints, Ints, Floats]:
        entries = list(self._nonlinear_slopes(self.nonlinear, x))
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        old_rows, old_columns, old_values = super().slopes(x)
        return (
            np.append(old_rows, rows.astype(np.int64)),
            np.append(old_columns, columns.astype(np.int64)),
            np.append(old_values, np.nan_to_num(values)),
        )

    def steepest_slope(self, x: Floats) -> float:
        entries = self._nonlinear_slopes(self.nonlinear.where(self.nonlinear.row == self.num_constraints), x)
        return max([super().steepest_slope(x), *(abs(slope) for _, _, slope in entries)])

    def excesses(self, x: Floats, tolerance: float = math.inf) -> tuple[Floats, Floats]:
        below, above = self._flat.excesses(self._at(x).extended, tolerance)
        idle = self._idle_rows(x)
        below[idle] = above[idle] = -np.inf
        return below, above

    def violation(self, x: Floats, tolerance: float = math.inf) -> float:
        return np.inf if self.undefined_rows(x) else super().violation(x, tolerance)

    def rough_excesses(self, x: Floats) -> tuple[Floats, Floats]:
        """In plain doubles, each constraint's violation and the size of its terms. NaN if it has no value."""
        values, (row, node, coef) = self.evaluator.in_doubles(x), self.nonlinear
        rough = (values[key_of(at)] for at in node.tolist())
        terms = coef * [math.nan if isinstance(value, Undefined) else value for value in rough]
        count = self.num_constraints + 1
        total = (super().activities(x) + sum_by(row, terms, count))[:-1]
        excess = np.maximum(self.row_lower - total, total - self.row_upper)
        excess[self._idle_rows(x)] = -np.inf
        return excess, (super().magnitudes(x) + sum_by(row, np.abs(terms), count))[:-1]

    def describe_violation(self, x: Floats) -> str:
        for row, undefined in self.undefined_rows(x).items():
            return f"{self.describe_row(row)} is undefined: {undefined.cause}"
        return super().describe_violation(x)

    def undefined_rows(self, x: Floats) -> dict[int, Undefined]:
        """A constraint whose condition is false need not be defined."""
        undefined = self._at(x).undefined
        return {row: undefined[row] for row in sorted(undefined.keys() - self._idle_rows(x))}

    def in_denominators(self) -> Flags:
        """The variables on which some denominator depends, or a function that may have a pole or a jump."""
        sums = [node.denominator for node in self.nodes if node.denominator]
        sums += [each for node in self.nodes if node.operation in BEYOND_ALGEBRA for each in node.operands]
        inner = needed_by(self.nodes, (node_of(key) for each in sums for key, _ in each if key < ONE))
        sums += [operand for at in inner for operand in self.nodes[at].operands]
        return np.isin(np.arange(self.num_variables), [key for each in sums for key, _ in each])

    def fingerprint(self) -> str:
        terms = [part.tolist() for part in self.nonlinear]
        content = super().fingerprint(), list(map(tuple, self.nodes)), terms, sorted(self.conditions.items())
        return hashlib.sha256(
            (repr(content) + "".join(map(repr, self.telling_residuals()))).encode()
        ).hexdigest()

    def telling_residuals(self) -> list[float]:
        """Those of the nodes' numbers that can matter. At a pole or a root's zero, even the least does."""
        found = []
        for node in self.nodes:
            edge = node.radicand or node.denominator or ()
            has_edge = len({coef > 0 for _, coef in edge}) > 1
            for operand in node.operands:
                least = 0.0 if has_edge and operand is edge else SLIGHT_RESIDUAL
                found += [rest for _, coef in operand if abs(rest := residual(coef)) > least]
        return found

    def validate(self) -> None:
        super().validate()
        for row in self.nonlinear.row[~np.isfinite(self.nonlinear.coef)][:1]:
            raise ModelError(f"{self.describe_row(row)} has a coefficient that is not finite")
        for row, (var, _) in self.conditions.items():
            if not (self.integer[var] and self.lower[var] >= 0 and self.upper[var] <= 1):
                name = self.variable_names[var]
                raise ModelError(f"the indicator {name!r} of {self.describe_row(row)} is not binary")

    def _idle_rows(self, x: Floats) -> list[int]:
        return [row for row, (var, value) in self.conditions.items() if (x[var] > 0.5) != value]

    def _nonlinear_slopes(self, terms: LinearTerms, x: Floats) -> Iterator[tuple[int, int, float]]:
        if len(terms.coef):
            wanted = needed_by(self.nodes, terms.var.tolist())
            of_nodes = self.evaluator.slopes(self.evaluator.in_doubles(x), wanted)
            for row, node, coef in zip(*(part.tolist() for part in terms), strict=True):
                for var, slope in of_nodes[key_of(node)].items():
                    yield row, var, coef * slope

    @cached_property
    def _flat(self) -> Problem:
        """With the rows' nonlinear parts as further variables, so that the exact sums of a QCQP serve."""
        row = distinct(self.nonlinear.row)
        columns = self.num_variables + np.arange(PARTS * len(row))
        rows = np.append(self.linear.row, row.repeat(PARTS))
        order = rows.argsort(kind="stable")
        coefs, columns = (
            np.append(self.linear.coef, np.ones(len(columns))),
            np.append(self.linear.var, columns),
        )
        if roundoff := self.valid_roundoff:
            roundoff = roundoff._replace(linear=np.append(roundoff.linear, np.zeros(PARTS * len(row)))[order])
        plain = Problem(**plain_fields(self))
        return replace(
            plain, linear=LinearTerms(rows[order], columns[order], coefs[order]), roundoff=roundoff
        )

    @cached_property
    def _decimal_weights(self) -> list[Decimal]:
        return list(map(as_decimal, self.weights))

    def _at(self, x: Floats) -> _Point:
        """The checks of one point come in a row, so the last point's values are kept."""
        last: _Point | None = self.__dict__.get("_last")
        if last is None or last.x != x.tobytes():
            last = self.__dict__["_last"] = self._evaluate(x)
        return last

    def _evaluate(self, x: Floats) -> _Point:
        values, undefined = self.evaluator.accurately(x), {}
        totals, magnitudes = defaultdict[int, Decimal](Decimal), [0.0] * (self.num_constraints + 1)
        terms = self.nonlinear.row.tolist(), self.nonlinear.var.tolist(), self._decimal_weights
        with localcontext(ALL_DIGITS):
            for row, node, weight in zip(*terms, strict=True):
                value = values[node]
                if isinstance(value, Undefined):
                    undefined[row], totals[row] = value, Decimal("NaN")
                else:
                    totals[row] += (term := weight * value)
                    magnitudes[row] += abs(float(term))
            parts = [part for row in sorted(totals) for part in _as_doubles(totals[row])]
        return _Point(x.tobytes(), np.concatenate((x, parts)), np.nan_to_num(magnitudes), undefined)


def _as_doubles(value: Decimal) -> Iterator[float]:
    for _ in range(PARTS):
        yield (part := float(value))
        value -= Decimal(part)
