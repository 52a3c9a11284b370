"""Symmetric matrices in LAPACK's band storage, and proofs that they are definite."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from esblab.model.arrays import Floats, Ints
from esblab.model.rounding import ULP

Matrix: TypeAlias = sparse.csr_array


def narrow_order(matrices: Sequence[Matrix]) -> Ints:
    """An order of the rows and columns that keeps all entries near the diagonal."""
    pattern = sparse.csr_matrix(sum(map(abs, matrices)))
    return reverse_cuthill_mckee(pattern, symmetric_mode=True).astype(np.int64)


class Band:
    """Matrices on one pattern. Any sum of them is given by its entries, as in `weights @ band.entries`."""

    def __init__(self, matrices: Sequence[Matrix]) -> None:
        size = self.size = matrices[0].shape[0]
        listed = [matrix.tocoo() for matrix in matrices]
        keys = [each.row.astype(np.int64) * size + each.col for each in listed]
        places = np.unique(np.concatenate([*keys, np.arange(size) * (size + 1)]))
        self.entries = np.zeros((len(matrices), len(places)))
        for entries, key, matrix in zip(self.entries, keys, listed, strict=True):
            entries[places.searchsorted(key)] = matrix.data
        self.rows, self.columns = np.divmod(places, size)
        self._starts = self.rows.searchsorted(np.arange(size + 1))
        self.diagonal = np.flatnonzero(self.rows == self.columns)
        self.width = int(np.abs(self.rows - self.columns).max())
        # LAPACK's LU wants room for the fill of its pivoting above the band.
        self._height = 3 * self.width + 1
        self._places = self.columns * self._height + 2 * self.width + self.rows - self.columns

    def matrix(self, entries: Floats) -> Matrix:
        return Matrix((entries, self.columns, self._starts), (self.size, self.size))

    def factorise(self, entries: Floats) -> Callable[[Floats], Floats] | None:
        """A solver for the matrix, unless that is singular."""
        width = self.width
        factors, pivots, failure = lapack.dgbtrf(self._stored(entries), width, width, overwrite_ab=True)
        return None if failure else lambda sides: lapack.dgbtrs(factors, width, width, sides, pivots)[0]

    def is_definite(self, entries: Floats) -> bool:
        """True only if the matrix is positive definite in exact arithmetic."""
        lower_half = self._stored(entries)[2 * self.width :]
        lower_half[0] *= 1 - cholesky_error(self.width + 1, 2 * self.width + 1)
        return bool(np.isfinite(entries).all() and lapack.dpbtrf(lower_half, lower=True)[1] == 0)

    def _stored(self, entries: Floats) -> Floats:
        stored = np.zeros(self.size * self._height)
        stored[self._places] = entries
        return stored.reshape(self.size, self._height).T


def cholesky_error(longest_sum: int, longest_row: int) -> float:
    """If Cholesky's method gets through a matrix less this share of its diagonal, the matrix is definite.

    The factor is exact for a matrix whose entries are off by the rounding of one sum, relative to their
    two diagonal entries (Higham, Accuracy and Stability of Numerical Algorithms, section 10.1).
    """
    return (longest_sum + 2) * (longest_row + 1) * ULP / 2
