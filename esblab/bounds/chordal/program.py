"""The semidefinite program of one box, as Clarabel solves it. Nothing here is trusted: see `proof.py`."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from esblab.bounds.chordal.blocks import Blocks
from esblab.model.arrays import Floats, Ints
from esblab.model.clock import Clock
from esblab.model.terms import Rows

MOST_STEPS = 60
TOLERANCE = 1e-7
REGULARISATION = 7e-7  # with its default of 1e-8, Clarabel stalls up to 1% short of the optimum
EQUAL = 1e-9  # of a row's sides
SETTING_UP = 3  # takes as long as so many steps
# Counted microseconds of a step.
WORK_PER_ENTRY, WORK_PER_BLOCK, WORK_PER_CUBE = 0.1, 20, 0.0015


class Solution(NamedTuple):
    point: Floats  # by column
    multipliers: Floats  # by row. A positive one belongs to the lower side.
    matrices: list[Floats]  # by block: its multiplier
    is_ray: bool  # the multipliers are to show that no point exists


class Program:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._starts = np.cumsum([0, *(len(places) * (len(places) + 1) // 2 for places, _ in blocks.all)])
        terms = []
        for start, (places, signs) in zip(self._starts, blocks.all, strict=False):
            row, one, other, weight = _cone_entries(len(places))
            terms.append((start + row, places[one, other], weight * signs[one, other]))
        self._cone_terms = [np.concatenate(part) for part in zip(*terms, strict=True)]
        sizes = np.diff(self._starts)[: blocks.num_cliques].astype(float)
        self.block_work = WORK_PER_BLOCK * len(sizes) + WORK_PER_CUBE * float((sizes**3).sum())

    def solve(self, cost: Floats, rows: Rows, clock: Clock) -> tuple[Solution | None, float]:
        """Also returns the work. There is no solution if Clarabel has broken down."""
        try:
            return self._solve(cost, rows, clock)
        except BaseException as error:  # a panic of Rust's is no `Exception`, and its class has no module
            if type(error).__name__ != "PanicException":
                raise
            return None, MOST_STEPS * self.block_work

    def _solve(self, cost: Floats, rows: Rows, clock: Clock) -> tuple[Solution, float]:
        """Rows with nearly equal sides are taken for equalities."""
        import clarabel
        from scipy.sparse import csc_array, csr_array, vstack

        blocks, (terms, lower, upper) = self._blocks, rows
        matrix = csr_array((terms.coef, terms[:2]), shape=(len(lower), blocks.one + 1))
        is_equal = upper - lower < EQUAL * (1 + np.minimum(np.abs(lower), np.abs(upper)))
        equal, capped, floored = (
            each.nonzero()[0]
            for each in (is_equal, ~is_equal & (upper < np.inf), ~is_equal & (lower > -np.inf))
        )
        row, column, weight = self._cone_terms
        of_cones = csr_array((-weight, (row, column)), shape=(self._starts[-1], blocks.one + 1))
        whole = vstack((matrix[equal], matrix[capped], -matrix[floored], of_cones), format="csc")
        sides = np.concatenate(
            ((lower[equal] + upper[equal]) / 2, upper[capped], -lower[floored], np.zeros(self._starts[-1]))
        )
        cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(capped) + len(floored))]
        cones += [
            clarabel.SecondOrderConeT(3) if len(places) == 2 else clarabel.PSDTriangleConeT(len(places))
            for places, _ in blocks.all
        ]
        scale = np.abs(cost).max(initial=0.0) or 1.0
        solver = clarabel.DefaultSolver(
            csc_array((blocks.one, blocks.one)),
            cost[:-1] / scale,
            whole[:, :-1],
            sides - whole[:, [-1]].toarray().ravel(),
            cones,
            _settings(),
        )

        def is_over(_: Any) -> bool:
            clock.beat()
            return not clock.remaining()

        solver.set_termination_callback(is_over)
        answer = solver.solve()
        duals, multipliers = scale * np.array(answer.z), np.zeros(len(lower))
        ends = np.cumsum([len(equal), len(capped), len(floored)])
        for chosen, sign, part in zip(
            (equal, capped, floored), (-1, -1, 1), np.split(duals, ends), strict=False
        ):
            multipliers[chosen] += sign * part
        is_ray = "PrimalInfeasible" in str(answer.status)
        work = (answer.iterations + SETTING_UP) * (self.block_work + WORK_PER_ENTRY * whole.nnz)
        return Solution(
            np.append(answer.x, 1.0), multipliers, self._matrices(duals[ends[-1] :]), is_ray
        ), work

    def _matrices(self, duals: Floats) -> list[Floats]:
        matrices = []
        for start, (places, _) in zip(self._starts, self._blocks.all, strict=False):
            (row, one, other, weight), matrix = _cone_entries(len(places)), np.zeros(places.shape)
            np.add.at(matrix, (one, other), weight * duals[start + row])
            matrices.append((matrix + matrix.T) / 2)
        return matrices


@cache
def _cone_entries(order: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The terms of a block's cone: their rows, their places in the block, and their weights."""
    if order == 2:  # [[a, b], [b, c]] is semidefinite if `a + c >= |(a - c, 2 b)|`
        places = np.array([[0, 0, 1, 1, 2], [0, 1, 0, 1, 1], [0, 1, 0, 1, 0]])
        return places[0], places[1], places[2], np.array([1.0, 1.0, 1.0, -1.0, 2.0])
    one, other = np.tril_indices(order)
    return np.arange(len(one)), one, other, np.where(one == other, 1.0, math.sqrt(2))


def _settings() -> Any:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, MOST_STEPS, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = TOLERANCE
    settings.static_regularization_constant = REGULARISATION
    settings.chordal_decomposition_enable = settings.presolve_enable = False
    return settings
