"""A row of the sparse method's tableau, which it never holds as a whole."""

from esblab.engines.sparse.basis import Basis, Factors
from esblab.engines.sparse.factor import express_in_slots
from esblab.engines.sparse.vertex import SOLVE_NOISE
from esblab.kernel.compiler import EntryPoint
from esblab.kernel.state import State
from esblab.model.arrays import Floats


@EntryPoint
def express_column(s: State, b: Basis, f: Factors, column: int, weights: Floats) -> None:
    """Set the weights, which come in as zeros, with which the slots' rows add up to the column."""
    b.given[column], b.given_at[0], f.negligible = s.scale[column], column, SOLVE_NOISE
    for item in range(express_in_slots(b, f, 1)):
        slot = b.alpha_at[item]
        weights[slot], b.alpha[slot] = b.alpha[slot] * b.inverse_norm[slot], 0.0
