"""A semidefinite matrix as `sum(w d d')`, with a proven limit on what the sum misses."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Floats, has_any
from esblab.model.clock import Clock
from esblab.model.rounding import ULP

SMALL_FORM = 12  # variables; up to here, rational arithmetic is quick
NOISE = 1e-14  # of the diagonal: elimination ends at entries this small, and they go to the remainder
NEARLY = 1e-6  # the same for a small form that is not quite semidefinite
NEARLY_LARGE = 1e-11  # and for a large one, whose elimination gathers more rounding
LARGEST_WHOLE_ENTRY = 1000  # a direction that needs larger ones is scaled back by a power of two
LARGEST_RELATIVE_ERROR = 1e-10


class Squares(NamedTuple):
    """The form is `sum(w (d'x)^2)`, each `w` to within `relative_error`, plus `x' remainder x`."""

    weights: Floats
    directions: Floats
    relative_error: float
    remainder: Floats | None = None
    remainder_error: Floats = np.zeros((0, 0))
    is_last_digits: bool = False  # rounding the matrix's entries, and eliminating, explain the remainder


class _ExactSquare(NamedTuple):
    """`weight * (numerators @ x / denominator)^2`."""

    weight: Fraction
    numerators: list[int]
    denominator: int


def decompose(matrix: Floats, entry_error: float, clock: Clock) -> Squares | None:
    """None unless the matrix is positive semidefinite, or nearly. `entry_error` is relative."""
    weights, directions = _eliminate(matrix, NOISE, clock)
    size = len(matrix)
    is_small = size <= SMALL_FORM
    if not len(weights):
        weights, directions = _eliminate(matrix, NEARLY if is_small else NEARLY_LARGE, clock)
    if not len(weights):
        return None
    is_rational = len(weights) < size and is_small and not entry_error
    rational_squares = _eliminate_exactly(matrix) if is_rational else None
    if rational_squares and (exact := _in_doubles(rational_squares)):
        return exact
    remainder, error = _remainder(matrix, weights, directions, is_small and len(weights) < size)
    error += entry_error * np.abs(matrix)
    if len(weights) == size:
        # In the variables sqrt(w) d'x the form is the identity, so the remainder's norm is a relative error.
        inverse = np.abs(np.linalg.inv(directions) / np.sqrt(weights))
        relative_error = 2 * float((inverse.T @ (np.abs(remainder) + error) @ inverse).sum(1).max())
        if relative_error <= LARGEST_RELATIVE_ERROR:
            return Squares(weights, directions, relative_error + 2 * ULP)
    roots = np.sqrt(matrix.diagonal())
    is_last_digits = (np.abs(remainder) <= (4 * size * ULP + entry_error) * np.outer(roots, roots)).all()
    # Whole numbers are no rounded decimals: if they miss being semidefinite, that is meant.
    is_meant = is_rational and not rational_squares and (2 * matrix == np.rint(2 * matrix)).all()
    return Squares(weights, directions, 2 * ULP, remainder, error, bool(is_last_digits and not is_meant))


def _eliminate(matrix: Floats, negligible: float, clock: Clock) -> tuple[Floats, Floats]:
    """Pivoted LDL' in floating point. Empty if it fails."""
    diagonal = matrix.diagonal().copy()
    weights, directions = [], []
    noise = negligible * np.sqrt(np.abs(diagonal[:, None] * diagonal))
    for _ in diagonal if diagonal.min() > 0 else ():
        clock.check()
        pivot = int(matrix.diagonal().argmax())
        weight = float(matrix[pivot, pivot])
        if weight <= 0:
            break
        direction = matrix[pivot] / weight
        matrix = matrix - matrix[pivot, :, None] * direction
        matrix[np.abs(matrix) <= noise] = 0.0
        weights.append(weight)
        directions.append(direction)
    return (np.zeros(0), np.zeros(0)) if has_any(matrix) else (np.array(weights), np.array(directions))


def _eliminate_exactly(matrix: Floats) -> list[_ExactSquare] | None:
    """The same in whole numbers, where every division is exact (Bareiss 1968)."""
    (rest, denominator), previous, squares = as_whole_numbers(matrix), 1, []
    while (weight := rest[(pivot := int(rest.diagonal().argmax())), pivot]) > 0:
        row = rest[pivot]
        direction = (row // math.gcd(*row)).tolist()
        squares.append(_ExactSquare(Fraction(weight, previous * denominator), direction, direction[pivot]))
        rest, previous = (weight * rest - row[:, None] * row) // previous, weight
    return None if has_any(rest) else squares


def _in_doubles(squares: list[_ExactSquare]) -> Squares | None:
    """Scale each direction so that doubles hold it exactly, if they can."""
    weights, directions = [], []
    for weight, numerators, denominator in squares:
        if max(map(abs, numerators)) >= 2**53:
            return None
        unit = 2 ** (denominator.bit_length() - 1) if denominator > LARGEST_WHOLE_ENTRY else 1
        weights.append(float(weight * Fraction(unit**2, denominator**2)))
        directions.append([entry / unit for entry in numerators])
    return Squares(np.array(weights), np.array(directions), ULP)


def _remainder(matrix: Floats, weights: Floats, directions: Floats, exactly: bool) -> tuple[Floats, Floats]:
    """What the squares miss, and a bound on the error of each entry."""
    if exactly:
        (whole, of_matrix), (rows, of_rows), (factors, of_weights) = map(
            as_whole_numbers, (matrix, directions, weights)
        )
        of_squares = of_weights * of_rows**2
        missed = whole * of_squares - (rows.T * factors) @ rows * of_matrix
        remainder = (missed / (of_matrix * of_squares)).astype(float)
        return remainder, ULP * np.abs(remainder)
    columns = np.ascontiguousarray(directions.T, np.longdouble)
    remainder = (matrix - np.inner(columns * weights, columns)).astype(float)
    magnitude = np.abs(matrix) + (np.abs(directions.T) * weights) @ np.abs(directions)
    return remainder, (len(weights) + 3) * float(np.finfo(np.longdouble).eps) * magnitude + ULP * np.abs(
        remainder
    )


def as_whole_numbers(values: Floats) -> tuple[np.ndarray, int]:
    """Python integers, and their common denominator. They are far quicker than fractions."""
    ratios = [value.as_integer_ratio() for value in values.ravel().tolist()]
    common = max(denominator for _, denominator in ratios)  # all are powers of two
    numerators = [numerator * (common // denominator) for numerator, denominator in ratios]
    return np.array(numerators, object).reshape(values.shape), common
