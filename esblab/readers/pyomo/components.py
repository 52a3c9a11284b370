"""The active components of a Pyomo model, as the rows of a draft. The model is only read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core import Constraint, LogicalConstraint, Objective, SOSConstraint, Suffix, maximize
from pyomo.core import expr as pyomo_expr
from pyomo.core.expr.logical_expr import ImplicationExpression
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity

from esblab.model import OBJECTIVE, ModelError, Problem
from esblab.model.edits import distinct_names
from esblab.model.numbers import number
from esblab.model.written import Condition
from esblab.readers import logic
from esblab.readers.draft import Draft, unsupported
from esblab.readers.polynomial import Polynomial
from esblab.readers.pyomo.conditions import Conditions
from esblab.readers.pyomo.disjuncts import find_scopes
from esblab.readers.pyomo.expressions import Expressions
from esblab.readers.pyomo.logic import Propositions
from esblab.readers.source import quote

# Any other active component may constrain the model, so it is refused rather than skipped.
_UNDERSTOOD = {
    *("Block", "Var", "Constraint", "Objective", "Expression", "Param", "Set", "SetOf", "RangeSet", "Suffix"),
    *("BuildAction", "BuildCheck", "BooleanVar", "ExternalFunction", "Port", "ContinuousSet"),
    *("SOSConstraint", "Complementarity", "LogicalConstraint", "Disjunct", "Disjunction"),
}


class Converter:
    def __init__(self, model: Any) -> None:
        self.model, self.draft = model, Draft()
        self.draft.name = model.local_name.strip("'") if model.local_name != "unknown" else "model"
        self.indices: dict[int, int] = {}  # by a variable's id
        self.variables: dict[int, Any] = {}  # by index
        self.constraints: dict[int, Any] = {}  # by row
        self.scopes = find_scopes(model)
        self.scope = self.scopes[0]  # the one that is being read
        self.conditions = Conditions(self.draft, self.scopes, self._index_of)
        self.expressions = Expressions(self.draft.algebra, self._use)
        self.propositions = Propositions(self.draft.algebra, self.read, self._use)

    def convert(self) -> Problem:
        self._objective()
        for scope in self.scopes:
            self.scope, block = scope, scope.block
            if self.conditions.is_nested:  # a named expression that is remembered would hide its later uses
                self.expressions = Expressions(self.draft.algebra, self._use)
            self._refuse_other_components(block)
            for kind, add in (
                (Constraint, self._constraint),
                (SOSConstraint, self._sos),
                (Complementarity, self._complementarity),
                (Disjunction, self._disjunction),
                (LogicalConstraint, self._logical_constraint),
            ):
                for component in block.component_data_objects(kind, active=True):
                    with _evaluating(f"constraint {quote(component.name)}"):
                        add(component)
            self._sets_of_suffixes(block)
            for inner in scope.held:
                self.conditions.declare(inner)
        self.conditions.write()
        self._make_names_unique()
        return self.draft.build()

    def read(self, expression: Any) -> Polynomial:
        return self.expressions.read(expression)

    def _make_names_unique(self) -> None:
        """Another model's variable may have the name of one of this model's, which then keeps it."""
        names, top = self.draft.variable_names, self.model.model()
        if len(set(names)) == len(names):
            return
        own = {index for index, var in self.variables.items() if var.model() is top}
        order = sorted(range(len(names)), key=lambda index: index not in own)
        for index, name in zip(order, distinct_names([names[index] for index in order]), strict=True):
            names[index] = name

    def _refuse_other_components(self, block: Any) -> None:
        for kind in sorted(block.collect_ctypes(active=True), key=lambda kind: kind.__name__):
            is_misplaced = kind is Objective and block is not self.model
            if is_misplaced or kind.__name__ not in _UNDERSTOOD:
                for component in block.component_data_objects(kind, active=True):
                    feature = "is an objective in a disjunct" if is_misplaced else f"is a {kind.__name__}"
                    raise unsupported(f"component {quote(component.name)}", feature)

    def _objective(self) -> None:
        objectives = list(self.model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(quote(objective.name) for objective in objectives[:5])
            raise ModelError(f"the model has several active objectives ({names}): deactivate all but one")
        for objective in objectives:
            self.draft.maximize = objective.sense == maximize
            with _evaluating("the objective"):
                self.draft.add_polynomial(OBJECTIVE, self.read(objective.expr))

    def _new_row(self, name: str, low: float = -math.inf, high: float = math.inf) -> int:
        row = self.draft.add_constraint(name)
        self.draft.set_sides(row, low, high)
        self.conditions.note_row(row, self.scope)
        return row

    def _constraint(self, constraint: Any) -> None:
        if hasattr(constraint, "_complementarity"):
            raise ModelError(
                f"{quote(constraint.name)} was rewritten by mpec.nl: pass the model as it was before"
            )
        row = self._new_row(constraint.name, *_interval(constraint.lb, constraint.ub))
        self.constraints[row] = constraint
        self.draft.add_polynomial(row, self.read(constraint.body))

    def _sos(self, constraint: Any) -> None:
        self._add_sos(constraint.name, constraint.level, list(constraint.get_items()))

    def _sets_of_suffixes(self, block: Any) -> None:
        """AMPL's way: the variables with one `sosno` are a set, of type 2 if it is negative."""
        suffixes = [each for each in block.component_objects(Suffix, active=True)]
        weights = {id(var): ref for each in suffixes if each.local_name == "ref" for var, ref in _items(each)}
        sets: dict[float, list[tuple[Any, float]]] = {}
        for var, label in (item for each in suffixes if each.local_name == "sosno" for item in _items(each)):
            if label:
                sets.setdefault(label, []).append((var, weights.get(id(var), 0.0)))
        for label, members in sets.items():
            with _evaluating(f"the set with sosno {label}"):
                self._add_sos(f"sosno {label}", 1 if label > 0 else 2, members)

    def _add_sos(self, name: str, kind: int, members: list[tuple[Any, Any]]) -> None:
        if self.scope.switches():
            raise unsupported(f"constraint {quote(name)}", "is an SOS inside a disjunct")
        weighted = [(self.read(var), float(pyomo_expr.value(weight))) for var, weight in members]
        logic.set_sos(self.draft, self._new_row(name), kind, weighted)

    def _complementarity(self, pair: Any) -> None:
        """As in Pyomo: an equality stands alone, and otherwise the two parts have two sides in all."""
        parts = [pair._canonical_expression(argument) for argument in pair._args]
        for side, body in (part for part in parts if len(part) == 2):
            self.draft.add_polynomial(self._new_row(pair.name, *_interval(side, side)), self.read(body))
            return
        if sum(end is not None for low, _, high in parts for end in (low, high)) != 2:
            raise ModelError(f"the complementarity {quote(pair.name)} must have exactly two finite sides")
        (low, bounded, high), (floor, free, ceiling) = sorted(
            parts, key=lambda part: part[0] is None and part[2] is None
        )
        if (floor is None) != (ceiling is None):  # two inequalities: their slacks complement each other
            free = free - floor if ceiling is None else ceiling - free
            bounded, low, high = bounded - low if high is None else high - bounded, 0.0, None
        row = self._new_row(pair.name)
        logic.set_complementarity(self.draft, row, self.read(free), self.read(bounded), *_interval(low, high))

    def _disjunction(self, disjunction: Any) -> None:
        for disjunct in disjunction.disjuncts:
            indicator = disjunct.binary_indicator_var
            if not disjunct.active and not (indicator.fixed and indicator.value == 0):
                raise ModelError(
                    f"the disjunct {quote(disjunct.name)} of {quote(disjunction.name)} is deactivated, "
                    "but its indicator_var is not fixed to False"
                )
        chosen = [self.read(disjunct.binary_indicator_var) for disjunct in disjunction.disjuncts]
        row = self._new_row(disjunction.name, 1.0, 1.0 if disjunction.xor else math.inf)
        self.draft.add_polynomial(row, self.draft.algebra.apply("sum", chosen))

    def _logical_constraint(self, constraint: Any) -> None:
        statement, draft = constraint.expr, self.draft
        if (
            isinstance(statement, ImplicationExpression)
            and _is_comparison(statement.arg(1))
            and not self.scope.switches()
        ):
            test = self.propositions.score(statement.arg(0))
            if test.is_constant and test.constant < 1:
                return
            if test.is_constant or _is_literal(test):
                for low, body, high in _rows_of(statement.arg(1)):
                    row = self._new_row(constraint.name, low, high)
                    draft.add_polynomial(row, self.read(body))
                    for var, coef in test.linear.items():
                        draft.conditions[row] = Condition(var, coef > 0)
                return
        draft.add_polynomial(self._new_row(constraint.name, 1.0), self.propositions.score(statement))

    def _use(self, var: Any) -> int:
        self.conditions.note_use(var, self.scope)
        return self._index_of(var)

    def _index_of(self, var: Any) -> int:
        if id(var) not in self.indices:
            draft = self.draft
            index = self.indices[id(var)] = draft.add_variable(var.name, 0.0, 1.0, integer=True)
            self.variables[index] = var
            if var.is_logical_type():
                return index
            draft.integer[index] = not var.is_continuous()
            with _evaluating(draft.describe_variable(index)):
                draft.set_bounds(index, *_interval(var.lb, var.ub))
            if draft.integer[index] and not (var.is_integer() and (var.domain.bounds()[0] or 0) % 1 == 0):
                raise unsupported(draft.describe_variable(index), f"has the domain {var.domain}")
        return self.indices[id(var)]


