"""Where the entries of the semidefinite blocks lie among the columns.

The columns are the LP's, then the products that only the blocks have, and last the constant 1. The block of a
clique with the variables x stands for `u u'`, where `u = (1, x)`.
"""

import numpy as np

from esblab.bounds.chordal.cliques import Elimination, eliminate, maximal_cliques
from esblab.model.arrays import Floats, Ints
from esblab.model.rounding import ULP
from esblab.relaxations import Lifted
from esblab.relaxations.cut_node import Box

LARGEST_CLIQUE = 30
NOISE = 1e-5  # of a block's largest entry: a smaller variance is none


class Blocks:
    @staticmethod
    def of(lifted: Lifted) -> "Blocks | None":
        """None unless the products form a sparse graph. Those that lack a factor's square are left out."""
        first, second = lifted.first, lifted.second
        has_square = np.zeros(lifted.num_variables, bool)
        has_square[first[first == second]] = True
        is_edge = (first != second) & has_square[first] & has_square[second]
        order = eliminate(zip(first[is_edge].tolist(), second[is_edge].tolist(), strict=True), LARGEST_CLIQUE)
        return Blocks(lifted, order) if order else None

    def __init__(self, lifted: Lifted, order: Elimination) -> None:
        self._lifted, self._order = lifted, order
        pairs = zip(lifted.first.tolist(), lifted.second.tolist(), strict=True)
        self._columns = {(min(pair), max(pair)): at for at, pair in enumerate(pairs, lifted.num_variables)}
        self.cliques = maximal_cliques(order)
        self.variables = np.array(sorted(order))
        lone = lifted.first[
            (lifted.first == lifted.second) & lifted.under & ~np.isin(lifted.first, self.variables)
        ]
        known = {(x, y) for clique in self.cliques for at, x in enumerate(clique) for y in clique[at:]}
        filled = sorted(known - self._columns.keys())
        self._columns |= {pair: at for at, pair in enumerate(filled, lifted.num_columns)}
        self._filled = np.array(filled, np.int64).reshape(-1, 2).T
        self.one = lifted.num_columns + len(filled)  # the constant's column
        self.places = [self._places(clique) for clique in (*self.cliques, *([var] for var in lone.tolist()))]

    def box(self, lower: Floats, upper: Floats) -> Box:
        """Of all columns, from that of the LP's."""
        reach = np.maximum(-lower, upper)[self._filled].prod(0) * (1 + 2 * ULP)
        return np.concatenate((lower, -reach, [1.0])), np.concatenate((upper, reach, [1.0]))

    def rounded(self, point: Floats) -> Floats:
        """Values of the variables whose products are near those in the point.

        Read the blocks as second moments. Each variable in turn gets its mean, given its neighbours, and one
        standard deviation. If every block has rank one but for the signs, that gives the exact factors.
        """
        x = point[: self._lifted.num_variables].copy()
        for var, around in reversed(self._order.items()):
            block = point[self._places([*around, var])]
            weights = np.linalg.lstsq(block[:-1, :-1], block[:-1, -1], rcond=NOISE)[0]
            variance = block[-1, -1] - weights @ block[:-1, -1]
            x[var] = weights @ np.append(1.0, x[around]) + np.sqrt(
                variance * (variance > NOISE * block.max())
            )
        return x

    def _places(self, clique: list[int]) -> Ints:
        products = ([x, *(self._columns[min(x, y), max(x, y)] for y in clique)] for x in clique)
        return np.array([[self.one, *clique], *products])
