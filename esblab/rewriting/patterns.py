"""Compositions that are relaxed far better as one function, or as other functions of the same value."""

import math
from dataclasses import replace

import numpy as np

from esblab.functions import FUNCTIONS
from esblab.kernel.functions import behaviour
from esblab.model.expressions import (
    ABS,
    ONE,
    POWER,
    PRODUCT,
    QUOTIENT,
    VARIABLE_POWER,
    Node,
    Sum,
    kept_for,
    key_of,
    node_of,
    sole_node,
)
from esblab.model.numbers import plus, times
from esblab.model.written import WrittenProblem
from esblab.readers.nodes import Nodes, Terms
from esblab.rewriting.ranges import Ranges

NEAR = 1e-3
POWERS = (POWER, "real_power")


def with_patterns(problem: WrittenProblem) -> WrittenProblem:
    matcher = _Matcher(problem)
    for at, node in enumerate(problem.nodes):
        terms = matcher.match(node) or matcher.new.add(
            node.operation, matcher.sums(*node.operands), node.number
        )
        if list(terms.values()) != [1.0] or min(terms) >= ONE:
            terms = matcher.new.add(PRODUCT, [terms])
        matcher.new_key[key_of(at)] = min(terms)
    roots = [node_of(matcher.new_key[key_of(at)]) for at in problem.nonlinear.var.tolist()]
    nodes, roots = kept_for(matcher.new.all, roots, problem.num_variables)
    return replace(problem, nodes=nodes, nonlinear=problem.nonlinear._replace(var=np.array(roots, np.int64)))


