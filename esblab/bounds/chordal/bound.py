"""The sparse semidefinite bound of a node, and the sum of squares that proves it."""

import math
from typing import NamedTuple

import numpy as np

from esblab.bounds.base import Bound
from esblab.bounds.chordal.blocks import Blocks
from esblab.bounds.chordal.program import Program
from esblab.bounds.chordal.proof import least_value, proven_bound, sum_of_squares
from esblab.kernel.envelopes import NO_PLANES, OVER, UNDER, Envelopes
from esblab.model.arrays import Floats
from esblab.model.blas import one_blas_thread
from esblab.model.terms import LinearTerms, Rows
from esblab.relaxations.cut_node import CutNode

LARGEST_ANCHOR = 1e6  # a row or a bound with larger numbers would only slow the solver down


class Relaxed(NamedTuple):
    bound: Bound
    matrices: list[Floats]  # by block: its multiplier


class ChordalBound:
    def __init__(self, blocks: Blocks, root: CutNode) -> None:
        lifted = root.lifted
        self.blocks, self.program, self._envelopes = blocks, Program(blocks), Envelopes(lifted)
        cost = np.zeros(blocks.one + 1)
        cost[: lifted.num_columns], cost[-1] = lifted.cost, lifted.offset
        linear, quadratic, absolute = (part[-1] for part in lifted.row_errors)
        errors = 1.01 * max(linear, quadratic) * np.abs(cost)
        errors[-1] += 1.01 * absolute
        self._cost = cost, errors

    def solve(self, node: CutNode) -> Relaxed:
        blocks, rows = self.blocks, self._rows(node)
        with one_blas_thread():
            solution, work = self.program.solve(self._cost[0], rows, node.clock)
            node.work += work
            if solution is None:
                return Relaxed(Bound(-math.inf), [])
            squares = sum_of_squares(blocks, solution.matrices, range(len(blocks.all)))
            box, zero = blocks.box(node.lower, node.upper), np.zeros(blocks.one + 1)
            cost = (zero, zero) if solution.is_ray else self._cost
            value = proven_bound(cost, rows, solution.multipliers, squares, box)
            if solution.is_ray:
                return Relaxed(Bound(math.inf if value > 0 else -math.inf), solution.matrices)
            if not np.isfinite(solution.point).all():
                return Relaxed(Bound(value), solution.matrices)
            start = blocks.rounded(solution.point) if node.depth == 0 else None
        return Relaxed(Bound(value, start=start), solution.matrices)

    def cut(self, node: CutNode, matrices: list[Floats]) -> tuple[Floats, float]:
        """The cliques' sum of squares as a row of the LP, `coefs @ z >= side`, on the root's box."""
        coefs, errors = sum_of_squares(self.blocks, matrices, range(self.blocks.num_cliques))
        columns = node.lifted.num_columns
        rest = np.append(np.zeros(columns), -coefs[columns:])
        return coefs[:columns], least_value(rest, errors, self.blocks.box(*node.root_box))

    def _rows(self, node: CutNode) -> Rows:
        """The model's rows, the variables' bounds, and McCormick's rows. All hold on the node's box."""
        lifted, envelopes, size = node.lifted, self._envelopes, node.lifted.num_variables
        a, b = envelopes.corners(node.lower, node.upper, NO_PLANES, None)
        product, sign = np.asarray(envelopes.product, np.int64), envelopes.sign
        x, y = lifted.first[product], lifted.second[product]
        is_used = (np.maximum(np.abs(a), np.abs(b)) < LARGEST_ANCHOR) & ((x != y) | (sign == OVER))
        w, x, y = size + product[is_used], x[is_used], y[is_used]
        a, b, sign = a[is_used], b[is_used], sign[is_used]
        # A square keeps both of its linear terms, since their sum would be rounded.
        columns, coefs = np.stack((w, x, y), 1), np.stack((np.ones(len(w)), -b, -a), 1)
        corners = Rows(
            LinearTerms(np.arange(len(w)).repeat(3), columns.ravel(), coefs.ravel()),
            np.where(sign == UNDER, np.nextafter(-a * b, -np.inf), -np.inf),
            np.where(sign == OVER, np.nextafter(-a * b, np.inf), np.inf),
        )
        lower, upper = node.lower[:size], node.upper[:size]
        bounds = Rows(
            LinearTerms(np.arange(size), np.arange(size), np.ones(size)),
            np.where(lower > -LARGEST_ANCHOR, lower, -np.inf),
            np.where(upper < LARGEST_ANCHOR, upper, np.inf),
        )
        return node.safe_rows.followed_by(bounds).followed_by(corners)
