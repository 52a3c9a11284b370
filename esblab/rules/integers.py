"""Reliability branching on integers (Achterberg, Koch and Martin 2005).

A variable is probed until its pseudocosts can be trusted. From then on, its score costs no LP.
"""

import numpy as np

from esblab.model.arrays import Ints
from esblab.rules.base import Branch, Node, gain

LOOKAHEAD = 4  # candidates in a row that do not beat the best, after which that one is taken
LEAST_GAIN = 1e-3  # of the average pseudocost, so that a side without a gain does not hide the other's


def branch_by_pseudocosts(node: Node, fractional: Ints, reliability: int) -> Branch | None:
    """None if a probe has tightened the node."""
    values, costs = node.point.take(fractional), node.pseudocosts
    fractions, least = values - np.floor(values), LEAST_GAIN * costs.average + 1e-12
    down, up = costs.of(fractional) + least
    scores = down * up * (fractions * (1 - fractions))
    best, best_score, fruitless = None, -1.0, 0
    for at in (-scores).argsort(kind="stable").tolist():
        var, value, score = fractional.item(at), values.item(at), scores.item(at)
        if not node.can_split(var, value):
            continue
        if costs.fewest_tries(var) < reliability:
            if (left := node.probe_left(var, value)) >= node.cutoff:
                node.raise_lower(var, value)
                return None
            if (right := node.probe_right(var, value)) >= node.cutoff:
                node.reduce_upper(var, value)
                return None
            fraction = fractions.item(at)
            score = (gain(node, left) + least * fraction) * (gain(node, right) + least * (1 - fraction))
        if score > best_score:
            best, best_score, fruitless = Branch(var, value), score, 0
        else:
            fruitless += 1
        if fruitless == LOOKAHEAD or not node.has_budget:
            break
    return best


def branch_in_order(node: Node, fractional: Ints) -> Branch | None:
    """Where no split moves the bound, scores are noise. One fixed order at least finishes what it begins."""
    branches = (Branch(var, node.point.item(var)) for var in fractional.tolist())
    return next((branch for branch in branches if node.can_split(*branch)), None)
