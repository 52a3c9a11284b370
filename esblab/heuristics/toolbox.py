"""What the searches of one thread share: an LP solver, random numbers, and ways to finish a point."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from esblab.heuristics.base import Context
from esblab.heuristics.dives import Dives
from esblab.heuristics.local_nlp import LOADING_WORK, local_optimum, work_of
from esblab.heuristics.lp_search import Box, LpSearch, is_polished
from esblab.model.arrays import Flags, Floats
from esblab.model.clock import InnerClock
from esblab.model.effort import Allowance
from esblab.presolve import Presolve
from esblab.relaxations.covers import two_covers

STEPS = 100  # of Ipopt
POLISHING_STEPS = 30
POLISHING_LP = Allowance(3000, 0.05)  # for each LP, beside the solve's work


class Toolbox:
    def __init__(self, context: Context, may_use_ipopt: bool, may_use_mip: bool) -> None:
        self.context, self.may_use_ipopt, self.may_use_mip = context, may_use_ipopt, may_use_mip
        self.lp_point: Floats | None = None  # of the tree's latest node
        self.relaxed_point: Floats | None = None  # the latest optimum of another relaxation

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.context.settings.seed)

    @cached_property
    def lp_search(self) -> LpSearch:
        return LpSearch(self.context)

    @cached_property
    def dives(self) -> Dives:
        return Dives(self.context, self.lp_search, self.random)

    @cached_property
    def covers(self) -> tuple[Flags, Flags]:
        """Two covers of the products that McCormick's rows do not hold exactly, as they do a binary's."""
        lifted = self.context.search_lp.lifted
        is_binary = lifted.integer & (lifted.upper - lifted.lower <= 1)
        inexact = lifted.nonconvex & ~is_binary[lifted.first] & ~is_binary[lifted.second]
        return two_covers(lifted.num_variables, *lifted.pairs(inexact))

    @cached_property
    def choices(self) -> Flags:
        """The integer variables, without the totals that presolve has found to be whole. Those follow."""
        problem, plain = self.context.problem, self.context.before_presolve()[0]
        continuous = set(compress(plain.variable_names, ~plain.integer))
        is_declared = np.array([name not in continuous for name in problem.variable_names], bool)
        return problem.integer & (is_declared | (problem.upper - problem.lower <= 1))

    def box_holding(self, fixed: Flags, point: Floats) -> Box:
        """The variables' bounds, with some variables held as in `point`."""
        problem = self.context.problem
        held = np.where(problem.integer, np.rint(point), point).clip(problem.lower, problem.upper)
        return np.where(fixed, held, problem.lower), np.where(fixed, held, problem.upper)

    def complete(self, point: Floats) -> None:
        """Fix the integer variables as in `point`, and search for the others."""
        search, context, best = self.lp_search, self.context, self.context.best_value
        search.promise = math.inf
        if not search.has_products:
            search.complete(point)
        else:
            search.descend(point, math.inf)
        is_promising = search.promise < context.settings.closing_bound(context.best_value)
        if self.may_use_ipopt and (
            is_promising or (search.has_products and best == context.best_value == math.inf)
        ):
            self.run_ipopt(point)

    def run_ipopt(self, point: Floats, stay_near: bool = False) -> None:
        """With the integer variables fixed, and with them whatever they imply."""
        context, problem = self.context, self.context.problem
        whole, size = np.rint(point), problem.num_variables
        low, high = (np.where(problem.integer, whole, end) for end in (problem.lower, problem.upper))
        if (box := self.lp_search.propagated(low, high)) is None:
            return
        is_fixed = (box[1] - box[0])[:size] <= 1e-9 * (1 + np.abs(point))
        value = point.clip(box[0][:size], box[1][:size])
        fixed = replace(problem, lower=np.where(is_fixed, value, low), upper=np.where(is_fixed, value, high))
        presolve = Presolve().without_integer_steps().without("squares", "flows", "centring", "symmetry")
        smaller = presolve.reduce(fixed, context.settings, InnerClock(context.clock))
        context.clock.spend(work_of(problem, 3))
        known = {name: var for var, name in enumerate(problem.variable_names)}
        start = point[[known[name] for name in smaller.problem.variable_names]]
        x, _ = local_optimum(
            context, smaller.problem, start, POLISHING_STEPS if stay_near else STEPS, stay_near
        )
        context.offer(smaller.restore(x), "ipopt")

    def polish(self) -> None:
        """Move the incumbent to a local optimum."""
        context, best = self.context, self.context.best_point
        if (
            best is None
            or context.problem.integer.all()
            or is_polished(context.best_value, context.best_bound)
        ):
            return
        # Fine tangents to many functions or squares could take longer than the whole solve.
        if context.problem.links or context.clock.thread_work >= LOADING_WORK:
            self.lp_search.longest_lp = POLISHING_LP.beside(context.clock.thread_work)
        is_settled = self.lp_search.polish(best)
        is_worth_ipopt = self.may_use_ipopt and context.clock.thread_work >= LOADING_WORK
        if not is_settled and is_worth_ipopt and context.best_point is not None:
            self.run_ipopt(context.best_point, stay_near=True)
