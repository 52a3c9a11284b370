"""Second-order cones: rows `sum a (x + s)^2 + k <= c Y Z`, where Y and Z are shifted variables of one sign.

Y and Z may be the same. Call the left side `|v|^2`. For any g with `|g| <= 1` and any ratio r > 0,
`g'v <= |v| <= sqrt(c) (r Y + Z / r) / 2`. No bound enters that, but for the signs of Y and Z.

A row without squares, `k <= c Y Z`, counts only beside integer variables. Elsewhere branching is quicker.
"""

import numpy as np

from esblab.cuts.base import CutNode, Cuts
from esblab.model.arrays import Floats, Ints, distinct, has_any, sum_by
from esblab.model.rounding import ULP
from esblab.model.terms import LinearTerms
from esblab.relaxations.lifted import Lifted

LARGEST_ERROR = 1e-11  # of a row's coefficients, from presolve
SHRINK = 1e-9  # of g. It covers those errors, and the rounding of the cut's own coefficients.
LEAST_VIOLATION = 2e-7  # of the norm. A cone that is missed by less gains nothing from a cut.
WIDEST_RATIO = 1e3  # of r and of 1 / r, so that a cut stays well scaled


class Cones:
    name = "cone cuts"
    is_needed = True  # branching would take far longer to enforce these rows

    @staticmethod
    def of(root: CutNode) -> "Cones | None":
        if not _may_have_cones(root.lifted):
            return None
        cones = Cones(root)
        return cones if cones.count else None

    def __init__(self, root: CutNode) -> None:
        lifted, size, errors = root.lifted, root.lifted.num_variables, root.lifted.row_errors
        # Every side of a row is written as `terms <= side`.
        rows, (row, column, coef) = len(lifted.row_lower), lifted.terms
        terms = LinearTerms(np.append(row, row + rows), np.tile(column, 2), np.append(coef, -coef))
        side = np.append(lifted.row_upper, -lifted.row_lower)
        relative = np.tile(np.maximum(errors.linear, errors.quadratic)[:-1], 2)
        linear, (row, column, coef) = terms.where(terms.var < size), terms.where(terms.var >= size)
        first, second = lifted.first[column - size], lifted.second[column - size]
        is_square = (first == second) & (coef > 0)
        is_cone = np.isfinite(side) & (relative <= LARGEST_ERROR)
        is_cone &= np.bincount(row[~is_square], minlength=2 * rows) == 1
        has_squares = np.bincount(row[is_square], minlength=2 * rows) > 0
        is_cone &= has_squares | has_any(lifted.integer)
        is_cone[
            linear.row[
                ~np.isin(linear.row * size + linear.var, np.append(row * size + first, row * size + second))
            ]
        ] = False
        keys = np.append(linear.row * size + linear.var, np.iinfo(np.int64).max)

        def linear_coef(rows: Ints, variables: Ints) -> Floats:
            at = keys.searchsorted(rows * size + variables)
            return np.where(keys[at] == rows * size + variables, np.append(linear.coef, 0.0)[at], 0.0)

        # The right side: `coef * y * z` and the linear terms in y and z are `-c (y + s) (z + t) + c s t`.
        is_right = ~is_square & is_cone[row]
        owner, ends, weight = row[is_right], np.stack((first, second))[:, is_right], coef[is_right]
        shifts = np.stack((linear_coef(owner, ends[1]), linear_coef(owner, ends[0]))) / weight
        shifts /= 1 + (ends[0] == ends[1])
        low, high = (end[ends] + shifts for end in root.root_box)
        slack = 8 * (ULP + relative[owner]) * np.abs(shifts)
        signs = np.where(low >= -slack, 1.0, np.where(high <= slack, -1.0, np.nan))
        is_valid = signs[0] * signs[1] * weight < 0
        is_valid &= has_squares[owner] | (side[owner] + weight * shifts.prod(0) < -1e-6 * np.abs(weight))
        # A variable on both sides would have its linear term counted twice.
        on_left = (row * size + first)[is_square]
        is_valid &= ~np.isin(owner * size + ends, on_left).any(0)
        owner, self._ends, self._signs = owner[is_valid], ends[:, is_valid], signs[:, is_valid]
        self._shifts, self._slack, weight = shifts[:, is_valid], 2 * slack[:, is_valid], weight[is_valid]
        self._root_c, self.count = np.sqrt(np.abs(weight)), len(owner)

        is_left = is_square & np.isin(row, owner)
        self._cone, self._variables = owner.searchsorted(row[is_left]), first[is_left]
        self.num_squares = len(distinct(self._variables.ravel()))
        self.num_nonconvex = self.count
        self._root_a = np.sqrt(coef[is_left])
        self._centres = -linear_coef(row[is_left], self._variables) / (2 * coef[is_left])
        left = sum_by(self._cone, coef[is_left] * self._centres**2, self.count)
        right = weight * self._shifts.prod(0)
        self._rounding = 8 * (relative[owner] + ULP * (4 + np.bincount(self._cone, minlength=self.count)))
        doubt = self._rounding * (left + np.abs(right) + np.abs(side[owner]))
        self._k = -side[owner] - left - right - doubt - 1.01 * np.tile(errors.absolute[:-1], 2)[owner]
        # A constant that is clearly negative makes the row nonconvex. The cuts still hold, but are weak.
        self.count *= bool((self._k > -1e-6 * (1 + left)).any())

    def separate(self, node: CutNode) -> Cuts | None:
        cone, count = self._cone, self.count
        v = self._root_a * (node.point[self._variables] - self._centres)
        k, excess = np.maximum(self._k, 0.0), np.sqrt(np.maximum(-self._k, 0.0))
        norm = np.sqrt(sum_by(cone, v * v, count) + k)
        y, z = self._signs * (node.point[self._ends] + self._shifts)
        ratio = tangent_ratio(norm / self._root_c, y, z)
        weights = self._root_c / 2 * np.stack((ratio, 1 / ratio))
        shortfall = norm - weights[0] * y - weights[1] * z - excess
        is_chosen = (shortfall > LEAST_VIOLATION * (1e-1 + norm)) & np.isfinite(shortfall) & (norm > 0)
        node.work += 100 + 0.2 * len(v)
        if not is_chosen.any():
            return None
        scale = (1 - SHRINK - self._rounding) / norm
        slopes = scale[cone] * v * self._root_a
        constants = sum_by(cone, slopes * self._centres, count) - scale * k
        constants += (weights * self._signs * self._shifts).sum(0) + excess
        size = sum_by(cone, np.abs(slopes * self._centres), count) + scale * k + excess
        margin = self._rounding * (size + (weights * np.abs(self._shifts)).sum(0)) + (
            weights * self._slack
        ).sum(0)
        number, is_used = is_chosen.cumsum() - 1, is_chosen[cone]
        terms = LinearTerms.of(
            np.concatenate((number[cone[is_used]], np.tile(number[is_chosen], 2))),
            np.append(self._variables[is_used], self._ends[:, is_chosen]),
            np.append(-slopes[is_used], (weights * self._signs)[:, is_chosen]),
        )
        return Cuts(terms, -(constants + margin)[is_chosen])


