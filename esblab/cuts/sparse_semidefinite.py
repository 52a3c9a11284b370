"""A node's sparse semidefinite bound, and then one cut that gives the LP and its probes the same bound."""

import numpy as np

from esblab.bounds.chordal import ChordalBound, PolarBlocks, ProductBlocks
from esblab.cuts.base import Bound, CutNode, Cuts
from esblab.model.arrays import Floats
from esblab.model.blas import one_blas_thread
from esblab.model.terms import LinearTerms
from esblab.relaxations.phasors import Phasors

MOST_STEP_WORK = 600_000  # counted microseconds. With more, one solve would take a quarter of a minute.


class SparseSemidefinite:
    name = "sparse semidefinite bound"
    needs_lp = False

    @staticmethod
    def of(root: CutNode, phasors: Phasors | None) -> "SparseSemidefinite | None":
        with one_blas_thread():
            blocks = PolarBlocks(root.lifted, phasors) if phasors else ProductBlocks.of(root.lifted)
        if blocks is None:
            return None
        method = ChordalBound(blocks, root)
        return SparseSemidefinite(method) if method.program.block_work <= MOST_STEP_WORK else None

    def __init__(self, method: ChordalBound) -> None:
        self._method, self._matrices = method, list[Floats]()

    def separate(self, node: CutNode) -> Bound | Cuts | None:
        if node.round == 0:
            bound, self._matrices = self._method.solve(node)
            return bound
        if node.round > 1 or not self._matrices:
            return None
        coefs, side = self._method.cut(node, self._matrices)
        columns = coefs.nonzero()[0]
        return Cuts(LinearTerms(np.zeros_like(columns), columns, coefs[columns]), np.array([side]))
