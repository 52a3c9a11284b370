"""A separator: cover cuts for knapsack rows of binary variables."""

from fractions import Fraction

import numpy as np

from esblab.cuts import CutNode, Cuts
from esblab.model import LinearTerms


class Covers:
    def separate(self, node: CutNode) -> Cuts | None:
        lifted, (lower, upper), errors = node.lifted, node.root_box, node.lifted.row_errors
        is_binary = lifted.integer & (lower == 0) & (upper == 1)
        for row in np.isfinite(lifted.row_upper).nonzero()[0]:
            _, columns, weights = lifted.terms.where(lifted.terms.row == row)
            if any(part[row] for part in errors) or not (is_binary[columns] & (weights > 0)).all():
                continue  # presolve has rounded this row, or it is no knapsack
            order = np.argsort(-node.point[columns])
            totals = np.cumsum([Fraction(weight) for weight in weights[order]])  # exact
            size = 1 + int((totals <= Fraction(lifted.row_upper[row])).sum())
            cover = columns[order[:size]]  # these do not all fit
            if size <= len(order) and node.point[cover].sum() > size - 1 + 1e-4:
                return Cuts(LinearTerms.of([0] * size, cover, [-1.0] * size), np.array([1.0 - size]))
        return None
