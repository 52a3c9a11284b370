"""The open nodes, shared by all threads, and the global bound that they prove.

Memory may run out at any step. So each change is made in an order that leaves the bound valid, and the
open nodes a cover of the model, wherever it is broken off: what is new comes in before the old goes.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from esblab.feasibility.incumbent import Incumbent
from esblab.model.clock import Clock, Stop
from esblab.model.components import optional_members
from esblab.model.result import Status
from esblab.model.settings import Settings
from esblab.search.open_node import OpenNode
from esblab.search.trace import BRANCHED, INFEASIBLE, NodeRow, finite
from esblab.selectors import Selector
from esblab.selectors.base import SelectorDefaults

MEMORY_BUDGET = 400e6  # bytes of open nodes; past it the search goes depth first, and the queue stops growing


class TreeCounts(NamedTuple):
    created: int = 0
    taken: int = 0
    discarded_bound: float = math.inf


class Tree:
    def __init__(self, selector: Selector, incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
        self.created = self.taken = self.num_open = 0
        self.rows: list[NodeRow] | None = None  # the trace's, if one is kept
        self.restart = -1  # the trees before this one
        self.discarded_bound = math.inf  # the lowest bound of any region given up
        self.on_prune: Callable[[OpenNode], None] | None = None  # hears of the nodes that no worker gets
        self._selector, self._incumbent, self._settings, self._clock = selector, incumbent, settings, clock
        own_dives = optional_members(SelectorDefaults, selector).dives_on_integers
        self._dives_on_integers = own_dives or selector.dives
        self._queue: list[tuple[Any, int, OpenNode]] = []
        self._by_bound: list[tuple[float, int, OpenNode]] = []  # holds finished nodes too, until they surface
        self._serial = itertools.count()
        self._bytes = 0
        self._proven = -math.inf
        self._floor = -math.inf  # under all open nodes, whose own bounds may be lower
        self.is_abandoned = self._is_planted = False
        self._changed = threading.Condition()

    def successor(self, keep_bound: bool) -> "Tree":
        """An empty tree that goes on counting nodes where this one stopped."""
        tree = Tree(self._selector, self._incumbent, self._settings, self._clock)
        tree.carry_over(self.created, self.taken, self.bound() if keep_bound else -math.inf)
        tree.rows, tree.restart = self.rows, self.restart + 1
        return tree

    def carry_over(self, created: int, taken: int, bound: float) -> None:
        """Go on from what an earlier tree has counted and proven."""
        self.created, self.taken, self._proven = created, taken, bound

    def abandon(self) -> None:
        """Hand out no more nodes. The open ones keep their bounds."""
        self.is_abandoned = True

    def plant(self, root: OpenNode) -> None:
        """Open the root, as a node that is already in hand."""
        self.created, self.taken = max(self.created, 1), max(self.taken, 1)  # a restart has the same root
        self._trace(root, None)
        self._open(root)
        self._is_planted = True

    def take(self) -> OpenNode | None:
        """The next node, or None once the tree is done. It waits while other threads may add one."""
        with self._changed:
            while self.num_open and not self.is_abandoned:
                self._clock.check()
                if not self._queue:
                    with self._clock.step("waiting for nodes"):
                        self._changed.wait(0.02)
                    continue
                node = heapq.heappop(self._queue)[2]
                if max(node.bound, self._floor) < self._incumbent.closing_bound:
                    self._count_iteration()
                    return node
                self._prune(node)
                self._close(node)
            self._changed.notify_all()
            return None

    def finish(
        self, node: OpenNode, children: list[OpenNode], splits_integer: bool = False
    ) -> OpenNode | None:
        """Replace a node by its children. Returns one of them if the same thread is to go on with it."""
        with self._changed:
            if children and self.created + len(children) > (self._settings.node_limit or math.inf):
                raise Stop(Status.NODE_LIMIT)
            self.created += len(children)
            for child in children:
                self._trace(child, node)
            alive = []
            for child in sorted(children, key=lambda child: child.bound):
                if max(child.bound, self._floor) < self._incumbent.closing_bound:
                    self._open(child)
                    alive.append(child)
                else:
                    self._prune(child)
            self._close(node)
            follow = None
            goes_on = alive and not self.is_abandoned
            dives = self._dives_on_integers if splits_integer else self._selector.dives
            if goes_on and dives(alive[0].bound, self._lowest_open(), self._incumbent.cutoff):
                follow = alive.pop(0)
            for child in alive:
                self._enqueue(child)
            self._changed.notify_all()
            if follow:
                self._count_iteration()
            return follow

    @property
    def num_waiting(self) -> int:
        return len(self._queue)

    def lend(self, count: int) -> list[OpenNode]:
        """Take up to so many nodes for another process. They stay open until `replace`."""
        lent: list[OpenNode] = []
        with self._changed:
            # A node with no bound may prove the model unbounded, which is for the main process to find.
            while self._queue and len(lent) < count and self._queue[0][2].bound > -math.inf:
                if self.is_abandoned or self._queue[0][2].bound >= self._incumbent.closing_bound:
                    break
                lent.append(heapq.heappop(self._queue)[2])
        return lent

    def replace(self, old: list[OpenNode], new: list[OpenNode], counts: TreeCounts | None = None) -> bool:
        """Put what a search elsewhere has left in place of nodes in hand. False if it passes a limit."""
        created, taken, discarded_bound = counts or TreeCounts()
        with self._changed:
            nodes, iterations = self._settings.node_limit, self._settings.iteration_limit
            if self.created + created > (nodes or math.inf) or self.taken + taken > (iterations or math.inf):
                return False
            self.created, self.taken = self.created + created, self.taken + taken
            self.discard(discarded_bound)
            for node in new:
                self._open(node)
                self._enqueue(node)
            for node in old:
                self._close(node)
            self._changed.notify_all()
            return True

    def snapshot(self) -> tuple[list[OpenNode], TreeCounts]:
        """Copies of all open nodes, those in hand too. With the discarded bound, they cover the model."""
        with self._changed:
            nodes = [node.copy() for bound, _, node in self._by_bound if node.is_open and bound == node.bound]
            return nodes, TreeCounts(self.created, self.taken, self.discarded_bound)

    def discard(self, bound: float) -> None:
        if bound < self.discarded_bound:
            with self._changed:
                self.discarded_bound = min(self.discarded_bound, bound)

    def raise_bound(self, node: OpenNode, bound: float) -> None:
        """Record a better bound of a node in hand, so that it counts if the search stops inside it."""
        if bound > node.bound:
            with self._changed:
                heapq.heappush(self._by_bound, (bound, next(self._serial), node))
                node.bound = bound

    def raise_open_bounds(self, bound: float) -> None:
        """Record a bound on all open nodes. Each keeps its own, and so its place in the queue."""
        with self._changed:
            self._floor = max(self._floor, bound)

    def lowest_own_bound(self) -> float:
        """Of an open node, without what `raise_open_bounds` has added."""
        with self._changed:
            return self._lowest_open()

    def bound(self) -> float:
        """No feasible point lies below this."""
        with self._changed:
            if self._is_planted:
                lowest = min(max(self._lowest_open(), self._floor), self.discarded_bound)
                grid = self._incumbent.grid
                self._proven = max(self._proven, grid.round_up(lowest) if grid else lowest)
            return min(self._proven, self._incumbent.value)

    def _trace(self, node: OpenNode, parent: OpenNode | None) -> None:
        if self.rows is not None:
            above, bound = parent.row if parent else None, finite(self._incumbent.sign * node.bound)
            side = None if node.side is None else ("left", "right")[node.side]
            node.row = NodeRow(len(self.rows), above.id if above else None, node.depth, side, self.restart)
            node.row.first_bound = node.row.bound = bound
            self.rows.append(node.row)
            if above:
                above.outcome = BRANCHED
            elif node.bound == math.inf:
                node.row.outcome = INFEASIBLE

    def _prune(self, node: OpenNode) -> None:
        """Give up a node that was never solved, because its bound is already high enough."""
        self.discard(max(node.bound, self._floor))
        if self.on_prune:
            self.on_prune(node)
        if node.row:
            node.row.end_as_leaf(is_closed=True, has_incumbent=self._incumbent.value < math.inf)

    def _lowest_open(self) -> float:
        heap = self._by_bound
        if len(heap) > 2 * self.num_open + 1000:
            heap = [entry for entry in heap if entry[2].is_open and entry[0] == entry[2].bound]
            heapq.heapify(heap)
            self._by_bound = heap
        while heap and not (heap[0][2].is_open and heap[0][0] == heap[0][2].bound):
            heapq.heappop(heap)
        return heap[0][0] if heap else math.inf

    def _count_iteration(self) -> None:
        if self.taken == self._settings.iteration_limit:
            raise Stop(Status.NODE_LIMIT)
        self.taken += 1

    def _open(self, node: OpenNode) -> None:
        self.num_open += 1
        self._bytes += node.size
        heapq.heappush(self._by_bound, (node.bound, next(self._serial), node))

    def _enqueue(self, node: OpenNode) -> None:
        if self._bytes > MEMORY_BUDGET:
            priority = (0, -node.depth, node.bound)
        else:
            priority = (1, *self._selector.priority(node.bound, node.depth))  # type: ignore[assignment]
        heapq.heappush(self._queue, (priority, next(self._serial), node))

    def _close(self, node: OpenNode) -> None:
        self.num_open -= 1
        self._bytes -= node.size
        node.is_open, node.basis = False, None
        del node.lower, node.upper
