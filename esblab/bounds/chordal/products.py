"""The blocks of a graph of products. That of a clique with the variables x is `u u'`, where `u = (1, x)`."""

import numpy as np

from esblab.bounds.chordal.blocks import Block, Blocks
from esblab.bounds.chordal.cliques import Elimination, eliminate, filled_edges, maximal_cliques
from esblab.model.arrays import Floats, Ints
from esblab.model.rounding import ULP
from esblab.relaxations import Lifted

LARGEST_CLIQUE = 30
NOISE = 1e-5  # of a block's largest entry: a smaller variance is none


class ProductBlocks(Blocks):
    @staticmethod
    def of(lifted: Lifted) -> "ProductBlocks | None":
        """None unless the products form a sparse graph. Those that lack a factor's square are left out."""
        first, second = lifted.first, lifted.second
        has_square = np.zeros(lifted.num_variables, bool)
        has_square[first[first == second]] = True
        is_edge = (first != second) & has_square[first] & has_square[second]
        order = eliminate(zip(first[is_edge].tolist(), second[is_edge].tolist(), strict=True), LARGEST_CLIQUE)
        return ProductBlocks(lifted, order) if order else None

    def __init__(self, lifted: Lifted, order: Elimination) -> None:
        pairs = zip(lifted.first.tolist(), lifted.second.tolist(), strict=True)
        self._columns = {(min(pair), max(pair)): at for at, pair in enumerate(pairs, lifted.num_variables)}
        filled = filled_edges(order, self._columns)
        self._columns |= {pair: at for at, pair in enumerate(filled, lifted.num_columns)}
        self._order, self._filled = order, np.array(filled, np.int64).reshape(-1, 2).T
        self.one = lifted.num_columns + len(filled)
        places = map(self._places, maximal_cliques(order))
        super().__init__(lifted, [Block(each, np.ones(each.shape)) for each in places], len(filled))

    def rounded(self, point: Floats) -> Floats:
        """Read the blocks as second moments. Each variable gets its mean, given its neighbours, and one
        standard deviation. If the blocks have rank one but for the signs, that gives the exact factors.
        """
        x = super().rounded(point)
        for var, around in reversed(self._order.items()):
            block = point[self._places([*around, var])]
            weights = np.linalg.lstsq(block[:-1, :-1], block[:-1, -1], rcond=NOISE)[0]
            variance = block[-1, -1] - weights @ block[:-1, -1]
            deviation = np.sqrt(variance) if variance > NOISE * block.max() else 0.0
            x[var] = weights @ np.append(1.0, x[around]) + deviation
        return x

    def _reach_of_filled(self, reach: Floats) -> Floats:
        return reach[self._filled].prod(0) * (1 + 2 * ULP)

    def _places(self, clique: list[int]) -> Ints:
        products = ([x, *(self._columns[min(x, y), max(x, y)] for y in clique)] for x in clique)
        return np.array([[self.one, *clique], *products])
