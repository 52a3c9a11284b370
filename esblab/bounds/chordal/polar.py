"""The blocks of a graph of phasors. A vertex is a column `|U|^2`, and an edge a product `U conj(V)`.

If the edges' angles add up to zero around every loop, each vertex has an angle of its own. A clique's
products then form a Hermitian matrix `R + i I` of rank one, and `[[R, -I], [I, R]]` is semidefinite.
Otherwise that holds only for each edge alone.
"""

from collections import defaultdict

import numpy as np

from esblab.bounds.chordal.blocks import Block, Blocks
from esblab.bounds.chordal.cliques import eliminate, filled_edges, maximal_cliques
from esblab.model.arrays import Floats
from esblab.model.rounding import ULP
from esblab.relaxations import Lifted
from esblab.relaxations.phasors import Phasors

LARGEST_CLIQUE = 15
MOST_EDGES = 700  # orienting them takes dense matrices
NEGLIGIBLE = 1e-9  # of an eigenvalue

Entries = dict[tuple[int, int], tuple[int, int, float]]  # by edge: its two columns, and the second's sign


class PolarBlocks(Blocks):
    def __init__(self, lifted: Lifted, phasors: Phasors) -> None:
        _, first = np.unique(phasors[:2], axis=1, return_index=True)
        phasors = Phasors._make(part[first] for part in phasors)
        edges = list(zip(phasors.u.tolist(), phasors.v.tolist(), strict=True))
        signs = _orientation(lifted, phasors) if len(edges) <= MOST_EDGES else None
        order = None if signs is None else eliminate(edges, LARGEST_CLIQUE)
        signs = np.ones(len(edges)) if signs is None else signs
        parts = zip(phasors.real.tolist(), phasors.imaginary.tolist(), signs.tolist(), strict=True)
        entries: Entries = dict(zip(edges, parts, strict=True))
        filled, columns = filled_edges(order, entries) if order else [], lifted.num_columns
        entries |= {edge: (columns + 2 * at, columns + 2 * at + 1, 1.0) for at, edge in enumerate(filled)}
        self._filled = np.array(filled, np.int64).reshape(-1, 2).T
        cliques = maximal_cliques(order) if order else list(map(list, edges))
        super().__init__(lifted, [_block(clique, entries) for clique in cliques], 2 * len(filled))

    def _reach_of_filled(self, reach: Floats) -> Floats:
        return (np.sqrt(reach[self._filled]).prod(0) * (1 + 4 * ULP)).repeat(2)


def _block(clique: list[int], entries: Entries) -> Block:
    real, signs = np.diag(clique), np.zeros((len(clique),) * 2)
    imaginary = real.copy()
    for one, other in zip(*np.triu_indices(len(clique), 1), strict=True):
        real[one, other], imaginary[one, other], signs[one, other] = entries[clique[one], clique[other]]
        real[other, one], imaginary[other, one] = real[one, other], imaginary[one, other]
    signs, ones = signs - signs.T, np.ones(signs.shape)
    return Block(np.block([[real, imaginary], [imaginary, real]]), np.block([[ones, -signs], [signs, ones]]))


def _orientation(lifted: Lifted, phasors: Phasors) -> Floats | None:
    """A sign for each edge's angle, with which the model's rows make every loop add up to zero.

    Floating point only suggests the signs, and the multiples of the rows. They are checked in whole numbers.
    """
    loops = _loops(phasors)
    if not len(loops):
        return np.ones(len(phasors.u))
    if (found := _angle_rows(lifted, phasors)) is None:
        return None
    rows, angles = found
    inverse = np.linalg.pinv(rows)
    free = angles - angles @ inverse @ rows  # what the rows leave of each angle
    # The loops' sums, squared and added up, are this form in the signs.
    values, vectors = np.linalg.eigh((loops.T @ loops) * (free @ free.T))
    null = vectors[:, values < NEGLIGIBLE * (1 + values[-1])]
    signs = np.where(null @ np.random.default_rng(0).normal(size=null.shape[1]) < 0, -1.0, 1.0)
    sums = (loops * signs) @ angles
    multiples = np.rint(sums @ inverse).clip(-1000, 1000)
    return signs if (multiples @ rows == sums).all() else None


def _loops(phasors: Phasors) -> Floats:
    """[loop, edge]: 1 where the loop goes from u to v, and -1 where it goes back. They span all loops."""
    edges, around = np.eye(len(phasors.u)), defaultdict[int, list[tuple[int, int, int]]](list)
    for at, (u, v) in enumerate(zip(phasors.u.tolist(), phasors.v.tolist(), strict=True)):
        around[u].append((v, at, 1))
        around[v].append((u, at, -1))
    paths: dict[int, Floats] = {}
    for root in around:
        waiting = [] if root in paths else [root]
        paths.setdefault(root, np.zeros(len(edges)))
        for vertex in waiting:
            for other, at, sign in around[vertex]:
                if other not in paths:
                    paths[other] = paths[vertex] + sign * edges[at]
                    waiting.append(other)
    loops = np.array([paths[u] - paths[v] for u, v in zip(phasors.u, phasors.v, strict=True)]) + edges
    return loops[loops.any(1)]


def _angle_rows(lifted: Lifted, phasors: Phasors) -> tuple[Floats, Floats] | None:
    """The exact rows by which a signed sum with an angle is 0, and the angles, in the same columns."""
    row, column, coef = lifted.terms
    is_used = lifted.is_zero_row
    is_used &= np.isin(np.arange(len(is_used)), row[np.isin(column, phasors.angle)])
    is_used[row[np.abs(coef) != np.abs(coef[row.searchsorted(row)])]] = False
    row, column, coef = lifted.terms.where(is_used[row])
    columns = np.union1d(column, phasors.angle)
    if not 0 < is_used.sum() <= 2 * MOST_EDGES or len(columns) > 3 * MOST_EDGES:
        return None
    rows = np.zeros((is_used.sum(), len(columns)))
    rows[(is_used.cumsum() - 1)[row], columns.searchsorted(column)] = np.sign(coef)
    return rows, (phasors.angle[:, None] == columns).astype(float)
