"""Several searches that take turns. One that has lately found a better solution gets more of the work."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from esblab.heuristics.base import Context
from esblab.heuristics.tries import try_once
from esblab.model.effort import Share, Terms

TERMS = Terms(full=1.5, without_incumbent=3.0, least=0.05, halving_work=1_500_000, discount=0.3, patience=4)
OWN_HALVING_WORK = 300_000  # without a gain, after which one search's part of the share has halved
FRUITLESS_OPENING = 200_000  # with an incumbent, the opening ends after so much work without a gain
LEAST_WORK = 5000  # that a try is charged


class Search(Protocol):
    name: str

    @property
    def head_start(self) -> float:
        """The work by which it may be ahead of the others."""

    @property
    def first_work(self) -> float:
        """About what its first try will cost."""

    def is_ready(self) -> bool: ...

    def run(self) -> None:
        """Offer what one more try finds."""


@dataclass
class _Account:
    search: Search
    expected: float  # the work of its next try
    charged: float = 0.0
    fruitless: float = 0.0  # work since its last gain


class Portfolio:
    def __init__(self, context: Context, searches: list[Search], first_share: float = TERMS.full) -> None:
        """It has `first_share` until it has found something."""
        self._context = context
        self._accounts = [_Account(search, search.first_work) for search in searches]
        self._share = Share(TERMS._replace(full=first_share), 0.0)

    def open(self, work: float) -> None:
        """Search before the tree has done anything."""
        while work > 0 and (account := self._next()) and account.expected < 2 * work:
            is_fruitless = self._share.fruitless + account.expected > FRUITLESS_OPENING
            if is_fruitless and self._context.best_value < math.inf:
                break
            spent, is_gain = self._run(account)
            self._share.record(spent, is_gain)
            work -= spent

    def catch_up(self, tree_work: float, is_closed: Callable[[], bool]) -> None:
        """Search until the portfolio has had its share. A long try waits until half of it is paid for."""
        context, share = self._context, self._share
        while tree_work >= share.due_at and not is_closed() and (account := self._next()):
            if tree_work < share.due_at + 0.5 * account.expected / share.rate(context.best_value):
                break
            share.charge(*self._run(account), context.best_value)

    def _next(self) -> _Account | None:
        ready = (each for each in self._accounts if each.search.is_ready())
        return min(
            ready, key=lambda each: each.charged + each.expected - each.search.head_start, default=None
        )

    def _run(self, account: _Account) -> tuple[float, bool]:
        self._context.clock.check()
        work, is_gain = try_once(self._context, account.search.name, account.search.run)
        work = account.expected = max(work, LEAST_WORK)
        if is_gain:
            self._share.terms = TERMS
        account.fruitless = 0.0 if is_gain else account.fruitless + work
        account.charged += work * (TERMS.discount if is_gain else 1 + account.fruitless / OWN_HALVING_WORK)
        return work, is_gain
