"""The node as a rule sees it: `esblab.rules.Node`, on top of an LP solver."""

import math
from functools import cached_property, partial
from typing import Any

from esblab.engines.base import LEFT, RIGHT, LpSolver
from esblab.model.arrays import Flags, Floats
from esblab.model.errors import ParameterError
from esblab.model.terms import LinearTerms
from esblab.model.tolerances import FRACTIONAL
from esblab.rules.base import NODE_BUDGET, PSEUDOCOSTS
from esblab.rules.pseudocosts import Move, Pseudocosts
from esblab.search.node.proof_log import ProofLog
from esblab.search.open_node import OpenNode

THINNEST = 1e-6  # of the width: a child must differ from its parent by more
FARTHEST_SPLIT = 1e10  # on an unbounded interval


class NodeView:
    """One for each thread. `of` turns it to the node whose LP was just solved."""

    def __init__(
        self,
        solver: LpSolver,
        log: ProofLog,
        names: tuple[str, ...],
        memory: dict[str, Any],
        node_budget: bool | None = None,
    ) -> None:
        lifted = solver.lifted
        self.names, self.memory, self._node_budget = names, memory, node_budget
        self.integer, self.first, self.second = lifted.integer[: len(names)], lifted.first, lifted.second
        self.lower, self.upper, self.point = map(_read_only, (solver.lower, solver.upper, solver.point))
        self.product_errors, self.violation = _read_only(solver.product_errors), _read_only(solver.violation)
        self.arguments = lifted.links.argument if lifted.links else lifted.first[:0]
        self.link_errors = _read_only(solver.link_errors) if lifted.links else self.product_errors[:0]
        self.lowest_seen, self.highest_seen = _read_only(solver.lowest_seen), _read_only(solver.highest_seen)
        self._solver, self._is_integer = solver, self.integer.tolist()
        # A memoryview hands out Python floats, several times faster than an array does.
        self._lower: Any = solver.lower.data
        self._upper: Any = solver.upper.data
        self.probes_solved = self.probes_cut_off = 0
        self._log, self._size = log, len(names)
        # An LP takes only as long as a hundred Python calls, so a probe's path has as few as it can.
        self.probe_left, self.probe_right = partial(self._probe, LEFT), partial(self._probe, RIGHT)
        self._solve_probe, self._check_clock = log.solve_probe, solver.clock.check

    def of(self, node: OpenNode, work_limit: float = math.inf) -> "NodeView":
        self.bound, self.cutoff, self.depth = node.bound, self._solver.cutoff, node.depth
        self.candidates, self._work_limit = self._solver.splittable(), work_limit
        self.is_empty = self.is_tightened = False
        self._probes: dict[tuple[int, int, float], float] = {}
        self._narrowing: dict[tuple[int, int, float], float] = {}
        self._last_ends = [(-1, 0.0), (-1, 0.0)]  # the variable and end of each side's last probe
        return self

    @property
    def cover(self) -> Flags:
        return self._solver.lifted.covers[0]

    @cached_property
    def pseudocosts(self) -> Pseudocosts:
        return self.memory.setdefault(PSEUDOCOSTS, Pseudocosts(self._size))

    @cached_property
    def cost(self) -> Floats:
        return _read_only(self._solver.lifted.cost)

    @cached_property
    def rows(self) -> LinearTerms:
        return LinearTerms(*map(_read_only, self._solver.lifted.terms))

    @cached_property
    def row_lower(self) -> Floats:
        return _read_only(self._solver.lifted.row_lower)

    @cached_property
    def row_upper(self) -> Floats:
        return _read_only(self._solver.lifted.row_upper)

    @cached_property
    def duals(self) -> Floats:
        return _read_only(self._solver.duals)

    @cached_property
    def reduced_costs(self) -> Floats:
        return _read_only(self._solver.reduced_costs)

    @property
    def wants_budget(self) -> bool:
        return (self.memory.get(NODE_BUDGET) if self._node_budget is None else self._node_budget) is True

    @property
    def has_budget(self) -> bool:
        return self._solver.work < self._work_limit or (self._work_limit > 0 and not self.wants_budget)

    def interval(self, var: int) -> tuple[float, float]:
        low, high = self._lower[var], self._upper[var]
        if high - low < math.inf:
            return low, high
        if low == -high:
            return -1.0, 1.0
        end = low if low > -math.inf else high
        span = max(2.0, 6.0 * abs(end))
        if self.bound > -math.inf:
            span = max(span, min(2.0 * abs(self.point[var] - end), 1e3 * span))
        return (low, low + span) if low > -math.inf else (high - span, high)

    def can_split(self, var: int, at: float) -> bool:
        low, high = self._lower[var], self._upper[var]
        if self.is_empty or (high - low == math.inf and not abs(at) < FARTHEST_SPLIT):
            return False
        if self._is_integer[var]:
            return low <= at < high and abs(at) < 1e15
        margin = THINNEST * (high - low if high - low < math.inf else 1.0) + 1e-12 * abs(at)
        return low + margin < at < high - margin

    def narrowing(self, var: int, at: float) -> tuple[float, float]:
        left, right = (float(math.floor(at)), math.floor(at) + 1.0) if self._is_integer[var] else (at, at)
        return self._narrowing.get((var, LEFT, left), 0.0), self._narrowing.get((var, RIGHT, right), 0.0)

    def raise_lower(self, var: int, at: float) -> None:
        if self._discards("raise_lower", var, LEFT, at):
            self._restrict(var, self.end_of(var, RIGHT, at), math.inf, at >= self._upper[var])

    def reduce_upper(self, var: int, at: float) -> None:
        if self._discards("reduce_upper", var, RIGHT, at):
            nothing_left = self.end_of(var, RIGHT, at) <= self._lower[var]
            self._restrict(var, -math.inf, self.end_of(var, LEFT, at), nothing_left)

    def end_of(self, var: int, side: int, at: float) -> float:
        """The new bound of the child on that side."""
        if not (0 <= var < self._size and math.isfinite(at)):
            raise ParameterError(f"the rule named variable {var!r} of {len(self.names)} and the point {at!r}")
        return float(math.floor(at) + side) if self._is_integer[var] else at

    def known_bound(self, var: int, side: int, end: float) -> float:
        return max(
            self._log.child_bound(self._probes.get((var, side, end), self.bound), var, side, end), self.bound
        )

    def move_to(self, var: int, side: int, end: float) -> Move | None:
        """Of a slice that is yet to be solved, if it cuts off an integer variable's fractional value."""
        if not self._is_integer[var] or (var, side, end) in self._probes:
            return None
        distance = (end - self.point.item(var)) * (1 if side else -1)
        return Move(var, side, distance, self.bound) if FRACTIONAL < distance < 1 - FRACTIONAL else None

    def record_move(self, node: OpenNode, bound: float) -> None:
        """What the split that made a node has gained. Only the first call counts."""
        if node.move:
            self.pseudocosts.record(node.move, bound, self._solver.cutoff)
            node.move = None

    def _probe(self, side: int, var: int, at: float) -> float:
        self._check_clock()  # a probe that needs no LP must heed the limits too
        end = self.end_of(var, side, at)
        key = var, side, end
        if (bound := self._probes.get(key)) is not None:
            return bound
        low, high = (end, self._upper[var]) if side else (self._lower[var], end)
        if self.is_empty or low > high:
            return math.inf
        bound = self._solve_probe(var, side, low, high)
        if self._is_integer[var] and (move := self.move_to(var, side, end)):
            self.pseudocosts.record(move, bound, self.cutoff)
        bound = self._probes[key] = self.bound if bound < self.bound else bound
        self.probes_solved += 1
        if bound >= self.cutoff:
            self.probes_cut_off += 1
            self._last_ends[side] = (-1, 0.0)  # this probe left no box
            self.is_empty = self._log.has_closed_node
            return bound
        self._narrowing[key] = self._solver.narrowing
        # Once two probes cover the node, what both have tightened away is gone for the node too.
        self._last_ends[side] = var, end
        (left_var, left_end), (right_var, right_end) = self._last_ends
        if left_var == right_var and right_end <= left_end + self._is_integer[var]:
            self.is_tightened |= self._log.keep_hull()
        return bound

    def _discards(self, action: str, var: int, side: int, at: float) -> bool:
        end = self.end_of(var, side, at)
        if (bound := self._probes.get((var, side, end))) is None:
            bound = self._probe(side, var, at)
        if bound < self.cutoff:
            raise ParameterError(
                f"the rule called {action} on {self.names[var]!r} at {at:g}, but that probe is not cut off"
            )
        return not self.is_empty and self._log.discards_probed_slice(bound, var, side, end)

    def _restrict(self, var: int, low: float, high: float, nothing_left: bool) -> None:
        if nothing_left:
            self.is_empty = True
        elif low > self._lower[var] or high < self._upper[var]:
            self._lower[var], self._upper[var] = max(low, self._lower[var]), min(high, self._upper[var])
            self.is_tightened = True
            self._solver.clock.running_step.tightenings += 1
            self._solver.box_changed()


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view
