"""The semidefinite bound of a node. One run of the method goes on from node to node."""

import math
from typing import Any

import numpy as np

from esblab.bounds.base import Bound
from esblab.bounds.semidefinite.admm import Admm
from esblab.bounds.semidefinite.model import Relaxation, TooLarge, matrix_variables, stacked
from esblab.bounds.semidefinite.proof import proven_bound
from esblab.bounds.semidefinite.restriction import restrict
from esblab.bounds.semidefinite.triangles import triangle_rows, violated_triangles
from esblab.model.arrays import Floats
from esblab.model.blas import one_blas_thread
from esblab.model.effort import closed_share
from esblab.relaxations.cut_node import Box, CutNode

LARGEST_ORDER = 650
LEAST_DENSITY = 1.5  # products for each variable of the matrix
LEAST_SQUARES = 0.5  # for each factor
STEPS = 40  # in a round
CUTS_PER_VARIABLE = 12  # new triangles in a round
WINDOW = 3  # a node ends when this many rounds have closed too little of its gap
ROOT_PROGRESS = 0.1  # that share, at the root
NODE_PROGRESS = 0.2  # and in the tree
FAR = 2.0  # without an incumbent, the level lies this far above the bound, in units of its size
CATCHING_UP = 3  # it also ends if it would need so many times that many rounds to reach the LP's bound


class Semidefinite:
    name = "semidefinite bound"

    @staticmethod
    def of(root: CutNode) -> "Semidefinite | None":
        """None unless a few hundred variables share many products."""
        problem, lifted = root.problem, root.lifted
        # Without squares, products in continuous rows get no more from it than from McCormick's rows.
        num_squares = (lifted.first == lifted.second).sum()
        if 2 * root.is_combinatorial.sum() < len(lifted.first) and num_squares < LEAST_SQUARES * len(
            lifted.factors
        ):
            return None
        in_matrix, definitions = matrix_variables(problem)
        order, is_integer = int(in_matrix.sum()), problem.integer[in_matrix].all()
        if not (2 <= order <= LARGEST_ORDER and (is_integer or lifted.nonconvex.any())):
            return None
        in_definitions = np.isin(problem.linear.row, definitions.rows).sum()
        if len(lifted.first) + in_definitions < LEAST_DENSITY * order:
            return None
        return Semidefinite(in_matrix, definitions)

    def __init__(self, *layout: Any) -> None:
        self._layout, self._random = layout, np.random.default_rng(0)
        self._method: tuple[Relaxation, Admm] | None = None
        self._keys, self._weights = np.zeros(0, np.int64), np.zeros(0)  # of the triangles
        self._own_weights = np.zeros(0)  # of the model's rows
        self._values: list[float] = []  # the node's bounds, by round
        self._lp_bound = -math.inf
        self._level = math.inf  # of the objective. The relaxation covers only the points below it.

    def improve(self, node: CutNode) -> Bound | None:
        with one_blas_thread():
            if node.round == 0 and not self._begin(node):
                return None
            return None if self._has_tailed_off(node) else self._round(node)

    def _begin(self, node: CutNode) -> bool:
        if self._method is None:
            # The present box is the root's, and tighter than when the search began.
            box = (node.lower, node.upper) if node.depth == 0 else node.root_box
            self._level = _level_for(node, box)
            box = self._below_level(node, box)
            if np.isinf(box[1] - box[0])[: len(self._layout[0])][self._layout[0]].any():
                return False
            try:
                model = Relaxation(node.problem, box, *self._layout)
            except TooLarge:
                return False
            self._method, self._own_weights = (model, Admm(model)), np.zeros(len(model.rows.lower))
        model, admm = self._method
        box = self._below_level(node, (node.lower, node.upper))
        if not model.covers(*box):
            return False
        self._restriction = restrict(model, *box)
        self._node_weights = np.zeros(len(self._restriction.rows.lower))
        self._values, self._lp_bound = [], node.bound
        return math.isfinite(model.offset) and admm.set_equalities(self._restriction.equalities)

    def _below_level(self, node: CutNode, box: Box) -> Box:
        if self._level == math.inf:
            return box
        (column,), lower, upper = node.lifted.cost.nonzero()[0], box[0].copy(), box[1].copy()
        end = np.clip(node.lifted.value_at_level(int(column), self._level), lower[column], upper[column])
        (upper if node.lifted.cost[column] > 0 else lower)[column] = end
        return lower, upper

    def _has_tailed_off(self, node: CutNode) -> bool:
        values = self._values
        if len(values) <= WINDOW:
            return False
        best, before = max(values), max(values[:-WINDOW])
        if self._lp_bound - best > CATCHING_UP * (best - before):
            return True
        return closed_share(before, best, node.cutoff) <= (NODE_PROGRESS if node.depth else ROOT_PROGRESS)

    def _round(self, node: CutNode) -> Bound | None:
        assert self._method
        (model, admm), restriction = self._method, self._restriction
        rows = stacked([model.rows, restriction.rows, triangle_rows(self._keys, model.order, model.width)])
        admm.set_rows(rows, np.concatenate((self._own_weights, self._node_weights, self._weights)))
        for _ in range(STEPS):
            node.clock.check()
            admm.step()
        node.work += (STEPS + 8) * admm.step_work
        point = admm.point
        if not np.isfinite(point).all():
            self._method = None
            return None
        value = proven_bound(model, rows, admm.multipliers, restriction.equalities, restriction.errors)
        self._values.append(value := min(value, self._level))
        admm.balance()
        ends = np.cumsum([len(self._own_weights), len(self._node_weights)])
        self._own_weights, self._node_weights, self._weights = np.split(admm.multipliers, ends)
        matrix = point[admm.places]
        if value < node.cutoff:
            self._renew_triangles(matrix)
        u = np.append(matrix[0], point[model.num_entries :])
        return Bound(value, model.forms @ (u / max(u[0], 1e-9)), self._branching_scores(node, model, matrix))

    def _renew_triangles(self, matrix: Floats) -> None:
        is_active = self._weights != 0
        found = violated_triangles(matrix, CUTS_PER_VARIABLE * len(matrix), self._random)
        new = np.setdiff1d(found, self._keys[is_active])
        self._keys = np.append(self._keys[is_active], new)
        self._weights = np.append(self._weights[is_active], np.zeros(len(new)))

    def _branching_scores(self, node: CutNode, model: Relaxation, matrix: Floats) -> Floats:
        """The variable whose products in Y are furthest from true, where that matters to the objective."""
        assert self._method
        weight = np.abs(model.cost[self._method[1].places])
        error = np.abs(matrix - np.outer(matrix[0], matrix[0])) * (weight + 0.1 * weight.mean() + 1e-300)
        is_open = node.lower[model.variables] < node.upper[model.variables]
        violation = np.zeros(node.problem.num_variables)
        violation[model.variables[(error.sum(1)[1:] * is_open).argmax()]] = 1.0
        return violation


def _level_for(node: CutNode, box: Box) -> float:
    """Finite if the objective is one variable without bounds, as in a minimax. A level gives it one."""
    columns = node.lifted.cost.nonzero()[0]
    if len(columns) != 1 or columns[0] >= node.lifted.num_variables or not math.isfinite(node.bound):
        return math.inf
    is_unbounded = np.isinf(box[1] - box[0])[columns[0]]
    return min(node.cutoff, node.bound + FAR * (1 + abs(node.bound))) if is_unbounded else math.inf
