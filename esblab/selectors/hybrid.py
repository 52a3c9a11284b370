"""hybrid: dive while the bound stays near the best one, then go back to the best node."""

import math
from dataclasses import dataclass

from esblab.model.errors import require_number


@dataclass(frozen=True)
class Hybrid:
    reach: float = 0.5  # the share of the gap that a dive may climb

    def __post_init__(self) -> None:
        require_number("reach", self.reach, 0, 1)

    def priority(self, bound: float, depth: int) -> tuple[float, ...]:
        return (bound,)

    def dives(self, bound: float, best_bound: float, cutoff: float) -> bool:
        return is_within_reach(self.reach, bound, best_bound, cutoff)


def is_within_reach(reach: float, bound: float, best_bound: float, cutoff: float) -> bool:
    return cutoff == math.inf or bound <= best_bound + reach * (cutoff - best_bound)
