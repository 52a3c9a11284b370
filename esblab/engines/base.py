"""What every engine offers: safe bounds on a node's box, and on that box with one interval cut short."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from esblab.engines.cut_pool import CutPool
from esblab.kernel import boxes
from esblab.kernel.assessment import assess_point
from esblab.kernel.propagator import Propagator
from esblab.model.arrays import Floats, Ints
from esblab.model.clock import Clock
from esblab.model.terms import LinearTerms
from esblab.model.tolerances import LP_TOLERANCE, PAD, TANGENT_TOLERANCE
from esblab.relaxations.cut_node import TableauRows
from esblab.relaxations.lifted import Lifted

LEFT, RIGHT = 0, 1
COARSE_TANGENTS = 3e-2  # in place of TANGENT_TOLERANCE, where fine tangents cost more than they gain
_ROW_ERRORS = ("relative_error", "linear_error", "absolute_error")


class LpOutcome(NamedTuple):
    bound: float
    is_finished: bool  # False if it ran out of work. The next solve goes on from there.
    has_stalled: bool  # it found neither an optimum nor a proof


class LpSolver(Propagator, ABC):
    """Bounds one lifted problem, for one thread. Every value returned is a safe lower bound.

    `lower` and `upper` are the node's box. Between two calls of `load` it may only shrink.
    """

    def __init__(self, lifted: Lifted, clock: Clock) -> None:
        super().__init__(lifted)
        self.clock = clock
        self.lp_solves, self._tangent_tolerance = 0, TANGENT_TOLERANCE
        self.cuts: CutPool | None = None
        self.other_work = 0.0  # the separators', which counts as this solver's for the heuristics
        self.probe_tightening = 0  # bits of `boxes`
        # A released engine's `solve` takes no argument. These carry those of `solve_within`, and its outcome.
        self.most_work = math.inf
        self.report_bound: Callable[[float], None] | None = None
        self.has_stalled = self.is_out_of_work = False

    @property
    def cutoff(self) -> float:
        """An LP stops once its bound reaches this, and tightening removes what lies above it."""
        return self.state.cutoff

    def set_cutoff(self, cutoff: float, precision: float | None = None) -> None:
        """`precision` is how much of an LP's value its safe bound may lose."""
        self.state.cutoff = cutoff
        if precision is not None:
            self.state.precision = precision

    def tighten_in_probes(self, reduced_cost: bool, propagate: bool) -> None:
        self.probe_tightening = reduced_cost * boxes.REDUCED_COST + propagate * boxes.PROPAGATE

    @property
    def probes_leave_boxes(self) -> bool:
        """Whether `keep_hull` has anything to work with."""
        return bool(self.probe_tightening & boxes.REDUCED_COST)

    @property
    def narrowing(self) -> float:
        """The shares of all variables' widths that the last probe removed, added up."""
        return self.state.narrowing

    @property
    def rounding_margin(self) -> float:
        """What the last safe bound has given up for rounding."""
        return self.state.margin

    @property
    def true_objective(self) -> float:
        """After `assess`: the objective at `point`, with integers rounded and products multiplied out."""
        return self.state.true_objective

    @property
    def branching_error(self) -> float:
        """After `assess`: the largest error of a product or an integer that only branching removes."""
        return self.state.branching_error

    def load(self, lower: Floats, upper: Floats, basis: Any = None) -> None:
        """Move to a node. `basis` comes from `basis()` at one of its ancestors."""
        state, self.lower[...], self.upper[...] = self.state, lower, upper
        state.tolerance, state.tangent_tolerance, state.linearised = LP_TOLERANCE, self._tangent_tolerance, 0
        self._start_from(basis)
        if self.cuts is not None and self.cuts.move_to(lower, upper):
            self._arrays["row_lower"][self.state.num_ids :] = self.cuts.sides
            self._cuts_changed(has_new_terms=False)

    def add_cuts(
        self, terms: LinearTerms, lower: Floats, box: tuple[Floats, Floats] | None, age: int
    ) -> None:
        """Add rows `terms >= lower` to a solved node, in place of cuts that were slack in over `age` LPs."""
        pool = self.cuts = CutPool(self.lifted) if self.cuts is None else self.cuts
        pool.drop_older_than(age)
        pool.add(terms, lower, box)
        state, arrays, sides = self.state, self._arrays, pool.sides
        ids, state.num_cuts = state.num_ids, len(sides)
        entries, zeros = arrays["start"][ids], np.zeros(len(sides))
        ends = entries + pool.terms.row.searchsorted(np.arange(len(sides)), "right")
        self._attach(
            start=np.append(arrays["start"][: ids + 1], ends),
            index=np.append(arrays["index"][:entries], pool.terms.var),
            value=np.append(arrays["value"][:entries], pool.terms.coef),
            row_lower=np.append(arrays["row_lower"][:ids], sides),
            row_upper=np.append(arrays["row_upper"][:ids], zeros + np.inf),
            **{name: np.append(arrays[name][:ids], zeros) for name in _ROW_ERRORS},
        )
        self._cuts_changed(has_new_terms=True)

    def solve_within(self, work: float, report_bound: Callable[[float], None] | None = None) -> LpOutcome:
        """`solve`, which may stop short after so much work. `report_bound` hears bounds on the way."""
        self.most_work, self.report_bound = work, report_bound
        try:
            return LpOutcome(self.solve(), not self.is_out_of_work, self.has_stalled)
        finally:
            self.most_work, self.report_bound = math.inf, None

    def solve_elsewhere(
        self, lower: Floats, upper: Floats, anchor: Floats | None = None, propagate: bool = False
    ) -> float:
        """Solve on any box, warm. With `anchor`, products are linearised there and no bound results."""
        return self.solve() if self.move_to(lower, upper, anchor, propagate) else math.inf

    def move_to(
        self, lower: Floats, upper: Floats, anchor: Floats | None = None, propagate: bool = False
    ) -> bool:
        """The first half of `solve_elsewhere`. False if the box is empty."""
        state, self.lower[...], self.upper[...] = self.state, lower, upper
        state.tolerance, state.tangent_tolerance = LP_TOLERANCE, TANGENT_TOLERANCE
        state.linearised = anchor is not None
        if anchor is not None:
            self._arrays["anchor"][...] = anchor[: self.lifted.num_variables]
        elif not self.tighten(propagate=propagate):
            return False
        self._start_nearby()
        return True

    def keep_hull(self) -> float:
        """Shrink the box to what the last probes of two sides left, which must cover the node.

        Returns the `shrinkage`.
        """
        if shrinkage := boxes.keep_hull.run(self.state):
            self.box_changed()
        return shrinkage

    def assess(self) -> float:
        """The largest violation of a scaled row at `point`, with its products multiplied out.

        It also sets `product_errors`, `violation` and `splittable()`.
        """
        return assess_point.run(self.state)

    def splittable(self) -> list[int]:
        return self._arrays["splittable"][: self.state.num_splittable].tolist()

    def loosen_tangents(self) -> None:
        """Separate tangents coarsely, until the next `load`."""
        self.state.tangent_tolerance *= 100

    def keep_tangents_coarse(self) -> None:
        """At every node, until `sharpen` is called there."""
        self.state.tangent_tolerance = self._tangent_tolerance = COARSE_TANGENTS

    def needs_finer_tangents(self) -> bool:
        """After `assess`: whether the largest error is one that tangents remove."""
        return self.state.tangent_error > self.state.branching_error

    def sharpen(self) -> bool:
        """Separate tangents more finely at this node. False if they are as fine as they get."""
        if self.state.tangent_tolerance == 0.0:
            return False
        self.state.tolerance, self.state.tangent_tolerance = 0.01 * LP_TOLERANCE, 0.0
        return True

    @property
    @abstractmethod
    def work(self) -> float:
        """Roughly the microseconds spent: counted, not timed, so that budgets keep runs reproducible."""

    @abstractmethod
    def solve(self) -> float:
        """The node's bound. It sets `point`, unless it stops at `state.cutoff`."""

    @abstractmethod
    def probe(self, var: int, side: int, low: float, high: float) -> float:
        """The node's bound with `low <= x[var] <= high`, after `solve`."""

    @abstractmethod
    def basis(self) -> Any:
        """What lets a descendant start warm."""

    @abstractmethod
    def box_changed(self) -> None:
        """Hear that the box has shrunk since `solve`."""

    def minimise(self, column: int, sign: float) -> float:
        """A lower bound on `sign * z[column]` below the cutoff. Call `load` afterwards."""
        state, cost, row_upper = self.state, self._arrays["cost"], self._arrays["row_upper"]
        cutoff, objective = state.cutoff, state.num_ids - 1
        row_upper[objective] = cutoff - self.lifted.offset + PAD * (abs(cutoff) + abs(self.lifted.offset))
        cost[:] = 0.0
        cost[column] = sign
        state.cutoff, state.offset, state.is_own_cost = math.inf, 0.0, False
        try:
            return self._solve_with_new_cost()
        finally:
            cost[:] = self.lifted.cost
            state.is_own_cost = True
            state.cutoff, state.offset, row_upper[objective] = cutoff, self.lifted.offset, math.inf

    def tableau_rows(self, columns: Ints) -> TableauRows | None:
        """At the optimum of the node's LP. Without them, there are no Gomory cuts."""
        return None

    def _cuts_changed(self, has_new_terms: bool) -> None:
        """Hear that the rows after the objective have changed. A solver that ignores cuts is still right."""

    @abstractmethod
    def _start_from(self, basis: Any) -> None: ...

    @abstractmethod
    def _start_nearby(self) -> None: ...

    @abstractmethod
    def _solve_with_new_cost(self) -> float: ...


class Engine(Protocol):
    def start(self, lifted: Lifted, clock: Clock, seed: int) -> LpSolver:
        """A solver for one thread."""
