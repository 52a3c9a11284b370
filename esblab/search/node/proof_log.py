"""The one way by which a node gets a bound or loses a part of its box.

A certified search writes a reason for each. So a new kind of tightening needs a method here, and the
prover must then say how it is proven, or that it is not used.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

from esblab.engines.base import LpOutcome, LpSolver
from esblab.search.open_node import OpenNode
from esblab.search.tightening import Tightening


class NodeClosed(Exception):
    """The node holds nothing below the cutoff."""


class ProofLog(ABC):
    """A slice is what lies on one `side` of `end` in a variable, with `end` itself."""

    needs_finite_box = False  # OBBT should bound every variable, and not only the factors

    @property
    @abstractmethod
    def has_closed_node(self) -> bool:
        """Whether the last probe has shown that nothing is left of the node."""

    @abstractmethod
    def begin(self, node: OpenNode) -> None:
        """The node is loaded."""

    @abstractmethod
    def end(self, node: OpenNode, children: list[OpenNode]) -> None:
        """It is branched. Without children it is given up, with its bound."""

    @abstractmethod
    def solve_node(self, work: float, report_bound: Callable[[float], None]) -> tuple[float, LpOutcome]:
        """The bound that counts, and what the LP solver said."""

    @abstractmethod
    def solve_probe(self, var: int, side: int, low: float, high: float) -> float: ...

    @abstractmethod
    def child_bound(self, bound: float, var: int, side: int, end: float) -> float:
        """What counts of the bound of a slice that becomes a child."""

    @abstractmethod
    def propagate(self, through_rows: bool) -> bool:
        """Shrink the box, at least on the products' columns. False if nothing is left."""

    @abstractmethod
    def apply_reduced_costs(self) -> bool:
        """Right after the node's LP. False if nothing is left."""

    @abstractmethod
    def keep_hull(self) -> bool:
        """Keep only what the last two probes have left, which cover the node. True if that gained much."""

    @abstractmethod
    def discards_probed_slice(self, bound: float, var: int, side: int, end: float) -> bool:
        """Whether a slice may go, whose probe has reached the cutoff."""

    @abstractmethod
    def discards_by_obbt(self, least: float, var: int, side: int, end: float) -> bool:
        """Whether a slice may go, which lies beyond the last LP's minimum."""

    @abstractmethod
    def discards_outside_ball(self) -> bool:
        """Whether what lies outside a ball may go, which a convex sum of rows has given."""

    @abstractmethod
    def discards_by_branch_and_prune(self) -> bool:
        """Whether a search by propagation alone may bound the open nodes."""


MakeLog = Callable[[LpSolver, Tightening], ProofLog]
NOTABLE_SHRINKAGE = 0.1  # of one variable's width


class TrustingLog(ProofLog):
    """It takes the safe bounds at their word, and writes nothing."""

    has_closed_node = False

    def __init__(self, lp: LpSolver, options: Tightening) -> None:
        self._lp, self._options = lp, options
        lp.tighten_in_probes(options.reduced_cost, options.fbbt)
        self._leaves_boxes = lp.probes_leave_boxes

    def begin(self, node: OpenNode) -> None:
        pass

    def end(self, node: OpenNode, children: list[OpenNode]) -> None:
        pass

    def solve_node(self, work: float, report_bound: Callable[[float], None]) -> tuple[float, LpOutcome]:
        outcome = self._lp.solve_within(work, report_bound)
        return outcome.bound, outcome

    def solve_probe(self, var: int, side: int, low: float, high: float) -> float:
        return self._lp.probe(var, side, low, high)

    def child_bound(self, bound: float, var: int, side: int, end: float) -> float:
        return bound

    def propagate(self, through_rows: bool) -> bool:
        return self._lp.tighten(propagate=through_rows)

    def apply_reduced_costs(self) -> bool:
        if not self._options.reduced_cost:
            return True
        is_open = self._lp.tighten(reduced_cost=True, propagate=self._options.fbbt)
        self._lp.box_changed()
        return is_open

    def keep_hull(self) -> bool:
        return self._leaves_boxes and self._lp.keep_hull() > NOTABLE_SHRINKAGE

    def discards_probed_slice(self, bound: float, var: int, side: int, end: float) -> bool:
        return True

    def discards_by_obbt(self, least: float, var: int, side: int, end: float) -> bool:
        return True

    def discards_outside_ball(self) -> bool:
        return True

    def discards_by_branch_and_prune(self) -> bool:
        return True
