"""The Python side of the native engine: it owns the arrays and decides where each solve starts."""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from esblab.engines.base import LpSolver
from esblab.engines.dense import pricing
from esblab.engines.dense.entries import (
    COLD,
    NEW_COST,
    NO_PROBE,
    RENEWED,
    RESUME,
    SAVED,
    WANTED,
    solve_node,
    solve_probe,
)
from esblab.engines.dense.equalities import WORK_PER_CALL, without_equalities
from esblab.engines.dense.simplex import UNFINISHED
from esblab.engines.dense.workspace import BASIS_ARRAYS, Tableau
from esblab.engines.highs.fallback import HighsFallback
from esblab.engines.vertex import Slots, as_tableau_rows, written_out
from esblab.model.arrays import Floats, Ints
from esblab.model.clock import Clock
from esblab.relaxations.cut_node import TableauRows
from esblab.relaxations.lifted import Lifted

SLOT_ARRAYS = (
    "slot_id",
    "slot_kind",
    "slot_a",
    "slot_b",
    "slot_factor",
    "slot_rhs",
    "dual",
    "perturbed_dual",
)
WANTED_ARRAYS = ("wanted_id", "wanted_kind", "wanted_a", "wanted_b", "wanted_factor")
WORK_ARRAYS = ("alpha", "trial_alpha", "slot_work", "mended_dual", "blocks")
ROWS_PER_LINK = 8  # pricing a link takes as long as so many rows
REFACTOR_AFTER = 400  # pivots on the node's own basis
REFACTOR_SHRINKAGE = 0.9  # of a variable's width: once so much is gone, the tableau's scales no longer fit

# Solvers of one problem share its variables' units and the elimination of its equalities.
_shared: WeakKeyDictionary[Lifted, tuple[Floats, Tableau]] = WeakKeyDictionary()


