"""A node that waits to be solved. It is a plain value, which can go to another process or to disk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from esblab.model.arrays import Floats
from esblab.rules.pseudocosts import Move
from esblab.search.trace import NodeRow

NODE_OVERHEAD = 700  # bytes of Python objects


@dataclass(slots=True, eq=False)
class OpenNode:
    """The parent's box and basis, which siblings share, and the one interval that differs."""

    bound: float
    depth: int
    lower: Floats
    upper: Floats
    basis: Any = None
    interval: tuple[int, float, float] | None = None
    blind_splits: int = 0  # ancestors split with no violation to go by
    is_open: bool = True
    side: int | None = None  # of its parent's split
    row: NodeRow | None = None  # in the trace, if one is kept
    move: Move | None = None  # if that split has cut off a fractional value

    @property
    def size(self) -> int:
        return NODE_OVERHEAD + 2 * self.lower.nbytes + (0 if self.basis is None else self.basis.nbytes)

    def copy(self) -> "OpenNode":
        """It shares the arrays, which never change."""
        box, split = (self.lower, self.upper), (self.interval, self.blind_splits)
        return OpenNode(self.bound, self.depth, *box, self.basis, *split, move=self.move)


def hull_of(nodes: list[OpenNode]) -> tuple[Floats, Floats]:
    """A box that holds all these nodes."""
    lower, upper = nodes[0].lower.copy(), nodes[0].upper.copy()
    for node in nodes:
        np.minimum(lower, node.lower, out=lower)
        np.maximum(upper, node.upper, out=upper)
    return lower, upper
