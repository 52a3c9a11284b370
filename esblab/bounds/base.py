"""What a relaxation other than the LP sees and returns."""

from typing import NamedTuple, Protocol

from esblab.model.arrays import Floats
from esblab.relaxations.cut_node import CutNode


class Bound(NamedTuple):
    """A proven bound on the node, from a relaxation other than its LP."""

    value: float
    point: Floats | None = None  # that relaxation's optimum, by variable
    violation: Floats | None = None  # by variable. The rule then sees this in place of the LP's.
    start: Floats | None = None  # by variable: where the heuristic should search for a solution


class BoundingMethod(Protocol):
    """It needs no LP, so it does not wait for a long one to end."""

    name: str

    def improve(self, node: CutNode) -> Bound | None:
        """One more round at the node. Called again after each answer, until it has none."""
