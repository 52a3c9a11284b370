"""Matrices that are semidefinite at every point of the model, and where their entries lie among the columns.

The columns are the LP's, then those that only the blocks have, and last the constant 1.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Floats, Ints
from esblab.relaxations import Lifted
from esblab.relaxations.cut_node import Box


class Block(NamedTuple):
    """Its entries are `signs * z[places]`."""

    places: Ints
    signs: Floats  # 1, -1 or 0


class Blocks(ABC):
    def __init__(self, lifted: Lifted, cliques: list[Block], num_filled: int) -> None:
        """The blocks of the cliques come first. Each convex square outside them gets one of order 2."""
        self._lifted, self.num_cliques, self.one = lifted, len(cliques), lifted.num_columns + num_filled
        squares = lifted.num_variables + ((lifted.first == lifted.second) & lifted.under).nonzero()[0]
        lone = np.setdiff1d(squares, np.concatenate([self._held_squares(block) for block in cliques]))
        pairs = zip(lifted.first[lone - lifted.num_variables].tolist(), lone.tolist(), strict=True)
        self.all = cliques + [Block(np.array([[self.one, x], [x, w]]), np.ones((2, 2))) for x, w in pairs]

    def box(self, lower: Floats, upper: Floats) -> Box:
        """Of all columns, from that of the LP's."""
        reach = self._reach_of_filled(np.maximum(-lower, upper))
        return np.concatenate((lower, -reach, [1.0])), np.concatenate((upper, reach, [1.0]))

    def rounded(self, point: Floats) -> Floats:
        """Values of the variables, near which a solution may lie."""
        return point[: self._lifted.num_variables].copy()

    @abstractmethod
    def _reach_of_filled(self, reach: Floats) -> Floats:
        """Bounds on the magnitudes of the blocks' own columns, from those of the LP's."""

    def _held_squares(self, block: Block) -> Ints:
        """Only a block with the constant holds its diagonal above the variables' squares."""
        return block.places.diagonal() if block.places[0, 0] == self.one else block.places[0, :0]
