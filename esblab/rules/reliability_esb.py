"""reliability_esb: esb's probes, spent only where the history says that they pay.

The root is shaved from the outside in until that stops working. Then the violated variables are probed in
the order of their past merit: all of those whose history is too short to trust, and the others until
`lookahead` in a row bring nothing. A search goes on only while its probes are cut off.
"""

import math
from dataclasses import dataclass

import numpy as np

from esblab.model.errors import require_flags, require_integer, require_number
from esblab.rules.base import Branch, Node, blend, gain
from esblab.rules.shaving import Shaver

MAX_CANDIDATES = 50
FEWEST_CANDIDATES = 3  # these are probed even if the node has no budget left
VIOLATED = 1e-6
LP_WEIGHT = 0.5  # of the LP value in the first point probed
FORGETTING = 0.3  # the least weight of the newest observation
SOLVE_AGAIN_AT = 1.0  # shares of the variables' widths removed, added up
# Where the bound is flat, these two decide. They are in units of the gap that is left.
VIOLATION_WEIGHT = 0.05
NARROWING_WEIGHT = 0.02


class History:
    def __init__(self, size: int) -> None:
        self.visits = [0] * size
        self.merit = [0.0] * size  # a running mean of the score and the tightening
        self.shaver = Shaver(size)

    def record(self, var: int, merit: float) -> None:
        self.visits[var] += 1
        self.merit[var] += (merit - self.merit[var]) * max(1 / self.visits[var], FORGETTING)


@dataclass(frozen=True)
class ReliabilityEsb:
    iter_max: int = 4
    eps: float = 1e-6
    reliability: int = 2  # visits after which a variable's history is trusted
    lookahead: int = 8
    shave: bool = True
    cover_only: bool = False  # probe only a vertex cover of the products
    node_budget: bool = True  # stop probing and branch once the node has had its share of work

    def __post_init__(self) -> None:
        require_integer("iter_max", self.iter_max, 1)
        require_number("eps", self.eps, 0, 1e20, above=True)
        require_integer("reliability", self.reliability, 0)
        require_integer("lookahead", self.lookahead, 1)
        require_flags(shave=self.shave, cover_only=self.cover_only, node_budget=self.node_budget)

    def choose(self, node: Node) -> Branch | None:
        if "history" not in node.memory:
            node.memory["history"] = History(len(node.names))
        history: History = node.memory["history"]
        variables = np.array(node.candidates, int)
        widths = node.upper[variables] - node.lower[variables]

        may_solve_again = node.has_budget

        def has_shrunk() -> bool:
            removed = np.nansum(1 - (node.upper[variables] - node.lower[variables]) / widths)
            return may_solve_again and removed > SOLVE_AGAIN_AT

        if self.shave and node.depth == 0 and node.has_budget:
            history.shaver.shave(node, self.iter_max)
            if has_shrunk():
                return None
        scored = self._probe_candidates(node, history)
        inside = (entry for entry in scored if node.can_split(*entry[1]))
        return None if has_shrunk() else max(inside, key=lambda entry: entry[0], default=(0.0, None))[1]

    def _probe_candidates(self, node: Node, history: History) -> list[tuple[float, Branch]]:
        violation, visits, merit = node.violation.tolist(), history.visits, history.merit
        listed = [var for var in node.candidates if violation[var] > VIOLATED]
        if self.cover_only:
            listed = [var for var in listed if node.cover[var] or node.integer[var]] or listed
        listed.sort(
            key=lambda var: (1, -merit[var]) if visits[var] >= self.reliability else (0, -violation[var])
        )
        gap = node.cutoff - node.bound
        if not 0 < gap < math.inf:
            gap = max(abs(node.bound), 1.0) if node.bound > -math.inf else 1.0
        scored, best, fruitless = [], 0.0, 0
        for var in listed[:MAX_CANDIDATES]:
            low, high = node.interval(var)
            at = self._search(node, var)
            score = 0.0
            if at is not None:
                score = self._score(node, var, at, gap, violation[var])
                scored.append((score, Branch(var, at)))
            new_low, new_high = node.interval(var)
            removed = max(1 - (new_high - new_low) / (high - low), 0.0) if high > low else 0.0
            history.record(var, score + removed)
            if score > best or removed > 0.1:
                best, fruitless = max(best, score), 0
            elif visits[var] > self.reliability:
                fruitless += 1
                if fruitless == self.lookahead:
                    break
            if len(scored) >= FEWEST_CANDIDATES and not node.has_budget:
                break
        return scored

    def _search(self, node: Node, var: int) -> float | None:
        """Tighten while a side is cut off. Returns the first point at which neither is."""
        for step in range(self.iter_max):
            at = blend(node, var, 0.0 if step else LP_WEIGHT)
            if not node.can_split(var, at):
                break
            sides = [(node.probe_left, node.raise_lower), (node.probe_right, node.reduce_upper)]
            # The side without the LP point is the likelier to be cut off.
            for probe, discard in sides if node.point[var] > at else reversed(sides):
                if probe(var, at) >= node.cutoff:
                    discard(var, at)
                    break
            else:
                return at
        return None

    def _score(self, node: Node, var: int, at: float, gap: float, violation: float) -> float:
        bounds = node.probe_left(var, at), node.probe_right(var, at)
        left, right = (
            max(
                gain(node, bound) / gap + NARROWING_WEIGHT * narrowing + VIOLATION_WEIGHT * violation,
                self.eps,
            )
            for bound, narrowing in zip(bounds, node.narrowing(var, at), strict=True)
        )
        return math.sqrt(left * right)
