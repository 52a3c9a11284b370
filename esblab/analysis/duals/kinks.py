"""A smooth stand-in for a model's expressions near one point.

A tie in `abs`, `min` or `max` becomes a new variable that equals each tied operand.
An operand at a jump, at a slope without limit, or at an SOS's zero is held there, like an integer variable.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esblab.functions import FUNCTIONS
from esblab.model import LinearTerms, Problem, WrittenProblem
from esblab.model.arrays import Flags, Floats, Ints
from esblab.model.evaluation import Undefined, terms_of
from esblab.model.expressions import (
    ABS,
    FLOOR,
    MAX,
    MIN,
    ONE,
    POWER,
    PRODUCT,
    SOS,
    STEP,
    VARIABLE_POWER,
    Node,
    Sum,
    key_of,
    needed_by,
)

NEAR = 1e-6  # of an operand's terms, or of 1: so near to a kink, it counts as on it
NEAR_EDGE = 1e-9  # the same for a domain's edge, where a small value may well be meant
HELD = -1


class Smoothed(NamedTuple):
    """Its new rows are equalities, and are numbered on from the objective. Only `problem.slopes` is valid."""

    problem: Problem
    x: Floats  # with the new variables
    misses: Floats  # by new row: what its value lacks
    ties: Ints  # by new row: the variable of its tie, or HELD


def smoothed(problem: Problem, x: Floats, rows: Flags) -> Smoothed:
    """`rows` are those that matter, with the objective last."""
    if not isinstance(problem, WrittenProblem):
        return Smoothed(problem, x, np.zeros(0), np.zeros(0, np.int64))
    values, nodes, terms = problem.evaluator.in_doubles(x), list(problem.nodes), problem.nonlinear
    terms, point = terms.where(rows[terms.row]), x.tolist()
    added: list[tuple[Sum, float, int]] = []
    for at in needed_by(problem.nodes, terms.var.tolist()):
        node, value = nodes[at], values[key_of(at)]
        keys = (key for operand in node.operands for key, _ in operand)
        if isinstance(value, Undefined) or any(isinstance(values[key], Undefined) for key in keys):
            continue
        if len(tied := _tied(node, value, values)) > 1:
            var = len(point)
            added += [((*each, (var, -1.0)), value - sum(terms_of(each, values)), var) for each in tied]
            point.append(value)
            nodes[at] = Node(PRODUCT, (((var, 1.0),),))
        elif held := _held(node, values):
            added += [(operand, 0.0, HELD) for operand in held]
            nodes[at] = Node(PRODUCT, (((ONE, value),),))
    places = np.arange(len(added))
    new_terms = len(rows) + places, len(nodes) + places, np.ones(len(added))
    nonlinear = LinearTerms._make(map(np.concatenate, zip(terms, new_terms, strict=True)))
    nodes += [Node(PRODUCT, (operand,)) for operand, _, _ in added]
    return Smoothed(
        replace(problem, nodes=tuple(nodes), nonlinear=nonlinear),
        np.array(point),
        np.array([miss for _, miss, _ in added], float),
        np.array([tie for _, _, tie in added], np.int64),
    )


def _tied(node: Node, value: float, values: list[float]) -> list[Sum]:
    operands = list(node.operands) if node.operation in (ABS, MIN, MAX) else []
    if node.operation == ABS:
        operands.append(tuple((key, -coef) for key, coef in operands[0]))
    return [operand for operand in operands if _is_near(operand, values, value, NEAR)]


def _held(node: Node, values: list[float]) -> list[Sum]:
    first = node.operands[0]
    if node.operation == SOS:
        return [member for member in node.operands if _is_near(member, values, 0.0, NEAR)]
    if node.operation in (FLOOR, STEP):
        jump = float(np.rint(sum(terms_of(first, values)))) if node.operation == FLOOR else 0.0
        return [first] * _is_near(first, values, jump, NEAR)
    if not _is_steep_at_zero(node):
        return []
    operands = [first] if node.operation == VARIABLE_POWER else node.operands
    return [operand for operand in operands if _is_near(operand, values, 0.0, NEAR_EDGE)]


def _is_steep_at_zero(node: Node) -> bool:
    if function := FUNCTIONS.get(node.operation):
        has_value = math.isfinite(function.at(0.0, node.number))
        return has_value and not math.isfinite(function.slope(np.float64(0.0), node.number))
    return node.operation == VARIABLE_POWER or (node.operation == POWER and 0 < node.number < 1)


def _is_near(operand: Sum, values: list[float], target: float, share: float) -> bool:
    terms = terms_of(operand, values)
    return abs(sum(terms) - target) <= share * max([1.0, *map(abs, terms)])
