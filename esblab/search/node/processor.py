"""One thread's part of the search: the steps at a node, in their order."""

import math
from contextlib import suppress

from esblab.model.arrays import Floats
from esblab.model.components import optional_members
from esblab.rules import Branch
from esblab.rules.base import RuleDefaults
from esblab.search.context import HeuristicContext
from esblab.search.node.base import Processor
from esblab.search.node.bounding import Bounder, Relaxed
from esblab.search.node.box import BoxTightener
from esblab.search.node.branching import Brancher, Choice
from esblab.search.node.budget import NodeBudget
from esblab.search.node.heuristic_calls import HeuristicCalls
from esblab.search.node.plan import ROOT, ROOT_AFTER_STRONG_CUTS, TREE, TREE_LED_BY_OTHER_BOUND, Plan
from esblab.search.node.proof_log import MakeLog, NodeClosed, TrustingLog
from esblab.search.node.pruning import PruningTurns
from esblab.search.node.relaxing import Relaxer, TreeAbandoned
from esblab.search.node.tracing import NodeTracer
from esblab.search.node.view import NodeView
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.set_up import SearchModel
from esblab.search.tightening import TighteningDefaults

STRONG_CUTS = 0.3  # one separator closes this share of the root's gap
WORK_PER_NODE = 100  # counted microseconds of the search's own


