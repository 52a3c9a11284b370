"""What one thread writes into a `Trace` about the nodes that it solves."""

import math
from collections.abc import Callable

import numpy as np

from esblab.engines.base import LpSolver
from esblab.rules import Branch
from esblab.search import trace
from esblab.search.context import HeuristicContext
from esblab.search.node.view import NodeView
from esblab.search.open_node import OpenNode
from esblab.search.run import Run

Split = Callable[[OpenNode], tuple[Branch | None, list[OpenNode] | None]]


class NodeTracer:
    def __init__(
        self, run: Run, lp: LpSolver, view: NodeView, context: HeuristicContext, thread: int
    ) -> None:
        self._run, self._lp, self._view, self._context, self._thread = run, lp, view, context, thread
        self._users_variables = {name: var for var, name in enumerate(run.original.variable_names)}

    def follow(self, node: OpenNode, split: Split) -> list[OpenNode] | None:
        """Split the loaded node, and fill in its row, also if a limit ends the work on it."""
        box, counts, branch = self._present_box(), self._present_counts(), None
        try:
            branch, children = split(node)
        finally:
            self._fill_in(node, branch, box, counts)
        if node.row is not None and not children:
            node.row.end_as_leaf(children is None, self._run.incumbent.value < math.inf)
        return children

    def _fill_in(
        self, node: OpenNode, branch: Branch | None, before: np.ndarray, counts: tuple[int, ...]
    ) -> None:
        row, incumbent, after = node.row, self._run.incumbent, self._present_box()
        if row is None:
            return
        lp_solves, probes, cut_off = (
            new - old for new, old in zip(self._present_counts(), counts, strict=True)
        )
        row.lp_solves, row.probes, row.probes_cut_off = lp_solves, probes, cut_off
        row.bounds_tightened = int((before != after).sum())
        row.width_removed = float(np.nansum(1 - (after[1] - after[0]) / (before[1] - before[0])))
        row.time, row.thread = self._run.clock.elapsed(), self._thread
        row.bound = trace.finite(incumbent.sign * node.bound)
        row.incumbent = trace.finite(incumbent.sign * incumbent.value)
        if branch:
            row.branch_variable, row.branch_point = self._in_users_terms(branch)

    def _present_box(self) -> np.ndarray:
        return np.stack((self._lp.lower, self._lp.upper))[:, : len(self._view.names)]

    def _present_counts(self) -> tuple[int, int, int]:
        return self._lp.lp_solves, self._view.probes_solved, self._view.probes_cut_off

    def _in_users_terms(self, branch: Branch) -> tuple[str, float]:
        """Presolve may have moved the variable. One that it has made up keeps its own name and units."""
        name = self._view.names[branch.var]
        if name not in self._users_variables:
            return name, branch.at
        point = self._lp.point.copy()
        point[branch.var] = branch.at
        return name, float(self._context.restore(point)[self._users_variables[name]])
