"""A heuristic's own tree, on a part of the model. Only its solutions count, and never its bound."""

import math
from collections.abc import Callable
from dataclasses import replace

from esblab.cuts import DefaultCuts
from esblab.heuristics.base import Effort, Heuristic
from esblab.model.arrays import Floats
from esblab.model.clock import InnerClock
from esblab.model.effort import Allowance
from esblab.model.problem import Problem
from esblab.presolve import Presolve
from esblab.relaxations import Rlt
from esblab.rules import ReliabilityEsb
from esblab.search.attempt import Attempt
from esblab.search.events import Event, NewIncumbent
from esblab.search.explore import search_once
from esblab.search.run import Components, Run
from esblab.search.tightening import Tightening
from esblab.selectors import Hybrid

SETTING_UP = Allowance(6000, 3.0)  # counted microseconds beside the terms, on top of a solve's usual set-up

# Only those without which a convex model would need branching.
QUICK_CUTS = DefaultCuts(**{name: name in ("cones", "perspective") for name in DefaultCuts.switches()})


def search_subproblem(
    parent: Run, problem: Problem, heuristic: Heuristic, work: float, offer: Callable[[Floats, str], bool]
) -> Effort:
    rule = ReliabilityEsb(shave=False, reliability=1, lookahead=2)
    presolve = Presolve(obbt=False, symmetry=False)
    parts = Components(
        rule, Hybrid(), parent.parts.engine, Rlt(), heuristic, presolve, Tightening(), QUICK_CUTS
    )
    settings = replace(parent.settings, threads=1, node_limit=None, iteration_limit=None, permute=False)

    def pass_on(event: Event) -> None:
        if isinstance(event, NewIncumbent) and event.solution is not None:
            offer(event.solution, parent.phase)

    run = Run(problem, parts, settings, [pass_on], search_subproblem, InnerClock(parent.clock))
    if parent.incumbent.value < math.inf:
        run.incumbent.assume(parent.incumbent.value, "")
    began = run.clock.thread_work
    run.clock.spend(SETTING_UP.beside(problem.num_terms))
    try:
        result = search_once(run, Attempt(problem, work=work, is_subproblem=True))
    finally:
        run.retire_solvers()
    return Effort(run.clock.thread_work - began, result.is_closed)