class NodeProcessor(Processor):
    def __init__(self, run: Run, model: SearchModel, index: int = 0, make_log: MakeLog = TrustingLog) -> None:
        """`index` counts the threads and workers. Call this on the thread that is to use it."""
        seed = run.settings.seed + 7919 * index
        lp = self._lp = run.start_solver(model.lifted, seed)
        log = self._log = make_log(lp, run.parts.tightening)
        context = HeuristicContext(run, model.presolved, lp, seed)
        node_budget = optional_members(RuleDefaults, run.parts.rule).node_budget
        view = self._view = NodeView(
            lp, log, model.presolved.problem.variable_names, model.memory, node_budget
        )
        bounder = Bounder(run, lp, log, context)
        super().__init__(run, index, model.lifted.lower, model.lifted.upper)
        self._tree_plan = TREE
        self.heuristic = HeuristicCalls(run, context, view, bounder)
        self._box = BoxTightener(run, model.presolved, lp, log)
        self._relaxer = Relaxer(run, lp, bounder, self.heuristic, context)
        self._brancher = Brancher(run, lp, view, context)
        self._problem = model.presolved.for_tree
        self._pruning: PruningTurns | None = None
        self._tracer = None if run.tree.rows is None else NodeTracer(run, lp, view, context, index)

    def solve_node(self, node: OpenNode, plan: Plan) -> Branch | None:
        """The node loop. Any step may close the node, by raising `NodeClosed`."""
        self._box.propagate(plan)
        relaxed, plan, budget = self._relax(node, plan)  # the LP, the heuristic, cuts, other bounds
        while budget.allows_round(relaxed):
            if not self._tighten_before_rule(relaxed, plan):
                choice = self._ask_rule(node, relaxed, plan, budget)
                if not self._tighten_after_rule(choice, plan):
                    return choice.branch
            relaxed = self._relaxer.solve_again(node, plan)
        self._box.apply_reduced_costs(relaxed)
        return self._ask_rule(node, relaxed, plan, budget).branch

    def before_search(self) -> None:
        self.heuristic.before_search()

    def after_search(self) -> None:
        self.heuristic.after_search()

    def join(self, lower: Floats, upper: Floats) -> None:
        """Enter a search below its root. Separating on a box around the open nodes gives the root's cuts."""
        self._lp.load(lower, upper)
        self._plan_pruning(lower, upper)
        if self._log.propagate(through_rows=True) and self._relaxer.find_separators():
            with suppress(NodeClosed, TreeAbandoned):
                stand_in = OpenNode(-math.inf, 0, lower, upper, is_open=False)
                self._plan_tree(self._relaxer.relax(stand_in, ROOT))

    def advance(self, node: OpenNode) -> OpenNode | None:
        run, lp = self._run, self._lp
        run.clock.spend(WORK_PER_NODE)
        lp.load(node.lower, node.upper, node.basis)
        if node.interval:
            var, lp.lower[var], lp.upper[var] = node.interval
        if node.move:  # the point will jump, so fine tangents around the old one would be wasted
            lp.loosen_tangents()
        self._log.begin(node)
        try:
            children = self._tracer.follow(node, self._split) if self._tracer else self._split(node)[1]
        except TreeAbandoned:
            self._log.end(node, [])
            return None
        self._log.end(node, children or [])
        if children and node.depth == 0:
            self._plan_pruning(children[0].lower, children[0].upper)
        if self._pruning:
            self._pruning.take_if_due()
        return self._finish(node, children or [], self._splits_integer(children))

    def _plan_pruning(self, lower: Floats, upper: Floats) -> None:
        """Only the first thread takes turns, since each would search the same box."""
        run, options = self._run, self._run.parts.tightening
        is_wanted = options.fbbt and optional_members(TighteningDefaults, options).branch_and_prune
        is_allowed = self._log.discards_by_branch_and_prune() and not run.attempt.is_subproblem
        if is_wanted and is_allowed and self._index == 0:
            self._pruning = PruningTurns(run, self._problem, (lower, upper), self.heuristic)

    def _splits_integer(self, children: list[OpenNode] | None) -> bool:
        interval = children[0].interval if children else None
        return interval is not None and self._lp.lifted.integer.item(interval[0])

    def _split(self, node: OpenNode) -> tuple[Branch | None, list[OpenNode] | None]:
        """The branch and the children. They are None if the node is closed, and empty if it is stuck."""
        plan = self._tree_plan if node.depth else ROOT
        self._run.phase = plan.lp_phase
        try:
            choice = self.solve_node(node, plan)
        except NodeClosed:
            self._view.record_move(node, math.inf)
            return None, None
        branch, children = self._brancher.split(node, choice)
        if not children:  # it keeps its bound in the result
            self._run.tree.discard(node.bound)
            self._relaxer.note_unbounded_variables()
            self._run.trouble.note_stuck_node()
        return branch, children

    def _relax(self, node: OpenNode, plan: Plan) -> tuple[Relaxed, Plan, NodeBudget]:
        """What the node's first relaxation shows decides how its rounds go on, and with how much work."""
        began = self._lp.work
        if plan is ROOT:
            self._relaxer.find_separators()
        relaxed = self._relaxer.relax(node, plan)
        self._view.record_move(node, node.bound)
        if plan is ROOT:
            self._plan_tree(relaxed)
            if relaxed.cut_gain >= STRONG_CUTS:
                plan, began = ROOT_AFTER_STRONG_CUTS, self._lp.work
        allowance = plan.allowance.beside(self._lp.work - began)
        return relaxed, plan, NodeBudget(self._lp, node, plan, allowance, self._brancher.uses_budget)

    def _plan_tree(self, root: Relaxed) -> None:
        self._tree_plan = TREE if root.scores is None else TREE_LED_BY_OTHER_BOUND

    def _tighten_before_rule(self, relaxed: Relaxed, plan: Plan) -> bool:
        """True if the node is to be solved again first."""
        return (
            self._box.apply_reduced_costs(relaxed)
            or self._box.bound_unbounded_factors(plan)
            or self._box.enclose_in_ball(relaxed, plan)
        )

    def _ask_rule(self, node: OpenNode, relaxed: Relaxed, plan: Plan, budget: NodeBudget) -> Choice:
        self._relaxer.stop_if_unbounded(node, relaxed)  # only now, since OBBT mostly finds the bounds
        self._run.phase = plan.rule_phase
        return self._brancher.ask_rule(node, self._relaxer.separation.branching_scores(relaxed), budget.limit)

    def _tighten_after_rule(self, choice: Choice, plan: Plan) -> bool:
        """True if the node is to be solved again, and not branched yet."""
        if choice.branch is None and choice.has_tightened:
            self._box.propagate(plan)
            return True
        # OBBT comes only now, because most small models are closed before they could pay for it.
        return self._box.shrink_factors_once(plan)