def tangent_ratio(norm: Floats, y: Floats, z: Floats) -> Floats:
    """The r of the plane `2 norm <= r y + z / r` that touches the cone `norm^2 <= y z` near this point."""
    spread = np.hypot(2 * norm, y - z)
    ratio = np.nan_to_num(np.sqrt((spread - (y - z)) / (spread + (y - z))), nan=1.0)
    return ratio.clip(1 / WIDEST_RATIO, WIDEST_RATIO)


def _may_have_cones(lifted: Lifted) -> bool:
    """Whether a side of some row has convex squares and just one other product."""
    is_square, size, rows = lifted.first == lifted.second, lifted.num_variables, len(lifted.row_lower)
    least_squares = 0 if has_any(lifted.integer) else 1
    if np.count_nonzero(is_square & lifted.under) < least_squares or not has_any(lifted.nonconvex):
        return False
    row, column, coef = lifted.terms.where(lifted.terms.var >= size)
    if not len(row):
        return False
    lengths, is_square = np.bincount(row, minlength=rows), is_square[column - size]
    for side, is_convex in ((lifted.row_upper, coef > 0), (lifted.row_lower, coef < 0)):
        squares = np.bincount(row[is_square & is_convex], minlength=rows)
        if has_any((squares >= least_squares) & (lengths == squares + 1) & np.isfinite(side)):
            return True
    return False
