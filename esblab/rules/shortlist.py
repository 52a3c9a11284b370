"""Which few variables to probe, where far more are violated than a node can afford to.

Most violated products do not hold the bound down, since no row that they are in has a dual value.
"""

from functools import cached_property

import numpy as np

from esblab.model.arrays import Floats, sum_by
from esblab.rules.base import Node

HUBS = 3  # variables in many products. Their own errors are small, but a split narrows all the others.
COSTLIEST = 8
MOST_VIOLATED = 2  # the duals are blind to what only makes a node infeasible
PLAIN_SHARE = 0.2  # of a variable's violation, which counts whatever the duals say


class Shortlister:
    def __init__(self, root: Node) -> None:
        self._size, self._factors = len(root.names), (root.first, root.second)
        self._first_widths = (root.upper - root.lower)[: self._size]

    def applies(self, node: Node) -> bool:
        """Links and fractional integers have errors that the duals do not price."""
        return not len(node.arguments) and not node.violation[node.integer].max(initial=0.0) > 1.0

    def choose(self, node: Node) -> tuple[list[int], list[float]]:
        """The variables, and every variable's violation as the duals weigh it."""
        size, candidates, rows = self._size, np.array(node.candidates), node.rows
        prices = node.cost - sum_by(rows.var, rows.coef * node.duals[rows.row], len(node.cost))
        costs = self._by_variable(np.abs(prices[size : size + len(node.first)] * node.product_errors))
        costs /= costs.max() or 1.0
        left = np.nan_to_num((node.upper - node.lower)[:size] / self._first_widths, nan=1.0)
        rankings = (
            (self._degrees * left, HUBS),
            (costs, COSTLIEST),
            (node.violation, MOST_VIOLATED),
        )
        chosen = [
            var
            for scores, count in rankings
            for var in candidates[np.argsort(-scores[candidates], kind="stable")[:count]].tolist()
            if scores[var] > 1e-6
        ]
        return list(dict.fromkeys(chosen)), (costs + PLAIN_SHARE * node.violation).tolist()

    @cached_property
    def _degrees(self) -> Floats:
        return self._by_variable(np.ones(len(self._factors[0])))

    def _by_variable(self, of_products: Floats) -> Floats:
        return sum_by(np.concatenate(self._factors), np.tile(of_products, 2), self._size)
