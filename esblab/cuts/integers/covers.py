"""Lifted cover cuts (Balas 1975), from an equation that is read as a knapsack of its binary terms.

A cover is a set of items that do not all fit. Another item counts for as many of them as it outweighs,
taking the heaviest first. The weights are rounded down to whole numbers, so that their sums are exact.
"""

import math

import numpy as np

from esblab.cuts.integers.builder import at_most, keep_terms, safe_coefficient, safe_side, turn, width_of
from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import compiled, inlined
from esblab.kernel.structs import Reals

UNITS = 2.0**30  # in the capacity
LEAST_EXCESS = 1e-5  # of the capacity: a set that nearly fits is no cover
LONGEST_KNAPSACK = 300  # items in use, since they are sorted by insertion


@inlined
def _is_item(b: Builder, term: int) -> bool:
    return term < b.num_integers and width_of(b, term) == 1.0


@compiled
def _make_knapsack(b: Builder, sign: float) -> float:
    """Leave the weights in `term_weight`, and return the capacity, or 0."""
    for term in range(b.num_terms):
        if sign * b.term_coef[term] * b.term_direction[term] < 0.0 and width_of(b, term) < math.inf:
            turn(b, term)
    capacity = safe_side(b, sign)
    for term in range(b.num_terms):
        weight = safe_coefficient(b, term, sign)
        if not weight >= 0.0:  # at its worst, this term makes so much room
            capacity = at_most(1.0, capacity - weight * width_of(b, term), 1e-15 * abs(capacity))
        b.term_weight[term] = weight if weight > 0.0 and _is_item(b, term) else 0.0
    if not 1e-6 < capacity < math.inf:
        return 0.0
    for term in range(b.num_integers):
        b.term_weight[term] = np.floor(min(b.term_weight[term] / capacity, 2.0) * UNITS)
    return (1.0 + LEAST_EXCESS) * UNITS  # the excess also covers the rounding of that quotient


@compiled
def _sort(b: Builder, count: int, keys: Reals) -> None:
    """The first of `term_order`, by falling keys."""
    order = b.term_order
    for at in range(1, count):
        term, place = order[at], at
        while place and keys[order[place - 1]] < keys[term]:
            order[place], place = order[place - 1], place - 1
        order[place] = term
        b.operations += at - place


@compiled
def _find_cover(b: Builder, capacity: float) -> int:
    """A minimal one of the items that the point uses most, in `term_order`. Returns its size, or 0."""
    order, weights, count, load = b.term_order, b.term_weight, 0, 0.0
    for term in range(b.num_integers):
        if weights[term] > 0.0 and b.term_value[term] > 1e-6 and count < LONGEST_KNAPSACK:
            order[count], count = term, count + 1
            b.term_work[term] = (b.term_value[term] - 1.0 - 1e-6) / weights[term]
    _sort(b, count, b.term_work)
    size = 0
    while load <= capacity:
        if size == count:
            return 0
        load, size = load + weights[order[size]], size + 1
    _sort(b, size, b.term_value)
    for at in range(size - 1, -1, -1):
        if load - weights[order[at]] > capacity:
            load, size = load - weights[order[at]], size - 1
            order[at] = order[size]
    return size


@compiled
def keep_cover(b: Builder, sign: float) -> bool:
    """It turns terms, so it is the last use of them."""
    capacity = _make_knapsack(b, sign)
    size = _find_cover(b, capacity) if capacity else 0
    if not size:
        return False
    order, weights, heaviest = b.term_order, b.term_weight, b.term_work
    _sort(b, size, weights)
    for at in range(size):
        heaviest[at] = weights[order[at]] + (heaviest[at - 1] if at else 0.0)
    for term in range(b.num_integers):
        outweighed = 0
        while outweighed < size and weights[term] >= heaviest[outweighed]:
            outweighed += 1
        weights[term] = outweighed
    for at in range(size):
        weights[order[at]] = 1.0
    return keep_terms(b, size - 1.0)
