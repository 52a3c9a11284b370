"""From whatever Clarabel returns to rows and a bound that hold.

A block's multiplier is replaced by the nearest `V V'`. Its inner product with the block is then
a sum of squares, whatever V is. The bound is what these, and any multiples of the rows, leave of the
objective, at its least on the box.
"""

import numpy as np

from esblab.bounds.chordal.blocks import Blocks
from esblab.model.arrays import Floats, sum_by
from esblab.model.rounding import ULP
from esblab.model.terms import Rows
from esblab.relaxations.cut_node import Box


def sum_of_squares(blocks: Blocks, matrices: list[Floats], chosen: range) -> tuple[Floats, Floats]:
    """By column: the coefficients of an expression that is never negative, and bounds on their errors."""
    columns, values, sizes = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(0)]
    for at in chosen:
        if np.isfinite(matrices[at]).all():
            eigenvalues, vectors = np.linalg.eigh(matrices[at])
            factor = vectors * np.sqrt(np.maximum(eigenvalues, 0.0))
            places, signs = blocks.all[at]
            columns.append(places.ravel())
            values.append((signs * (factor @ factor.T)).ravel())
            sizes.append((np.abs(factor) @ np.abs(factor).T).ravel())
    column, width = np.concatenate(columns), blocks.one + 1
    additions = np.bincount(column, minlength=width) + max(len(places) for places, _ in blocks.all) + 2
    coefs, magnitudes = (sum_by(column, np.concatenate(each), width) for each in (values, sizes))
    return coefs, 2 * ULP * additions * magnitudes + 1e-300 * (magnitudes > 0)


def least_value(coefs: Floats, errors: Floats, box: Box) -> float:
    """A lower bound on the box, for any coefficients within those errors."""
    low, high = coefs - errors, coefs + errors
    corners = [np.where(coef == 0, 0.0, coef * end) for coef in (low, high) for end in box]
    least = np.min(corners, axis=0)
    value = least.sum() - 2 * ULP * (len(least) + 4) * np.abs(least).sum()
    return float(value) if np.isfinite(value) else -np.inf


def proven_bound(
    cost: tuple[Floats, Floats], rows: Rows, multipliers: Floats, squares: tuple[Floats, Floats], box: Box
) -> float:
    """The cost and the sum of squares each come with their errors."""
    (row, column, coef), width = rows.terms, len(cost[0])
    sides = np.where(multipliers > 0, rows.lower, rows.upper)
    is_used = np.isfinite(sides) & np.isfinite(multipliers)
    y, sides = np.where(is_used, multipliers, 0.0), np.where(is_used, sides, 0.0)
    # A row's side is a term of the constant's column.
    column = np.append(column, np.full(len(y), width - 1))
    values = np.append(y[row] * coef, -y * sides)
    left = cost[0] - squares[0] - sum_by(column, values, width)
    magnitudes = np.abs(cost[0]) + np.abs(squares[0]) + sum_by(column, np.abs(values), width)
    rounding = 2 * ULP * (np.bincount(column, minlength=width) + 4) * magnitudes
    return least_value(left, cost[1] + squares[1] + rounding, box)
