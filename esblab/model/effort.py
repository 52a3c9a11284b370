"""How much work a technique gets. All of it is counted work, so runs repeat exactly."""

import math
from typing import NamedTuple


class Allowance(NamedTuple):
    """Work that is granted at once: a fixed part, and a multiple of what something else has taken."""

    fixed: float
    factor: float
    most: float = math.inf

    def beside(self, work: float) -> float:
        return min(self.fixed + self.factor * work, self.most)


class Terms(NamedTuple):
    """A `Share`, in work for each unit of the tree's."""

    full: float
    without_incumbent: float
    least: float
    halving_tries: float = math.inf  # so many in a row without a gain halve it, once there is an incumbent
    halving_work: float = math.inf  # and so does this much work without one
    discount: float = 1.0  # a try that gains is charged this part of its work
    patience: float = 1.0  # without an incumbent, `halving_work` is so many times as long


class Share:
    """A heuristic's work, in proportion to the tree's. It shrinks while the heuristic finds nothing."""

    def __init__(self, terms: Terms, due_at: float) -> None:
        self.terms, self.due_at = terms, due_at  # the tree's work at which the next try is allowed
        self.tries = self._failures = 0
        self.fruitless = 0.0  # work since the last gain

    def rate(self, incumbent: float) -> float:
        terms, halving_work = self.terms, self.terms.halving_work
        if incumbent < math.inf:
            rate = terms.full / (1 + self._failures / terms.halving_tries)
        else:
            rate, halving_work = terms.without_incumbent, terms.patience * halving_work
        return max(rate / (1 + self.fruitless / halving_work), terms.least)

    def record(self, work: float, is_gain: bool) -> None:
        self.tries += 1
        self._failures, self.fruitless = (0, 0.0) if is_gain else (self._failures + 1, self.fruitless + work)

    def charge(self, work: float, is_gain: bool, incumbent: float) -> None:
        """Record a try, and wait until the tree has paid for it."""
        self.record(work, is_gain)
        self.due_at += work / self.rate(incumbent) * (self.terms.discount if is_gain else 1.0)


class Backoff:
    """Each of several tries rests for one turn after a failure, then for three, for seven, and so on."""

    LONGEST_REST = 63

    def __init__(self, size: int) -> None:
        self._rest, self._rest_left = [0] * size, [0] * size

    def skips_turn(self, index: int) -> bool:
        if not self._rest_left[index]:
            return False
        self._rest_left[index] -= 1
        return True

    def record(self, index: int, has_gained: bool) -> None:
        rest = 0 if has_gained else min(2 * self._rest[index] + 1, self.LONGEST_REST)
        self._rest[index] = self._rest_left[index] = rest


def closed_share(before: float, after: float, cutoff: float) -> float:
    """The share of the gap that a rising bound has closed. Its own size stands in for a far cutoff."""
    if not after > before:
        return 0.0
    gap = min(cutoff - before, 2 * max(abs(before), abs(after)))
    return (after - before) / gap if 0 < gap < math.inf else 1.0
