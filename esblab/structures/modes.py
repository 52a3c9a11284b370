"""The lowest modes of a model, and their exact slopes along its parameters."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigsh, splu

from esblab.model.arrays import Floats
from esblab.structures.band import Matrix
from esblab.structures.finite_elements import FiniteElementModel

DENSE_UP_TO = 100  # DOFs
MASSLESS = 1e-12  # a mode whose inverse eigenvalue is smaller, beside the first, has no frequency
TRUSTED_RESIDUAL = 1e-9  # of the eigen-equation, beside its terms
DETUNING = 1e-10  # of the eigenvalue, so that a repeated one leaves the slopes' system regular


class Modes(NamedTuple):
    eigenvalues: Floats  # ascending
    shapes: Floats  # one column a mode


def lowest_modes(shifted: Matrix, mass: Matrix, shift: float, count: int) -> Modes:
    """`shifted` is `K + shift M`, and definite. M may be singular, so there may be fewer than `count`.

    Only modes that satisfy their equation are given.
    """
    size = shifted.shape[0]
    try:
        if size <= max(DENSE_UP_TO, 3 * count):
            wanted = max(size - count, 0), size - 1
            inverses, shapes = linalg.eigh(mass.toarray(), shifted.toarray(), subset_by_index=wanted)
        else:
            inverse = LinearOperator(shifted.shape, _factorised(shifted).solve, dtype=float)
            start = np.random.default_rng(0).standard_normal(size)
            inverses, shapes = eigsh(mass, count, shifted, which="LA", v0=start, Minv=inverse)
    except (linalg.LinAlgError, ArpackError, RuntimeError):
        return Modes(np.zeros(0), np.zeros((size, 0)))
    order = np.flatnonzero(inverses > MASSLESS * inverses.max())[::-1]
    eigenvalues, shapes = 1 / inverses[order], shapes[:, order]
    scale = 1 / np.sqrt(shifted.diagonal())
    residuals = scale @ np.abs(shifted @ shapes - (mass @ shapes) * eigenvalues)
    is_trusted = residuals <= TRUSTED_RESIDUAL * (scale @ (abs(shifted) @ np.abs(shapes)))
    return Modes(eigenvalues[is_trusted] - shift, shapes[:, is_trusted])


def slopes_of_mode(
    model: FiniteElementModel, parameters: Floats, eigenvalue: float, shape: Floats, held: int
) -> tuple[Floats, Floats]:
    """Of the eigenvalue, and of the shape while its entry `held` stays as it is (Nelson 1976)."""
    forces, inertia = np.column_stack([part @ shape for part in model.parts]), model.mass @ shape
    of_eigenvalue = shape @ forces / (shape @ inertia)
    loads = np.outer(inertia, of_eigenvalue) - forces
    loads[held] = 0.0
    dynamic = model.stiffness_at(parameters, -eigenvalue * (1 + DETUNING))
    entry_rows = np.repeat(np.arange(model.size), np.diff(dynamic.indptr))
    in_row, in_column = entry_rows == held, dynamic.indices == held
    dynamic.data[in_row | in_column] = (in_row & in_column)[in_row | in_column]
    try:
        return of_eigenvalue, _factorised(dynamic).solve(loads)
    except RuntimeError:  # exactly singular: the shape has no slope here
        return of_eigenvalue, np.zeros_like(loads)


def _factorised(matrix: Matrix) -> SuperLU:
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix.T), "MMD_AT_PLUS_A", diag_pivot_thresh=0.001, options=options)
