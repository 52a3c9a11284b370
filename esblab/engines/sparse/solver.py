"""The sparse path as an `LpSolver`: it decides where each solve starts, and what a probe may spend."""

import math
from typing import Any

import numpy as np

from esblab.engines.base import LpSolver
from esblab.engines.highs.fallback import HighsFallback
from esblab.engines.sparse.method import DualSimplex, Ending
from esblab.engines.sparse.slots import renew_anchors
from esblab.engines.sparse.tableau import express_column
from esblab.engines.sparse.workspace import StoredBasis
from esblab.engines.vertex import Slots, as_tableau_rows
from esblab.kernel import boxes
from esblab.model.arrays import Ints
from esblab.model.clock import Clock
from esblab.relaxations.cut_node import TableauRows
from esblab.relaxations.lifted import Lifted

WORK_PER_OPERATION = 0.0025  # counted microseconds
PROBE_PASSES = 100  # a probe's budget, in passes over the matrix
FALLBACK_WORK = 500_000  # counted microseconds for HiGHS, on an LP on which this method has stalled
STALLING_PASSES = 20  # for each column


class SparseSolver(LpSolver):
    def __init__(self, lifted: Lifted, clock: Clock, seed: int) -> None:
        super().__init__(lifted, clock)
        self.state.random = seed % 2**31
        self._attach(unit=lifted.units)
        self._method = DualSimplex(self.state, clock)
        self._fallback = HighsFallback(FALLBACK_WORK)
        self._pass = int(self._arrays["start"][-1])
        self._method.use_bounds()
        self._node_block = self._method.block.copy()
        self._node_factors = (-1, 0, 0)  # the factorisation's number, its etas, and the work on them
        self._node_weights = self._method.slots["weight"].copy()
        self._own_basis: StoredBasis | None = None  # handed out for the basis in `_node_block`
        self._is_nearby = self._node_is_stale = False
        self._node_bound, self._last_var = -math.inf, -1

    @property
    def work(self) -> float:
        own = (60 + 0.02 * self.state.num_columns) * self.lp_solves
        own += WORK_PER_OPERATION * self._method.factors.operations
        return own + self._fallback.work

    def solve(self) -> float:
        self.lp_solves += 1
        was_cold = not self._node_block[4].any()
        ending = self._solve_node()
        if ending is Ending.STALLED and not was_cold:
            self._start_from(None)
            ending = self._solve_node()
        self.point[:] = self._method.point
        self.is_out_of_work = ending is Ending.UNFINISHED and self.most_work < math.inf
        self.has_stalled = ending in (Ending.STALLED, Ending.UNFINISHED) and not self.is_out_of_work
        if self.has_stalled and not self.state.linearised:
            self._node_bound = self._fallback.improve(self, self._node_bound)
        return self._node_bound

    def probe(self, var: int, side: int, low: float, high: float) -> float:
        state = self.state
        if self._node_is_stale and var != self._last_var:
            # Catch up with the box once, or every later probe would repeat those pivots.
            self._use_node_box()
            self._node_bound = max(self._node_bound, self._go_on_from_node())
            self._save_node()
        if self._node_bound >= state.cutoff:
            return self._node_bound
        self.lp_solves += 1
        self._last_var = var
        if not boxes.begin_probe.run(state, var, low, high, self.probe_tightening):
            return math.inf
        if self._go_on_from_node() < state.cutoff:
            boxes.end_probe.run(state, side, self.probe_tightening)
        return state.bound

    def box_changed(self) -> None:
        self._node_is_stale = True

    def basis(self) -> StoredBasis:
        self._own_basis = self._method.store(self._node_block)
        return self._own_basis

    def tableau_rows(self, columns: Ints) -> TableauRows:
        method, (ids, kinds, a, b, sides) = self._method, self._node_block[:5]
        weights = np.zeros((len(columns), len(ids)))
        for column, of_column in zip(columns.tolist(), weights, strict=True):
            express_column.run(self.state, method.basis, method.factors, column, of_column)
        return as_tableau_rows(
            self.state, Slots(ids.view(np.int64), kinds.view(np.int64), a, b, sides), weights
        )

    def _start_from(self, basis: Any) -> None:
        self._is_nearby = False
        if basis is None:
            self._method.use_bounds()
        elif basis is self._own_basis:
            return
        else:
            self._method.load(basis)
        self._node_block[:], self._own_basis = self._method.block, None

    def _cuts_changed(self, has_new_terms: bool) -> None:
        if has_new_terms:
            self._method.index_rows()
            self._pass = int(self._arrays["start"][-1])

    def _start_nearby(self) -> None:
        self._is_nearby = True

    def _solve_with_new_cost(self) -> float:
        self.lp_solves += 1
        self._solve_node(10 * PROBE_PASSES)
        self.point[:] = self._method.point
        return self._node_bound

    def _solve_node(self, passes: float | None = None) -> Ending:
        method, state, tolerance = self._method, self.state, self.state.tolerance
        self._use_node_box()
        method.block[:] = self._node_block
        np.clip(0.0, self.lower, self.upper, out=method.point)
        if self._is_nearby:
            renew_anchors.run(state, method.basis)
        method.factorise(is_new_box=True)
        method.begin()
        report = self.report_bound if self.state.is_own_cost else None
        passes = passes or 100_000 + STALLING_PASSES * state.num_columns
        operations = min(passes * self._pass, self.most_work / WORK_PER_OPERATION)
        ending = method.optimise(operations, exact_point=True, report=report)
        state.tolerance, self._node_bound, self._is_nearby = tolerance, state.bound, False
        self._save_node()
        return ending

    def _go_on_from_node(self) -> float:
        """A bound on the LP's box, which lies in the node's, within a probe's budget."""
        method, state = self._method, self.state
        method.block[:] = self._node_block
        number, etas, eta_work = self._node_factors
        if number == method.factorisations and 4 * eta_work < method.basis.eta_allowance:
            method.factors.num_etas, method.basis.eta_work = etas, eta_work
        else:
            if not method.factorise():
                method.begin()  # on the probe's box, so this basis is not the node's
            else:
                self._node_factors = (method.factorisations, 0, 0)
        tolerances = state.tolerance, state.tangent_tolerance, state.perturbation
        state.tangent_tolerance *= 100.0
        method.slots["weight"][:] = self._node_weights
        method.begin_in_smaller_box()
        method.optimise(PROBE_PASSES * self._pass, exact_point=False)
        state.tolerance, state.tangent_tolerance, state.perturbation = tolerances
        return state.bound

    def _use_node_box(self) -> None:
        self._arrays["lower"][:], self._arrays["upper"][:] = self.lower, self.upper

    def _save_node(self) -> None:
        method = self._method
        self._node_block[:], self._own_basis, self._node_is_stale = method.block, None, False
        self._node_weights = method.slots["weight"].copy()
        self._node_factors = (method.factorisations, method.factors.num_etas, method.basis.eta_work)