@contextmanager
def _evaluating(subject: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise ModelError(f"{subject} cannot be evaluated: {error}") from None


def _interval(lower: Any, upper: Any) -> tuple[float, float]:
    low = -math.inf if lower is None else number(pyomo_expr.value(lower))
    return low, math.inf if upper is None else number(pyomo_expr.value(upper))


def _items(suffix: Any) -> Iterator[tuple[Any, Any]]:
    for component, value in suffix.items():
        for each in component.values() if component.is_indexed() else [component]:
            yield each, value


def _is_comparison(node: Any) -> bool:
    if isinstance(node, pyomo_expr.RangedExpression):
        return not any(node.strict)
    is_inequality = isinstance(node, pyomo_expr.InequalityExpression) and not node.strict
    return is_inequality or isinstance(node, pyomo_expr.EqualityExpression)


def _rows_of(comparison: Any) -> list[tuple[float, Any, float]]:
    """Each as its lower side, its body and its upper side."""
    if isinstance(comparison, pyomo_expr.RangedExpression):
        lower, body, upper = comparison.args
        if pyomo_expr.is_fixed(lower) and pyomo_expr.is_fixed(upper):
            low, high = _interval(lower, upper)
            return [(low, body, high)]
        return [(-math.inf, lower - body, 0.0), (-math.inf, body - upper, 0.0)]
    low = 0.0 if isinstance(comparison, pyomo_expr.EqualityExpression) else -math.inf
    return [(low, comparison.arg(0) - comparison.arg(1), 0.0)]


def _is_literal(test: Polynomial) -> bool:
    """A binary variable, or one minus it."""
    return test.is_quadratic and (test.constant, *test.linear.values()) in ((0, 1), (1, -1))
