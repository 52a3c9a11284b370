"""Several searches that take turns. One that has lately found a better solution gets more of the work."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from esblab.heuristics.annealing import Annealing
from esblab.heuristics.share import has_improved
from esblab.heuristics.toolbox import Toolbox

# The portfolio's work for each unit of the tree's.
SHARE, SHARE_WITHOUT_INCUMBENT, LEAST_SHARE = 1.5, 3.0, 0.05
PATIENCE = 1_500_000  # counted microseconds without a gain, after which the share has halved
OWN_PATIENCE = 300_000  # the same for one search's part of it
OPENING_PATIENCE = 200_000  # with an incumbent, the opening ends after so much without a gain
HEAD_START = 400_000  # of the local search, which is by far the quickest where it applies
LEAST_WORK = 5000
DISCOUNT = 0.3  # a try that gains is charged this share of its work


class Search(Protocol):
    name: str

    @property
    def first_work(self) -> float:
        """About what its first try will cost."""

    def is_ready(self) -> bool: ...

    def run(self) -> float:
        """Offer what one more try finds. Returns its work."""


@dataclass
class _Account:
    search: Search
    expected: float  # the work of its next try
    charged: float = 0.0
    fruitless: float = 0.0  # work since its last gain


class Portfolio:
    def __init__(self, tools: Toolbox, searches: list[Search], first_share: float = SHARE) -> None:
        """It has `first_share` until it has found something."""
        self._context = tools.context
        self._accounts = [_Account(search, search.first_work) for search in searches]
        if searches and isinstance(searches[0], Annealing):
            self._accounts[0].charged = -HEAD_START
        self._due_at = self._fruitless = 0.0
        self._full_share = first_share

    def open(self, work: float) -> None:
        """Search before the tree has done anything."""
        while work > 0 and (account := self._next()) and account.expected < 2 * work:
            if self._fruitless + account.expected > OPENING_PATIENCE and self._context.best_value < math.inf:
                break
            work -= self._run(account)

    def catch_up(self, tree_work: float, is_closed: Callable[[], bool]) -> None:
        """Search until the portfolio has had its share. A long try waits until half of it is paid for."""
        while tree_work >= self._due_at and not is_closed() and (account := self._next()):
            if tree_work < self._due_at + 0.5 * account.expected / self._share():
                break
            work = self._run(account)
            self._due_at += work / self._share() * (1.0 if self._fruitless else DISCOUNT)

    def _share(self) -> float:
        share = self._full_share if self._context.best_value < math.inf else SHARE_WITHOUT_INCUMBENT
        return max(share / (1 + self._fruitless / PATIENCE), LEAST_SHARE)

    def _next(self) -> _Account | None:
        ready = (each for each in self._accounts if each.search.is_ready())
        return min(ready, key=lambda each: each.charged + each.expected, default=None)

    def _run(self, account: _Account) -> float:
        context, before = self._context, self._context.best_value
        context.show_phase(account.search.name)
        context.clock.check()
        work = account.expected = max(account.search.run(), LEAST_WORK)
        is_gain = has_improved(before, context.best_value)
        self._full_share = SHARE if is_gain else self._full_share
        account.fruitless = 0.0 if is_gain else account.fruitless + work
        self._fruitless = 0.0 if is_gain else self._fruitless + work
        account.charged += work * (DISCOUNT if is_gain else 1 + account.fruitless / OWN_PATIENCE)
        return work
