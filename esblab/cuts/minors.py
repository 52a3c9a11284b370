"""Cones from the two-by-two minors of the matrix of products, real or complex.

For complex numbers U and V, `|U conj(V)|^2 = |U|^2 |V|^2`, and all three are linear in the products of their
parts. So `A |U|^2 + B |V|^2 >= 2 Re(C U conj(V))` wherever `|C|^2 <= A B`. That holds whichever variables are
taken for the parts. Two are paired if a row has just the sum of their squares, as a voltage limit has.
In polar form, the three are the columns of `relaxations/phasors.py`.
"""

import numpy as np

from esblab.cuts.base import CutNode, Cuts
from esblab.cuts.cones import tangent_ratio
from esblab.model.arrays import Floats, Ints, distinct, has_any
from esblab.model.terms import LinearTerms
from esblab.relaxations import Lifted
from esblab.relaxations.phasors import Phasors

NONE = -1  # in place of a variable or a column, for the imaginary part of a real number
FEWEST_PRODUCTS = 24
LEAST_SHARE = 0.8  # of the products of two variables
TREE_ROUNDS = 3
SHRINK = 1 - 1e-12  # of C, which covers its rounding
LEAST_VIOLATION = 1e-7  # beside |U| |V|
# Of the columns `u1 u1, u2 u2, v1 v1, v2 v2, u1 v1, u2 v2, u2 v1, u1 v2`.
PAIRS = np.array([[0, 1, 2, 3, 0, 1, 1, 0], [0, 1, 2, 3, 2, 3, 2, 3]])


def has_minors(root: CutNode) -> bool:
    """Whether most products of two variables are in continuous rows, and have both factors' squares too."""
    row, first, second, _ = root.problem.quadratic
    if len(root.lifted.first) < FEWEST_PRODUCTS or not has_any(is_square := first == second):
        return False
    has_square, integer = np.zeros(root.problem.num_variables, bool), root.problem.integer
    has_square[first[is_square]] = True
    is_minor = ~is_square & has_square[first] & has_square[second]
    is_minor &= (row < root.problem.num_constraints) & ~(integer[first] & integer[second])
    pairs = first * len(integer) + second
    return has_any(is_minor) and len(distinct(pairs[is_minor])) >= LEAST_SHARE * len(
        distinct(pairs[~is_square])
    )


class Minors:
    name = "minor cuts"
    is_needed = True  # a semidefinite cut leaves it little to gain at the node itself, but much in probes

    @staticmethod
    def of(root: CutNode, phasors: Phasors | None) -> "Minors | None":
        if phasors:
            table = np.full((len(phasors.u), PAIRS.shape[1]), NONE)
            table[:, ::2] = np.transpose((phasors.u, phasors.v, phasors.real, phasors.imaginary))
            return Minors(table)
        lifted = root.lifted
        pairs = list(zip(lifted.first.tolist(), lifted.second.tolist(), strict=True))
        column_of = {
            pair: at for at, (x, y) in enumerate(pairs, lifted.num_variables) for pair in ((x, y), (y, x))
        }
        numbers, minors = _complex_numbers(lifted), {}
        for x, y in pairs:
            for u, v in ((numbers.get(x, (x, NONE)), numbers.get(y, (y, NONE))), ((x, NONE), (y, NONE))):
                parts = np.array((*min(u, v), *max(u, v)))[PAIRS].T.tolist()
                columns = [NONE if NONE in pair else column_of.get(tuple(pair)) for pair in parts]
                if u != v and None not in columns:
                    minors[min(u, v), max(u, v)] = columns
                    break
        return Minors(np.array(list(minors.values()))) if minors else None

    def __init__(self, columns: Ints) -> None:
        self._columns = columns

    def separate(self, node: CutNode) -> Cuts | None:
        if node.depth and node.round >= TREE_ROUNDS:
            return None
        values = np.append(node.point, 0.0)[self._columns].T
        node.work += 100 + values.size
        u, v = np.maximum(values[0] + values[1], 0.0), np.maximum(values[2] + values[3], 0.0)
        # A row does not say which part is the real one, so V may be the conjugate of what was meant.
        products = [values[4] + sign * values[5] + 1j * (values[6] - sign * values[7]) for sign in (1, -1)]
        sign = np.where(np.abs(products[0]) >= np.abs(products[1]), 1.0, -1.0)
        product = np.where(sign > 0, *products)
        ratio = tangent_ratio(np.abs(product), u, v)
        is_chosen = 2 * np.abs(product) > (1 + LEAST_VIOLATION) * (ratio * u + v / ratio) + 1e-9
        if not is_chosen.any():
            return None
        return self._cuts(is_chosen.nonzero()[0], ratio[is_chosen], product[is_chosen], sign[is_chosen])

    def _cuts(self, chosen: Ints, ratio: Floats, product: np.ndarray, sign: Floats) -> Cuts:
        c = -2 * SHRINK * product / np.abs(product)
        coefs = np.stack(
            (ratio, ratio, 1 / ratio, 1 / ratio, c.real, sign * c.real, c.imag, -sign * c.imag), 1
        )
        row, place = (self._columns[chosen] != NONE).nonzero()
        return Cuts(
            LinearTerms.of(row, self._columns[chosen[row], place], coefs[row, place]), np.zeros(len(c))
        )


def _complex_numbers(lifted: Lifted) -> dict[int, tuple[int, int]]:
    """By variable: the two parts of its number."""
    (row, column, coef), size = lifted.terms, lifted.num_variables
    is_square = np.append(np.zeros(size, bool), lifted.first == lifted.second)[column]
    at = row.searchsorted(((np.bincount(row) == 2) & (np.bincount(row, is_square) == 2)).nonzero()[0])
    at, numbers = at[coef[at] == coef[at + 1]], {}
    for x, y in zip(*(lifted.first[column[each] - size].tolist() for each in (at, at + 1)), strict=True):
        if x not in numbers and y not in numbers:
            numbers[x] = numbers[y] = x, y
    return numbers
