"""The steps at a node of a structure's tree: rounds of tightening, a local search now and then, a split."""

import math

import numpy as np

from esblab.model.effort import Share, Terms
from esblab.search import trace
from esblab.search.node.base import Processor
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.structure.goal import Goal
from esblab.search.structure.model import StructureModel
from esblab.structures.bound.tightening import Region, Round, Tightener

MOST_ROUNDS = 25
NARROWEST = 1e-9  # of a column's first width, or of a measured eigenvalue: it is split no further
LOCAL_SEARCH = Terms(full=0.3, without_incumbent=1.0, least=0.03, halving_tries=1)


class StructureProcessor(Processor):
    def __init__(self, run: Run, model: StructureModel, index: int) -> None:
        problem = self._problem = model.problem
        super().__init__(run, index, *model.box())
        self._goal, self._share, self._work = Goal(run, problem), Share(LOCAL_SEARCH, 0.0), 0.0
        self._tightener = None if model.floor is None else Tightener(model.floor, run.clock)
        drops = [f"eigenvalue of mode {mode + 1}" for mode in range(len(problem.misfit.measured))]
        self._names = *problem.variable_names, *drops
        self._narrowest = NARROWEST * np.append(problem.upper - problem.lower, np.ones(len(drops)))

    def advance(self, node: OpenNode) -> OpenNode | None:
        self._run.phase = "tree"
        children = self._children(node)
        if not children:
            self._run.tree.discard(node.bound)
        self._trace(node, children)
        return self._finish(node, children or [])

    def _children(self, node: OpenNode) -> list[OpenNode] | None:
        """None if the node is closed, and none if it is stuck."""
        while True:
            began = self._run.clock.thread_work
            found = self._tighten(node)
            self._work += self._run.clock.thread_work - began
            if found is None:
                return None
            children = self._split(node, found)
            is_due = self._work >= self._share.due_at or not children
            has_gained = is_due and self._search_locally(found)
            if children or not has_gained:  # a better cutoff may yet close a stuck node
                return children

    def _tighten(self, node: OpenNode) -> Round | None:
        """None if the node is closed."""
        run, goal, lower, upper = self._run, self._goal, node.lower.copy(), node.upper.copy()
        if node.interval:
            column, lower[column], upper[column] = node.interval
        region = Region(lower, upper, node.basis)
        if self._tightener is None:
            middle = (self._problem.lower + self._problem.upper) / 2
            is_closed = node.bound >= run.incumbent.closing_bound
            return None if is_closed else Round(region, 0.0, np.zeros(len(lower)), True, middle)
        for _ in range(MOST_ROUNDS):
            region, norm = Region(*goal.within_cutoff(region.lower, region.upper), region[2]), goal.norm
            # Another thread may lower the cutoff at any time, so it is read last.
            run.tree.discard(cutoff := run.incumbent.cutoff)
            found = self._tightener.tighten(region, norm)
            bound = (
                cutoff
                if found is None
                else goal.bound(found.region.lower, found.region.upper, found.least_norm)
            )
            run.tree.raise_bound(node, min(bound, cutoff))
            if found is None or node.bound >= run.incumbent.closing_bound:
                return None
            if found.is_last:
                break
            region = found.region
        return found

    def _split(self, node: OpenNode, found: Round) -> list[OpenNode]:
        """No children if no split would help."""
        lower, upper, low_coordinates = found.region
        scores = found.scores * (upper - lower > self._narrowest)
        column = int(scores.argmax())
        if self._tightener is None or found.is_blurred or not scores[column] > 0:
            return []
        at = self._tightener.split_point(found.region, column)
        return [
            OpenNode(node.bound, node.depth + 1, lower, upper, low_coordinates, (column, *ends), side=side)
            for side, ends in enumerate(((float(lower[column]), at), (at, float(upper[column]))))
        ]

    def _search_locally(self, found: Round) -> bool:
        """True if that has gained a good part of the gap."""
        run, incumbent = self._run, self._run.incumbent
        began, to_beat = run.clock.thread_work, 0.9 * incumbent.value + 0.1 * incumbent.closing_bound
        self._goal.search_from(found.point)
        self._share.charge(run.clock.thread_work - began, incumbent.value < to_beat, incumbent.value)
        return incumbent.value < to_beat

    def _trace(self, node: OpenNode, children: list[OpenNode] | None) -> None:
        if (row := node.row) is None:
            return
        value = self._run.incumbent.value
        row.time, row.thread = self._run.clock.elapsed(), self._index
        row.bound, row.incumbent = trace.finite(node.bound), trace.finite(value)
        if children and (interval := children[0].interval):
            row.branch_variable, row.branch_point = self._names[interval[0]], interval[2]
        else:
            row.end_as_leaf(children is None, value < math.inf)
