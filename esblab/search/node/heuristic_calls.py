"""Calling the heuristic of one thread."""

from esblab.heuristics.base import Context, HeuristicDefaults
from esblab.model.arrays import Floats
from esblab.model.components import optional_members
from esblab.search.node.bounding import Bounder
from esblab.search.node.plan import Plan
from esblab.search.node.proof_log import NodeClosed
from esblab.search.node.view import NodeView
from esblab.search.open_node import OpenNode
from esblab.search.run import Run


class HeuristicCalls:
    def __init__(self, run: Run, context: Context, view: NodeView, bounder: Bounder) -> None:
        self._run, self._context, self._view, self._bounder = run, context, view, bounder
        self._heuristic = run.parts.heuristic
        self._step = run.clock.step(run.parts.step_name("heuristic"))

    def before_search(self) -> None:
        with self._step:
            self._heuristic.before_search(self._context)

    def at_node(self, node: OpenNode, plan: Plan) -> None:
        """Look for solutions near the LP's point. A good one may close the node."""
        with self._step:
            self._heuristic.at_node(self._context, self._view.of(node))
        self._run.phase = plan.lp_phase
        self._bounder.prune_by_bound(node)
        if self._view.is_empty:
            raise NodeClosed

    def search_from(self, point: Floats, source: str) -> None:
        """Offer a point that another method than the LP has found, and look near it."""
        self._context.offer(point, source)
        phase = self._run.phase
        with self._step:
            optional_members(HeuristicDefaults, self._heuristic).search_from(self._context, point)
        self._run.phase = phase

    def after_search(self) -> None:
        with self._step:
            optional_members(HeuristicDefaults, self._heuristic).after_search(self._context)
