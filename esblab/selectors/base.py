"""Which open node comes next."""

from collections.abc import Callable
from typing import Protocol


class Selector(Protocol):
    def priority(self, bound: float, depth: int) -> tuple[float, ...]:
        """The open node with the smallest priority is taken first."""

    def dives(self, bound: float, best_bound: float, cutoff: float) -> bool:
        """Whether a new child with this bound is taken at once, ahead of the queue."""


class SelectorDefaults:
    """What a selector may have as well."""

    # It is asked in place of `dives`, where an integer variable was split.
    dives_on_integers: Callable[[float, float, float], bool] | None = None
