"""Bounds for free variables that no single row bounds.

A weighted sum of the quadratic rows, and of the squares of the two-sided linear ones, may be strictly convex.
Every feasible point then lies in a ball around the origin.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esblab.cuts.eigenvalues import least_eigenvalue_near
from esblab.model.arrays import Flags, Floats
from esblab.model.clock import Clock
from esblab.model.rounding import ULP
from esblab.relaxations import Lifted

MOST_VARIABLES, MOST_ROWS = 30, 200
ROUNDS = 30  # of the search for the weights
LEAST_CURVATURE = 1e-7  # beside the rows' largest coefficients. With less, the ball would be of no use.


class _Form(NamedTuple):
    """`x' matrix x + linear' x <= side`"""

    matrix: Floats
    linear: Floats
    side: float
    error: float  # relative to each coefficient


def enclosing_ball(lifted: Lifted, lower: Floats, upper: Floats, clock: Clock) -> tuple[Flags, float]:
    """Some variables, and a proven limit on their magnitudes. It is infinite if none was found."""
    inside = np.zeros(lifted.num_variables, bool)
    if lifted.num_variables > MOST_VARIABLES or len(lifted.row_lower) > MOST_ROWS:
        return inside, math.inf
    forms = [form for form in _forms(lifted, lower, upper) if form.matrix.any() and abs(form.side) < math.inf]
    for form in forms:
        inside |= form.matrix.any(0)
    forms = [
        form._replace(matrix=form.matrix[np.ix_(inside, inside)])
        for form in forms
        if not form.linear[~inside].any()
    ]
    weights = _convex_weights(np.array([form.matrix for form in forms]), clock) if forms else None
    return inside, math.inf if weights is None else _radius(forms, weights)


def _forms(lifted: Lifted, lower: Floats, upper: Floats) -> Iterator[_Form]:
    size, errors = lifted.num_variables, lifted.row_errors
    rows, no_slope = np.zeros((len(lifted.row_lower), lifted.num_columns)), np.zeros(size)
    rows[lifted.terms.row, lifted.terms.var] = lifted.terms.coef
    for at, row in enumerate(rows):
        error, doubt = max(errors.linear[at], errors.quadratic[at]), errors.absolute[at]
        low, high = lifted.row_lower[at] - doubt, lifted.row_upper[at] + doubt
        if row[size:].any():
            half = np.zeros((size, size))
            np.add.at(half, (lifted.first, lifted.second), row[size:] / 2)
            yield _Form(half + half.T, row[:size], high, error)
            yield _Form(-half - half.T, -row[:size], -low, error)
        else:
            yield _Form(np.outer(row[:size], row[:size]), no_slope, max(low**2, high**2), error * (2 + error))
    for axis, reach in zip(np.eye(size), np.maximum(-lower, upper)[:size], strict=True):
        yield _Form(np.diag(axis), no_slope, reach**2, 0.0)


def _convex_weights(matrices: Floats, clock: Clock) -> Floats | None:
    """Raise the least eigenvalue of the weighted sum, by cutting planes."""
    from scipy.optimize import linprog

    count, scales = len(matrices), np.abs(matrices).max((1, 2))
    matrices, weights = matrices / scales[:, None, None], np.full(count, 1 / count)
    curvatures, most = np.zeros((0, count)), math.inf  # a row for each direction tried
    for _ in range(ROUNDS):
        clock.check()
        values, vectors = np.linalg.eigh(np.tensordot(weights, matrices, 1))
        if values[0] > 0.1 * most:
            return weights / scales
        curvatures = np.vstack((curvatures, np.einsum("ik,mij,jk->km", vectors, matrices, vectors)))
        found = linprog(
            np.append(np.zeros(count), -1.0),
            np.column_stack((-curvatures, np.ones(len(curvatures)))),
            np.zeros(len(curvatures)),
            [np.append(np.ones(count), 0.0)],
            [1.0],
        )
        if found.x is None or (most := found.x[-1]) < LEAST_CURVATURE:
            return None
        weights = (weights + found.x[:-1].clip(0.0)) / 2
    return weights / scales


def _radius(forms: list[_Form], weights: Floats) -> float:
    """From `curvature r^2 - slope r <= side`. This trusts nothing about the weights but their sign."""
    from scipy.sparse import csc_array

    matrices, linears, sides, errors = map(np.array, zip(*forms, strict=True))
    doubts = weights * (errors + (len(forms) + 8) * ULP)
    total = np.tensordot(weights, matrices, 1)
    total = (total + total.T) / 2
    least = least_eigenvalue_near(csc_array(total), 0.9 * np.linalg.eigvalsh(total)[0])
    curvature = least - 1.01 * np.tensordot(doubts, np.abs(matrices), 1).sum(1).max()
    if not curvature > 0:
        return math.inf
    slope = np.linalg.norm(np.abs(weights @ linears) + doubts @ np.abs(linears))
    side = max(weights @ sides + doubts @ np.abs(sides), 0.0)
    return float(1.01 * (slope + math.sqrt(slope**2 + 4 * curvature * side)) / (2 * curvature))
