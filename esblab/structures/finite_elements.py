"""A finite-element model with parameters: `K(a) = K0 + sum a_j K_j`, and `K(a) phi = lambda M phi`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from esblab.model import ModelError
from esblab.model.arrays import Floats
from esblab.structures.band import Band, Matrix, narrow_order

# Relative to the diagonal. A file with six digits stays within both.
MOST_ASYMMETRY = 1e-5
MOST_INDEFINITENESS = 1e-4
LARGEST_ENTRY = 1e100


class Parameter(NamedTuple):
    matrix: Matrix
    lower: float
    upper: float


class FiniteElementModel:
    """Its matrices come from `symmetric`. Making one checks that they fit each other."""

    def __init__(self, stiffness: Matrix, mass: Matrix, parameters: Mapping[str, Parameter]) -> None:
        self.stiffness, self.mass, self.size = stiffness, mass, stiffness.shape[0]
        self.names = tuple(parameters)
        self.parts = tuple(each.matrix for each in parameters.values())
        self.lower = np.array([each.lower for each in parameters.values()], float)
        self.upper = np.array([each.upper for each in parameters.values()], float)
        titles = [*(f"the matrix of parameter {name!r}" for name in self.names), "the mass matrix"]
        named = list(zip(titles, (*self.parts, mass), strict=True))
        for title, matrix in named:
            require_size(title, matrix, self.size)
        # With this share of its diagonal added, each K_j is semidefinite, and so is M, which comes last.
        self.indefiniteness = np.array([_indefiniteness(title, matrix) for title, matrix in named])
        self._band = Band([stiffness, *self.parts, mass])

    def stiffness_at(self, parameters: Floats, mass_share: float = 0.0) -> Matrix:
        """`K(a) + mass_share M`."""
        return self._band.matrix(np.concatenate(([1.0], parameters, [mass_share])) @ self._band.entries)

    def require_stable(self, shift: float) -> None:
        """The shift lets a structure that floats freely pass."""
        weakest = self.stiffness_at(self.lower, shift)
        for dof in np.flatnonzero(weakest.diagonal() <= 0)[:1]:
            raise ModelError(f"DOF {dof + 1} has no stiffness when all parameters are at their lower bounds")
        order = narrow_order([weakest])
        band = Band([weakest[order][:, order]])
        if not band.is_definite(band.entries[0]):
            raise ModelError(
                "the stiffness matrix is not positive definite when all parameters are at their lower "
                "bounds: raise those bounds, or fix the DOFs that have neither stiffness nor mass"
            )


def symmetric(title: str, given: Any) -> Matrix:
    """From a NumPy array, a sparse matrix or nested lists. What rounding has left of asymmetry goes."""
    try:
        raw = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise ModelError(f"{title} has rows of different lengths") from None
    if raw.dtype.kind not in "iuf":
        raise ModelError(f"{title} must hold real numbers, and holds {raw.dtype.name}")
    if raw.ndim != 2 or raw.shape[0] != raw.shape[1] or not raw.shape[0]:
        raise ModelError(f"{title} must be square, and has the shape {raw.shape}")
    matrix = Matrix(raw, dtype=float, copy=True)
    matrix.sum_duplicates()
    entries = matrix.tocoo()
    for at in np.flatnonzero(~(np.abs(entries.data) < LARGEST_ENTRY))[:1]:
        raise ModelError(f"{title} has {entries.data[at]} at ({entries.row[at] + 1}, {entries.col[at] + 1})")
    _require_symmetric(title, matrix)
    matrix = Matrix((matrix + matrix.T) / 2)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return matrix


def require_size(title: str, matrix: Matrix, size: int) -> None:
    if matrix.shape[0] != size:
        raise ModelError(f"{title} has {matrix.shape[0]} rows, and the stiffness matrix has {size}")


def _require_symmetric(title: str, matrix: Matrix) -> None:
    difference, root = (matrix - matrix.T).tocoo(), np.sqrt(np.abs(matrix.diagonal()))
    rows, columns = difference.row, difference.col
    for at in np.flatnonzero(np.abs(difference.data) > MOST_ASYMMETRY * root[rows] * root[columns])[:1]:
        row, column = int(rows[at]), int(columns[at])
        is_triangle = not (sparse.triu(matrix, 1).count_nonzero() and sparse.tril(matrix, -1).count_nonzero())
        raise ModelError(
            f"{title} is not symmetric: it has {matrix[row, column]:.8g} at ({row + 1}, {column + 1}) and "
            f"{matrix[column, row]:.8g} at ({column + 1}, {row + 1})"
            + ". It holds only one triangle: add the other, or mark the file as symmetric"
            * is_triangle
        )


def _indefiniteness(title: str, matrix: Matrix) -> float:
    used = np.unique(matrix.indices)
    if not len(used):
        raise ModelError(f"{title} has only zeros")
    for dof in used[matrix.diagonal()[used] <= 0][:1]:
        raise ModelError(
            f"{title} is not positive semidefinite: its diagonal has {matrix[dof, dof]:.8g} at DOF {dof + 1}"
        )
    order = used[narrow_order([matrix[used][:, used]])]
    band, share = Band([matrix[order][:, order]]), 2.0**-50
    while share <= MOST_INDEFINITENESS:
        entries = band.entries[0].copy()
        entries[band.diagonal] *= 1 + share
        if band.is_definite(entries):
            return share
        share *= 2
    raise ModelError(f"{title} is not positive semidefinite: it has a negative eigenvalue")