class _Matcher:
    """It reads the old nodes, and answers with terms of the new ones."""

    def __init__(self, problem: WrittenProblem) -> None:
        self._old, self._ranges, self.new = problem.nodes, Ranges(problem), Nodes()
        self.new_key = [*range(problem.num_variables), *[ONE] * len(problem.nodes), ONE]

    def sums(self, *operands: Sum) -> list[Terms]:
        return [_total(*(({self.new_key[key]: coef}, 1.0) for key, coef in each)) for each in operands]

    def match(self, node: Node) -> Terms | None:
        first = node.operands[0]
        if node.operation == PRODUCT:
            factors = list(node.operands)
            return (
                self._signed_power(factors)
                or self._one_exp(factors)
                or self._perspective(factors)
                or self._near_xlogx(factors)
            )
        if node.operation in POWERS and node.number > 1 and (inner := self._sole(first, ABS)):
            (base,) = self.sums(*inner.operands)
            return (
                self.new.product([base, base])
                if node.number == 2
                else self.new.add("abs_power", [base], node.number)
            )
        if node.operation == QUOTIENT and (inner := self._sole(node.operands[1], "exp")):
            top, exponent = self.sums(first, *inner.operands)
            return self._times(self.new.add("exp", [_total((exponent, -1.0))]), top)
        if node.operation == VARIABLE_POWER and first == node.operands[1] and self._ranges.sign(first) == 1:
            return self.new.add("exp", [self.new.add("xlogx", self.sums(first))])
        return self._simpler_log(first) if node.operation == "log" else None

    def _sole(self, operand: Sum, *operations: str) -> Node | None:
        node = sole_node(self._old, operand)
        return node if node and node.operation in operations and operand[0][1] == 1 else None

    def _times(self, terms: Terms, *others: Terms) -> Terms:
        if len(others) == 1 and list(others[0]) == [ONE]:
            return _total((terms, others[0][ONE]))
        return self.new.product([terms, *others]) if others else terms

    def _signed_power(self, factors: list[Sum]) -> Terms | None:
        """x |x|^q."""
        for factor in factors:
            power = self._sole(factor, *POWERS)
            magnitude, exponent = (
                self._sole(power.operands[0] if power else factor, ABS),
                power.number if power else 1.0,
            )
            if magnitude is None or exponent + 1.0 <= 1.0:
                continue
            inside = magnitude.operands[0]
            for base in {inside, tuple((key, -coef) for key, coef in inside)}.intersection(factors):
                factors.remove(factor)
                factors.remove(base)
                return self._times(
                    self.new.add("signed_power", self.sums(base), exponent + 1.0), *self.sums(*factors)
                )
        return None

    def _one_exp(self, factors: list[Sum]) -> Terms | None:
        inner = [self._sole(factor, "exp") for factor in factors]
        exponents = self.sums(*(node.operands[0] for node in inner if node))
        if len(exponents) < 2:
            return None
        others = self.sums(*(factor for factor, node in zip(factors, inner, strict=True) if not node))
        return self._times(self.new.add("exp", [_total(*((each, 1.0) for each in exponents))]), *others)

    def _simpler_log(self, argument: Sum) -> Terms | None:
        if len(argument) == 2 and (ONE, 1.0) in argument:
            inner = self._sole(tuple(term for term in argument if term[0] != ONE), "exp")
            return inner and self.new.add("softplus", self.sums(*inner.operands))
        inner = self._sole(argument, QUOTIENT)
        if not inner or any(self._ranges.sign(each) != 1 for each in inner.operands):
            return None
        top, bottom = inner.operands
        above = {} if top == ((ONE, 1.0),) else self._simpler_log(top) or self.new.add("log", self.sums(top))
        return _total(
            (above, 1.0), (self._simpler_log(bottom) or self.new.add("log", self.sums(bottom)), -1.0)
        )

    def _near_xlogx(self, factors: list[Sum]) -> Terms | None:
        """In `x log(x + 1e-8)`, the factor is a multiple of the argument, and a rest that hardly counts."""
        for factor, with_log in (factors, factors[::-1]) if len(factors) == 2 else ():
            for key, coef in with_log:
                log = self._sole(((key, 1.0),), "log")
                if not (log and (ratio := _near_ratio(factor, log.operands[0]))):
                    continue
                own, argument, others = self.sums(
                    factor, *log.operands, tuple(each for each in with_log if each[0] != key)
                )
                rest = _total((own, 1.0), (argument, -ratio))
                parts = [(self.new.add("xlogx", [argument]), times(coef, ratio))]
                parts += [(self._times({self.new_key[key]: 1.0}, rest), coef)] if rest else []
                return _total(*parts, *([(self._times(own, others), 1.0)] if others else []))
        return None

    def _perspective(self, factors: list[Sum]) -> Terms | None:
        """t g(x / t), as the convex hull of a disjunction is written."""
        for scale, inside in (factors, factors[::-1]) if len(factors) == 2 else ():
            if any(key < ONE for key, _ in inside) and self._ranges.sign(scale) == 1:
                terms = self._times_scale(inside, scale, may_have_functions=True)
                if terms and min(terms) < ONE:
                    return terms
        return None

    def _times_scale(self, operand: Sum, scale: Sum, may_have_functions: bool) -> Terms | None:
        parts: list[tuple[Terms, float]] = []
        for key, coef in operand:
            node = self._old[node_of(key)] if key < ONE else None
            if key == ONE:
                parts.append((self.sums(scale)[0], coef))
            elif node and node.operation == QUOTIENT and node.operands[1] == scale:
                parts.append((self.sums(node.operands[0])[0], coef))
            elif node and may_have_functions and (name := _with_one_bend(node)):
                if (argument := self._times_scale(node.operands[0], scale, False)) is None:
                    return None
                parts.append((self.new.add(name, [argument, *self.sums(scale)], node.number), coef))
            else:
                return None
        return _total(*parts)


def _near_ratio(one: Sum, other: Sum) -> float | None:
    """About `one / other`, if that is nearly the same for each term but the constant."""
    tops, bottoms = ({key: coef for key, coef in each if key != ONE and coef} for each in (one, other))
    if not tops or tops.keys() != bottoms.keys():
        return None
    ratio, *others = (tops[key] / bottoms[key] for key in tops)
    constant = dict(one).get(ONE, 0.0) - ratio * dict(other).get(ONE, 0.0)
    is_near = all(abs(each - ratio) <= NEAR * abs(ratio) for each in others)
    return ratio if is_near and abs(constant) <= NEAR * max(map(abs, tops.values())) < math.inf else None


def _with_one_bend(node: Node) -> str | None:
    """The node's function, if that is convex or concave on its whole domain."""
    name = node.operation
    if name == POWER and (node.number % 1 or (node.number > 0 and node.number % 2 == 0)):
        name = "real_power" if node.number % 1 else "abs_power"
    if name not in FUNCTIONS or len(node.operands) > 1:
        return None
    return name if abs(behaviour(name, node.number, FUNCTIONS[name].domain)[3]) == 1 else None


def _total(*parts: tuple[Terms, float]) -> Terms:
    total: Terms = {}
    for terms, scale in parts:
        for key, coef in terms.items():
            total[key] = plus(total[key], times(scale, coef)) if key in total else times(scale, coef)
    return {key: coef for key, coef in total.items() if coef or key < ONE}