class NativeSolver(LpSolver):
    def __init__(self, lifted: Lifted, clock: Clock, seed: int) -> None:
        super().__init__(lifted, clock)
        self._fallback = HighsFallback()
        self._start = COLD
        self._own_basis: Floats | None = None  # handed out for the basis that the tableau holds
        self._last_var = -1  # of the probes since the node's last solve
        self._node_is_stale = False
        self._node_bound = -math.inf
        self.state.random = seed % 2**31
        self.tighten()
        tableau = self.tableau = self._new_tableau()
        self._node_basis = tableau.arrays["saved_block"][: BASIS_ARRAYS * tableau.stride]
        self._num_priced_rows, slots = tableau.num_priced, tableau.num_slots
        self._priced = self.state.num_ids + ROWS_PER_LINK * self.state.num_links
        curves = int(np.count_nonzero(lifted.first == lifted.second)) + self.state.num_links
        step_limit = 1000 + 20 * slots + 50 * curves
        tableau.budget = min(int(WORK_PER_CALL / (1 + lifted.num_columns * slots)) + 20, step_limit)
        self._most_calls = math.ceil(step_limit / tableau.budget)

    @property
    def work(self) -> float:
        own = (
            10 * self.lp_solves
            + 0.01 * self.state.pivots * self._priced
            + 0.002 * self.tableau.blocks_updated
        )
        return own + self._fallback.work

    def solve(self) -> float:
        self.lp_solves += 1
        state, start = self.state, self._start
        if start == SAVED and (
            state.shrinkage > REFACTOR_SHRINKAGE or self.tableau.node_pivots > REFACTOR_AFTER
        ):
            start = WANTED
        has_stalled = self._run(start, True)
        if has_stalled and start != COLD:
            has_stalled = self._run(COLD, True)
        self._node_bound, self.has_stalled = state.bound, has_stalled
        if has_stalled and not state.linearised:
            self._node_bound = self._fallback.improve(self, self._node_bound)
        return self._node_bound

    def probe(self, var: int, side: int, low: float, high: float) -> float:
        state = self.state
        if self._node_is_stale and var != self._last_var:
            # Catch up with the box once, or every later probe would repeat those pivots.
            self._run(SAVED if self.tableau.node_pivots < REFACTOR_AFTER else WANTED, False)
            self._node_bound = state.bound
        if self._node_bound >= state.cutoff:
            return self._node_bound
        self.lp_solves += 1
        self._last_var = var
        return solve_probe.run(state, self.tableau, var, side, low, high, self.probe_tightening)

    def box_changed(self) -> None:
        self._node_is_stale, self.tableau.probe_side = True, NO_PROBE

    def basis(self) -> Floats:
        self._own_basis = self._node_basis.copy()
        return self._own_basis

    def tableau_rows(self, columns: Ints) -> TableauRows:
        tableau, size, arrays = self.tableau, self.lifted.num_columns, self.tableau.arrays
        ids, kinds, a, b, factors = self._node_basis.reshape(BASIS_ARRAYS, -1)[:, : tableau.num_slots]
        slots = Slots(ids.view(np.int64), kinds.view(np.int64), a, b, factors)
        weights = arrays["tableau"].reshape(size, -1)[columns, : len(ids)] * factors
        # The equalities are not in the tableau. Their right inverse tells how they make up the rest.
        (slot, var, coef), rest = written_out(self.state, slots).terms, np.zeros((size, len(columns)))
        rest[columns, np.arange(len(columns))] = 1.0
        np.subtract.at(rest, var, weights.T[slot] * coef[:, None])
        parts = rest[arrays["inverse_index"]] * arrays["inverse_value"][:, None]
        of_equalities = np.add.reduceat(parts, arrays["inverse_start"][:-1]).T
        equalities = arrays["equality_ids"]
        more = (equalities, *np.zeros((4, len(equalities)), np.int64))
        slots = Slots._make(map(np.append, slots, more))
        return as_tableau_rows(self.state, slots, np.hstack((weights, of_equalities)))

    def _start_from(self, basis: Any) -> None:
        if basis is None or len(basis) != len(self._node_basis):  # another machine may find another rank
            self._start = COLD
        elif basis is self._own_basis:
            self._start = SAVED
        else:
            self._node_basis[...] = basis
            self._start, self._own_basis = WANTED, None

    def _cuts_changed(self, has_new_terms: bool) -> None:
        state, tableau = self.state, self.tableau
        if has_new_terms:
            rows, cuts = tableau.arrays["priced_ids"][: self._num_priced_rows], np.arange(state.num_cuts)
            tableau.num_priced = len(rows) + len(cuts)
            tableau.attach(priced_ids=np.append(rows, state.num_ids + cuts))
            state.attach(scale=np.ones(state.num_ids + len(cuts)))
        if self._start != COLD:
            self._start, self._own_basis = WANTED, None

    def _start_nearby(self) -> None:
        if self._start != COLD:
            self._start = RENEWED

    def _solve_with_new_cost(self) -> float:
        self.lp_solves += 1
        if self.tableau.node_pivots > REFACTOR_AFTER or self._start != SAVED:
            self._run(COLD if self._start == COLD else WANTED, True)
        else:
            self._run(NEW_COST, True)
        return self.state.bound

    def _run(self, start: int, exact_point: bool) -> bool:
        """Solve the node's LP. True if that has stalled."""
        self._start, self._own_basis, self._last_var = SAVED, None, -1
        self._node_is_stale = self.is_out_of_work = False
        limit, calls = self.most_work, 0
        if limit < math.inf:
            limit += self.work
        while calls < self._most_calls:
            self.clock.check()
            status = solve_node.run(self.state, self.tableau, start, exact_point)
            if status != UNFINISHED:
                return status > UNFINISHED
            if self.work > limit:
                self.is_out_of_work = True
                return False
            start, calls = RESUME, calls + 1
        return True

    def _new_tableau(self) -> Tableau:
        state, lifted = self.state, self.lifted
        units, shared = _shared.get(lifted) or (lifted.units, None)
        state.attach(unit=units)
        if shared is None:
            shared = without_equalities(state, self.clock)
            self.point[...] = 0.0
            _shared[lifted] = units, shared
        tableau, columns, stride = shared.copy(), lifted.num_columns, shared.stride
        tableau.snapshot_size = len(SLOT_ARRAYS) * stride + columns
        tableau.carve(
            {
                WORK_ARRAYS: stride,
                WANTED_ARRAYS: stride,
                SLOT_ARRAYS: stride,
                "vertex": columns,
                "saved_block": tableau.snapshot_size,
                "tableau": columns * stride,
                "saved_tableau": columns * stride,
                "row_is_saved": columns,
                "moving_columns": columns + 1,
                "equality_work": shared.num_equalities,
                "equality_dual": shared.num_equalities,
                "candidates": pricing.SHORT_LIST * pricing.FIELDS,
            }
        )
        tableau.slot_block, tableau.wanted_block = tableau.slot_id, tableau.wanted_id
        tableau.arrays["slot_factor"].fill(1.0)
        tableau.probe_side = NO_PROBE
        state.attach(point=tableau.arrays["vertex"])
        return tableau
