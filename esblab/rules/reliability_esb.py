"""reliability_esb: esb's probes, spent only where the history says that they pay.

The violated variables are probed in the order of their past merit: all of those whose history is too short
to trust, and the others until `lookahead` in a row bring nothing. A search goes on only while its probes are
cut off. A root that is nearly closed is then shaved from the outside in, which may spare the tree.

Where all that only leads to a fractional integer, the next nodes choose one by pseudocosts instead.
"""

import math
from dataclasses import dataclass
from operator import itemgetter

from esblab.model.arrays import has_any
from esblab.model.effort import Backoff
from esblab.model.errors import require_flags, require_integer, require_number
from esblab.rules.base import NODE_BUDGET, Branch, Node, blend, gain
from esblab.rules.integers import branch_by_pseudocosts, branch_in_order
from esblab.rules.shaving import Shaver
from esblab.rules.shortlist import Shortlister

MAX_CANDIDATES = 50
CROWDED = 100  # violated variables. With fewer, a shortlist saves little and can miss the one that matters.
FEWEST_CANDIDATES = 3  # these are probed even if the node has no budget left
FEWEST_SHORTLISTED = 11  # and these, of a shortlist
LEAST_VIOLATION = 1e-6  # of a candidate, beside the largest one
LP_WEIGHT = 0.5  # of the LP value in the first point probed
FORGETTING = 0.3  # the least weight of the newest observation
NEARLY_CLOSED = 0.05  # a relative gap. With a larger one, neither shaving nor the shortlist pays.
SOLVE_AGAIN_AT = 2.0  # shares of the variables' widths removed, added up
WORTH_PROBING = 0.05  # the probes tighten this share of the candidates
FLAT = 1e-7  # a smaller relative rise of the bound is none
# Where the bound is flat, these two decide. They are in units of the gap that is left.
VIOLATION_WEIGHT = 0.05
NARROWING_WEIGHT = 0.02
SHORTLIST_NARROWING_WEIGHT = 0.08


class History:
    def __init__(self, node: Node) -> None:
        size = len(node.names)
        self.visits = [0] * size
        self.merit = [0.0] * size  # a running mean of the score and the tightening
        self.shaver = Shaver(size)
        self.shortlister = Shortlister(node)
        self.integers = node.integer.nonzero()[0]
        # A split of a factor also moves its products' rows, so its gain depends on the box.
        is_factor = (node.integer[node.first] | node.integer[node.second]) & (node.first != node.second)
        self.trusts_pseudocosts = len(self.integers) > 0 and not has_any(is_factor)
        self.probing = Backoff(1)  # at nodes with fractional integers
        self.num_tightened = self.num_probed = 0  # candidates
        self.flat_until = -math.inf  # a node with a lower bound is flat

    def note_root(self, root: Node) -> None:
        """It is flat if the model is linear, and no probe has moved its bound."""
        noise = FLAT * (1 + abs(root.bound))
        is_flat = root.pseudocosts.average <= noise and not (len(root.first) or len(root.arguments))
        self.flat_until = root.bound + noise if is_flat else -math.inf

    def record(self, var: int, score: float, removed: float) -> None:
        self.num_probed, self.num_tightened = self.num_probed + 1, self.num_tightened + (removed > 0)
        visits = self.visits[var] = self.visits[var] + 1
        self.merit[var] += (score + removed - self.merit[var]) * max(1 / visits, FORGETTING)


