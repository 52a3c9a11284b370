"""The proof log of a certified search. Nothing is discarded unless the proof gets a leaf for it."""

import math
from collections.abc import Callable

from esblab.certificates.leaves import NO_SLICES, Leaf, ProvenBound
from esblab.certificates.prover import Prover
from esblab.engines.base import LEFT, LpOutcome, LpSolver
from esblab.search.node.proof_log import NodeClosed, ProofLog
from esblab.search.open_node import OpenNode
from esblab.search.tightening import Tightening


class ProvingLog(ProofLog):
    needs_finite_box = True  # any one unbounded variable makes leaves dear

    def __init__(self, prover: Prover, lp: LpSolver, options: Tightening) -> None:
        self._prover, self._lp = prover, lp
        prover.watch(lp)
        lp.tighten_in_probes(reduced_cost=False, propagate=options.fbbt)

    @property
    def has_closed_node(self) -> bool:
        return not self._prover.is_node_open

    def begin(self, node: OpenNode) -> None:
        self._prover.in_hand = node

    def end(self, node: OpenNode, children: list[OpenNode]) -> None:
        if children:
            self._prover.branch(node, children)
        else:
            self._prover.close(node)

    def solve_node(self, work: float, report_bound: Callable[[float], None]) -> tuple[float, LpOutcome]:
        """A bound from the middle of a solve has no reason, so none is reported."""
        outcome = self._lp.solve_within(work)
        return self._prover.settle(self._prover.log.proving(outcome.bound)), outcome

    def solve_probe(self, var: int, side: int, low: float, high: float) -> float:
        prover, lp, solved = self._prover, self._lp, self._lp.lp_solves
        value = lp.probe(var, side, low, high)
        if lp.lp_solves > solved:
            bound = prover.log.proving(value, prover.log.slices())
            return prover.settle(bound, var, side, low if side else high) if bound >= lp.cutoff else bound
        # The engine has answered with the bound of the whole node, so one leaf will do for all its slices.
        bound = prover.settle(prover.log.proving(value))
        if bound >= lp.cutoff and isinstance(bound, ProvenBound):
            prover.cut_off(var, LEFT, math.inf, bound)
        return bound

    def child_bound(self, bound: float, var: int, side: int, end: float) -> float:
        return self._prover.settle(bound, var, side, end)

    def propagate(self, through_rows: bool) -> bool:
        is_open = self._lp.tighten(propagate=through_rows)
        self._prover.follow_propagation()
        return is_open

    def apply_reduced_costs(self) -> bool:
        """The format has no such step."""
        return True

    def keep_hull(self) -> bool:
        """Nor has it this one."""
        return False

    def discards_probed_slice(self, bound: float, var: int, side: int, end: float) -> bool:
        bound, cutoff = self._prover.settle(bound, var, side, end), self._lp.cutoff
        if bound >= cutoff and isinstance(bound, ProvenBound):  # any other is of an empty slice
            self._prover.cut_off(var, side, end, bound)
        return bound >= cutoff

    def discards_by_obbt(self, least: float, var: int, side: int, end: float) -> bool:
        prover, cutoff, bound = self._prover, self._lp.cutoff, self._prover.log.proving(least)
        if not isinstance(bound, ProvenBound) or isinstance(bound.reason, Leaf):
            return False
        weight, terms = prover.log.objective_weight(bound.reason), prover.log.terms_of(bound.reason)
        if least < math.inf:
            terms.append((2 * side - 1, var, end))
        leaf = Leaf(cutoff if weight else math.inf, weight, terms)
        proven = prover.settle(ProvenBound.of(leaf.bound, NO_SLICES, leaf, bound.is_exact), var, side, end)
        if weight < 0 or proven < cutoff or not isinstance(proven, ProvenBound):
            return False
        if not prover.cut_off(var, side, end, proven):
            raise NodeClosed
        return True

    def discards_outside_ball(self) -> bool:
        return False  # a proof has no such step

    def discards_by_branch_and_prune(self) -> bool:
        return False  # its millions of leaves would swamp a proof
