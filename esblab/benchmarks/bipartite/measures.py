"""What the study measures on one model: its graph of products, and each rule's tree."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import esblab
from esblab.cuts import NoCuts
from esblab.heuristics import Context, NoHeuristic
from esblab.model import Problem, Status
from esblab.model.clock import Stop
from esblab.presolve import NoPresolve
from esblab.relaxations import McCormick
from esblab.rules import Basic, Esb, Rule
from esblab.search.events import Event, NodeDone
from esblab.search.tightening import Tightening

RULES: dict[str, Rule] = {"basic": Basic(), "esb": Esb(), "untightened": Esb(tighten=False)}
BIPARTITE, ODD_CYCLES, SQUARES = "bipartite", "odd cycles", "squares"
SECONDS = 30  # only a safety net: the budget of LPs ends a run, so that the study repeats exactly


@dataclass(frozen=True)
class KnownOptimum(NoHeuristic):
    value: float

    def before_search(self, context: Context) -> None:
        context.assume_value(self.value, "known")


def kind_of_graph(problem: Problem) -> str:
    """Of the graph whose edges are the products."""
    size, first, second = problem.num_variables, problem.quadratic.first, problem.quadratic.second
    if (first == second).any():
        return SQUARES
    # Join each variable to copies of its partners. Only an odd cycle then leads from it to its own copy.
    edges = np.concatenate((first, second)), size + np.concatenate((second, first))
    _, part = connected_components(
        coo_array((np.ones(len(edges[0])), edges), (2 * size, 2 * size)), directed=False
    )
    return ODD_CYCLES if (part[:size] == part[size:]).any() else BIPARTITE


def measure(problem: Problem, optimum: float, lp_budget: int) -> dict[str, Any]:
    """Each rule in the paper's set-up, with the optimal value known, so that no heuristic has a say."""

    def keep_to_budget(event: Event) -> None:
        if isinstance(event, NodeDone) and event.progress.lp_solves > lp_budget:
            raise Stop(Status.NODE_LIMIT)

    row: dict[str, Any] = {"model": problem.name, "graph": kind_of_graph(problem)}
    for name, rule in RULES.items():
        result = esblab.solve(
            problem,
            rule=rule,
            heuristic=KnownOptimum(optimum),
            presolve=NoPresolve(),
            relaxation=McCormick(),
            cuts=NoCuts(),
            tightening=Tightening(fbbt=False, reduced_cost=False),
            gap_cutoff=False,
            time_limit=SECONDS,
            listeners=[keep_to_budget],
        )
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        row |= {
            f"{name}_closed": result.status is Status.OPTIMAL,
            f"{name}_nodes": result.nodes,
            f"{name}_lps": result.lp_solves,
        }
    return row
