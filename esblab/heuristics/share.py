"""A heuristic's share of the tree's work, which shrinks while it finds nothing."""

import math

NOTABLE = 1e-4  # a relative gain below this counts as a failure
LEAST_EFFORT, EFFORT_WITHOUT_INCUMBENT = 0.1, 1.5


def has_improved(before: float, after: float) -> bool:
    return after < before - NOTABLE * abs(after)


class Share:
    def __init__(self, share: float, due_at: float) -> None:
        self.share, self.due_at = share, due_at  # the tree's work at which the next call is allowed
        self.calls = self._failures = 0

    def charge(self, work: float, before: float, after: float) -> None:
        """Account for a call, given the incumbent's value on either side of it."""
        self.calls += 1
        self._failures = 0 if has_improved(before, after) else self._failures + 1
        effort = max(1 / (1 + self._failures / 5), LEAST_EFFORT)
        self.due_at += work / (self.share * (effort if after < math.inf else EFFORT_WITHOUT_INCUMBENT))
