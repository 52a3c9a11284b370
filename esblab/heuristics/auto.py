"""auto: searches by LPs from the first node on, and dearer ones once the model or the solve is large enough.

Each may spend a share of the tree's own work, and that share shrinks while it finds nothing.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from esblab.heuristics.annealing import Annealing
from esblab.heuristics.base import Context
from esblab.heuristics.fixing import Fixing
from esblab.heuristics.local_nlp import LOADING_WORK, load_ipopt, solve_locally
from esblab.heuristics.lp_search import WORK_PER_LP, LpSearch
from esblab.heuristics.mip_search import MipSearch
from esblab.heuristics.multistart import Multistart
from esblab.heuristics.neighbourhoods import DiveNeighbourhoods, MipNeighbourhoods, TreeNeighbourhoods
from esblab.heuristics.obvious import ObviousPoints, obvious_points
from esblab.heuristics.portfolio import Portfolio, Search
from esblab.heuristics.toolbox import STEPS, Toolbox
from esblab.heuristics.tries import try_once
from esblab.model.arrays import Floats, has_any
from esblab.model.effort import Allowance, Share, Terms
from esblab.model.errors import require_flags, require_integer
from esblab.model.problem import Problem
from esblab.rules.base import Node

# Work is in counted microseconds.
LP_TERMS = Terms(full=0.4, without_incumbent=0.6, least=0.04, halving_tries=5, halving_work=300_000)
LP_HEAD_START = 4000
LONGEST_LP = 100_000  # of the search by LPs, until the tree has done more
IPOPT_SHARE = 0.1
SHORTEST_DIVE = 3000
OPENING = Allowance(0, 200, most=1_000_000)  # of the portfolio on a large model, beside the columns
SHORTEST_OPENING = 120_000
PORTFOLIO_DELAY = 150_000  # on a smaller model
DELAY_WITH_LINKS = 600_000  # once there is a solution, since each of its tries costs far more there
SMALL_SHARE = 0.05  # of the portfolio there, since the search by LPs has mostly found the optimum
SMALL_INTEGER_SHARE = 0.5
_NOT_IN_NEIGHBOURHOODS = dict.fromkeys(
    ("start", "local_search", "multistart", "mip", "neighbourhoods", "polish", "obvious_points", "fixing"),
    False,
)


@dataclass(frozen=True)
class Auto:
    lp_search: bool = True
    ipopt: bool = True
    start: bool = True  # use the model's starting point
    local_search: bool = True  # simulated annealing, on models in integer variables
    multistart: bool = True  # Ipopt from random points
    mip: bool = True  # HiGHS's MIP solver, on the whole model and near the incumbent
    neighbourhoods: bool = True  # small trees near the incumbent
    polish: bool = True  # the last incumbent is moved to a local optimum
    large_from: int = 600  # columns; on such a model the portfolio does not wait for the root LP
    obvious_points: bool = True  # zero, and either bound
    fixing: bool = True  # of the integer variables by propagation alone, until there is a solution

    def __post_init__(self) -> None:
        require_flags(**{name: value for name, value in vars(self).items() if name != "large_from"})
        require_integer("large_from", self.large_from, 0)

    def prepare(self) -> None:
        if self.ipopt and not self.lp_search:
            load_ipopt()

    def first_points(self, problem: Problem) -> list[Floats]:
        return obvious_points(problem) if self.obvious_points else []

    def before_search(self, context: Context) -> None:
        schedule = context.memory["auto"] = _Schedule(self, context, is_first_thread=True)
        schedule.open()

    def at_node(self, context: Context, node: Node) -> None:
        self._schedule(context).at_node(node)

    def search_from(self, context: Context, point: Floats) -> None:
        if self.ipopt:
            try_once(context, "Ipopt", partial(solve_locally, context, point, STEPS))
        elif self.lp_search:
            try_once(context, "LP search", partial(self._schedule(context).tools.complete, point))

    def after_search(self, context: Context) -> None:
        if self.polish and "auto" in context.memory:
            try_once(context, "polish", context.memory["auto"].tools.polish)

    def _schedule(self, context: Context) -> "_Schedule":
        if "auto" not in context.memory:
            context.memory["auto"] = _Schedule(self, context, is_first_thread=False)
        return context.memory["auto"]


class _Schedule:
    def __init__(self, options: Auto, context: Context, is_first_thread: bool) -> None:
        self._options, self._context = options, context
        self.tools = Toolbox(context, options.ipopt, options.mip)
        self._lp_share = Share(LP_TERMS, -LP_HEAD_START if options.lp_search else math.inf)
        # Each thread has its own schedule, and an Ipopt call holds the GIL, which stops them all.
        slowdown = context.settings.threads**2
        delay = LOADING_WORK * slowdown * options.lp_search
        has_portfolio = is_first_thread and any(
            (
                options.local_search,
                options.multistart,
                options.mip,
                options.neighbourhoods,
                options.obvious_points,
                options.fixing,
            )
        )
        self._is_large = context.search_lp.lifted.num_columns >= options.large_from
        # On a large model an Ipopt call takes seconds, and the portfolio spends those better.
        wants_ipopt = options.ipopt and not (self._is_large and options.multistart and options.lp_search)
        share = IPOPT_SHARE / slowdown
        terms = LP_TERMS._replace(
            full=share, without_incumbent=1.5 * share, least=0.1 * share, halving_work=math.inf
        )
        self._ipopt_share = Share(terms, delay if wants_ipopt else math.inf)
        self._portfolio_due = PORTFOLIO_DELAY if has_portfolio else math.inf
        self._start = context.original.starting_point() if options.start and is_first_thread else None
        self._has_integers = has_any(context.problem.integer)
        self._descended = math.inf  # the incumbent's value when the LP search last ended

    def open(self) -> None:
        """What comes before the root LP."""
        context, columns = self._context, self._context.search_lp.lifted.num_columns
        if self._start is not None:
            context.offer_original(self._start, "start")
        if self._is_large and self._portfolio_due < math.inf:
            self._portfolio_due = 0
            self._portfolio.open(max(OPENING.beside(columns), SHORTEST_OPENING))

    def at_node(self, node: Node) -> None:
        context, work = self._context, self._context.search_lp.work
        if self._has_integers:
            self.tools.dives.learn_from(node)
        if work >= self._lp_share.due_at and not context.search_lp.is_out_of_work:
            self.tools.lp_search.longest_lp = max(LONGEST_LP, 0.2 * work)
            done = try_once(context, "LP search", partial(self._search_with_lps, node))
            self._lp_share.charge(*done, context.best_value)
        if work >= self._ipopt_share.due_at and not self._is_closed(node) and self._needs_ipopt:
            done = try_once(context, "Ipopt", partial(self._solve_locally, node))
            self._ipopt_share.charge(*done, context.best_value)
        work += context.search_lp.other_work
        if work >= self._portfolio_due and not self._lets_tree_go_first(work):
            self.tools.lp_point = node.point[: len(node.names)].copy()
            self._portfolio.catch_up(work - self._portfolio_due, lambda: self._is_closed(node))

    def _lets_tree_go_first(self, work: float) -> bool:
        context = self._context
        is_small_with_links = context.problem.links is not None and not self._is_large
        return is_small_with_links and work < DELAY_WITH_LINKS and context.best_value < math.inf

    @property
    def _needs_ipopt(self) -> bool:
        """Not where the LPs alone complete any choice of the integer variables."""
        search, problem = self.tools.lp_search, self._context.problem
        return problem.is_nonlinear and (
            search.has_products or not (search.has_integers and self._options.lp_search)
        )

    def _is_closed(self, node: Node) -> bool:
        return node.bound >= self._context.settings.closing_bound(self._context.best_value)

    @cached_property
    def _portfolio(self) -> Portfolio:
        """The searches that suit the model's structure."""
        options, tools, problem = self._options, self.tools, self._context.problem
        has_integers, searches = bool(problem.integer.any()), list[Search]()
        if options.obvious_points:
            searches.append(ObviousPoints(self._context))
        if options.fixing and has_integers:
            searches.append(Fixing(tools))
        if options.local_search and (annealing := Annealing.of(self._context, tools.random, tools.choices)):
            searches.append(annealing)
        if options.neighbourhoods and has_integers:
            searches.append(DiveNeighbourhoods(tools))
        if options.mip and has_integers:
            searches += [MipSearch(tools), MipNeighbourhoods(tools)]
        if options.multistart and options.ipopt and self._needs_ipopt and not problem.integer.all():
            searches.append(Multistart(tools, self._start))
        if options.neighbourhoods:
            searches.append(
                TreeNeighbourhoods(tools, Auto(options.lp_search, options.ipopt, **_NOT_IN_NEIGHBOURHOODS))
            )
        if self._is_large:
            return Portfolio(self._context, searches)
        return Portfolio(self._context, searches, SMALL_INTEGER_SHARE if has_integers else SMALL_SHARE)

    def _solve_locally(self, node: Node) -> None:
        point, low, high = _of_variables(node)
        rounded = (
            self._dive(low, high) if self._options.lp_search and self.tools.lp_search.has_integers else None
        )
        solve_locally(self._context, point if rounded is None else rounded, max_iterations=150)

    def _search_with_lps(self, node: Node) -> None:
        search, (point, low, high) = self.tools.lp_search, _of_variables(node)
        context, tries = self._context, self._lp_share.tries
        context.clock.spend(WORK_PER_LP)
        if tries == 0 and self._start is not None:
            guess = context.guess_presolved(self._start)
            search.descend(guess, 0.5 * (1 + np.abs(guess)))
            self._descended = context.best_value
        self._descend_from_incumbent(search)
        start = self._dive(low, high) if search.has_integers else point
        if start is None:
            return
        if not search.has_products:
            search.complete(start)
        elif tries == 0:
            search.descend(start, math.inf)
            self._descended = context.best_value
        # The node's box keeps the later tries from the optimum that is known. A new one may lead out of it.
        elif tries % 2:
            search.shrink(start, (low, high))
        elif tries % 8 == 4 and (fixed := search.alternate(start, tries // 8 + 1)) is not None:
            search.descend(fixed, math.inf)
        else:
            search.descend(start, math.inf, (low, high))
        self._descend_from_incumbent(search)

    def _dive(self, low: Floats, high: Floats) -> Floats | None:
        return next(iter(self.tools.dives.start(low, high, SHORTEST_DIVE)), None)

    def _descend_from_incumbent(self, search: LpSearch) -> None:
        context = self._context
        if context.best_point is not None and context.best_value < self._descended and search.has_products:
            search.descend(context.best_point, 0.1 * (1 + np.abs(context.best_point)))
            self._descended = context.best_value


def _of_variables(node: Node) -> tuple[Floats, Floats, Floats]:
    """The LP's point and the box, without the products."""
    size = len(node.names)
    return node.point[:size], node.lower[:size], node.upper[:size]
