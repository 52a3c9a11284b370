"""best_bound: the node with the lowest bound, which gives the smallest trees.

After a split of an integer variable it dives a little, since whole solutions lie deep in the tree.
"""

from dataclasses import dataclass

from esblab.model.errors import require_number
from esblab.selectors.hybrid import is_within_reach


@dataclass(frozen=True)
class BestBound:
    integer_reach: float = 0.5  # the share of the gap that such a dive may climb

    def __post_init__(self) -> None:
        require_number("integer_reach", self.integer_reach, 0, 1)

    def priority(self, bound: float, depth: int) -> tuple[float, ...]:
        return (bound,)

    def dives(self, bound: float, best_bound: float, cutoff: float) -> bool:
        return bound <= best_bound

    def dives_on_integers(self, bound: float, best_bound: float, cutoff: float) -> bool:
        if not self.integer_reach:
            return self.dives(bound, best_bound, cutoff)
        return is_within_reach(self.integer_reach, bound, best_bound, cutoff)