@dataclass(frozen=True)
class ReliabilityEsb:
    iter_max: int = 4
    eps: float = 1e-6
    reliability: int = 2  # visits after which a variable's history is trusted
    lookahead: int = 8
    shave: bool = True
    cover_only: bool = False  # has no effect: probing only a vertex cover never paid
    node_budget: bool = True  # stop probing and branch once the node has had its share of work
    pseudocosts: bool = True  # choose among fractional integers without probes, where those do not pay
    shortlist: bool = True  # among very many violated variables, probe those that the duals point to

    def __post_init__(self) -> None:
        require_integer("iter_max", self.iter_max, 1)
        require_number("eps", self.eps, 0, 1e20, above=True)
        require_integer("reliability", self.reliability, 0)
        require_integer("lookahead", self.lookahead, 1)
        require_flags(shave=self.shave, cover_only=self.cover_only, node_budget=self.node_budget)
        require_flags(pseudocosts=self.pseudocosts, shortlist=self.shortlist)

    def choose(self, node: Node) -> Branch | None:
        if "history" not in node.memory:
            node.memory["history"] = History(node)
        if self.node_budget:
            node.memory[NODE_BUDGET] = True
        history: History = node.memory["history"]
        if not (self.pseudocosts and history.trusts_pseudocosts):
            return self._choose_by_probes(node, history)
        if node.depth:
            return self._choose_with_integers(node, history)
        best = self._choose_by_probes(node, history)
        history.note_root(node)
        return best

    def _choose_with_integers(self, node: Node, history: History) -> Branch | None:
        fractional = history.integers[node.violation.take(history.integers) > 1.0]
        if not len(fractional):
            return self._choose_by_probes(node, history)
        if node.bound < history.flat_until:
            return branch_in_order(node, fractional)
        if history.probing.skips_turn(0):
            return branch_by_pseudocosts(node, fractional, self.reliability)
        history.num_tightened = history.num_probed = 0
        best = self._choose_by_probes(node, history)
        has_tightened = history.num_tightened > WORTH_PROBING * history.num_probed
        history.probing.record(0, has_tightened or best is None or not node.integer[best.var])
        return best

    def _choose_by_probes(self, node: Node, history: History) -> Branch | None:
        may_solve_again, widths = node.has_budget, node.upper - node.lower

        def has_shrunk() -> bool:
            removed = (1 - (node.upper - node.lower) / widths).take(node.candidates)
            return may_solve_again and sum(removed[removed > 0].tolist()) > SOLVE_AGAIN_AT

        scored = self._probe_candidates(node, history)
        if has_shrunk():
            return None
        if self.shave and node.depth == 0 and _is_nearly_closed(node) and node.has_budget:
            history.shaver.shave(node, self.iter_max)
            if has_shrunk():
                return None
        scored.sort(key=itemgetter(0), reverse=True)
        return next((Branch(var, at) for _, var, at in scored if node.can_split(var, at)), None)

    def _probe_candidates(self, node: Node, history: History) -> list[tuple[float, int, float]]:
        """The score, the variable and the point of each."""
        violation, visits, merit = node.violation.tolist(), history.visits, history.merit
        listed = [var for var in node.candidates if violation[var] > LEAST_VIOLATION]
        listed.sort(
            key=lambda var: (1, -merit[var]) if visits[var] >= self.reliability else (0, -violation[var])
        )
        narrowing_weight, fewest = NARROWING_WEIGHT, FEWEST_CANDIDATES
        is_crowded = node.depth > 0 and len(listed) > CROWDED
        if self.shortlist and is_crowded and _is_nearly_closed(node) and history.shortlister.applies(node):
            listed, violation = history.shortlister.choose(node)
            narrowing_weight, fewest = SHORTLIST_NARROWING_WEIGHT, FEWEST_SHORTLISTED
        gap = node.cutoff - node.bound
        if not 0 < gap < math.inf:
            gap = max(abs(node.bound), 1.0) if node.bound > -math.inf else 1.0
        scored, best, fruitless = [], 0.0, 0
        for var in listed[:MAX_CANDIDATES]:
            low, high = node.interval(var)
            score = 0.0
            if found := self._search(node, var):
                at, left, right = found
                narrow_left, narrow_right = node.narrowing(var, at)
                extra = VIOLATION_WEIGHT * violation[var]
                score = math.sqrt(
                    max(gain(node, left) / gap + narrowing_weight * narrow_left + extra, self.eps)
                    * max(gain(node, right) / gap + narrowing_weight * narrow_right + extra, self.eps)
                )
                scored.append((score, var, at))
            new_low, new_high = node.interval(var)
            removed = max(1 - (new_high - new_low) / (high - low), 0.0) if high > low else 0.0
            history.record(var, score, removed)
            if score > best or removed > 0.1:
                best, fruitless = max(best, score), 0
            elif visits[var] > self.reliability:
                fruitless += 1
                if fruitless == self.lookahead:
                    break
            if len(scored) >= fewest and not node.has_budget:
                break
        return scored

    def _search(self, node: Node, var: int) -> tuple[float, float, float] | None:
        """Tighten while a side is cut off. Returns the first point at which neither is, and both bounds."""
        cutoff, value = node.cutoff, float(node.point[var])
        for step in range(self.iter_max):
            at = blend(node, var, 0.0 if step else LP_WEIGHT)
            if not node.can_split(var, at):
                break
            # The side without the LP point is the likelier to be cut off.
            if value > at and (left := node.probe_left(var, at)) >= cutoff:
                node.raise_lower(var, at)
            elif (right := node.probe_right(var, at)) >= cutoff:
                node.reduce_upper(var, at)
            elif value <= at and (left := node.probe_left(var, at)) >= cutoff:
                node.raise_lower(var, at)
            else:
                return at, left, right
        return None


def _is_nearly_closed(node: Node) -> bool:
    return node.cutoff - node.bound < NEARLY_CLOSED * abs(node.cutoff)
