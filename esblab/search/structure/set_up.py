"""Before a structure's tree: a first local search, whose misfit decides how many modes the bound keeps."""

import numpy as np

from esblab.model.updating import UpdatingProblem
from esblab.search.open_node import OpenNode
from esblab.search.run import Run
from esblab.search.structure.goal import Goal
from esblab.search.structure.model import StructureModel
from esblab.structures.bound.floor import Floor, NoProof

RANDOM_STARTS = 3
WORK_FOR_STARTS = 100_000  # counted microseconds. Further starts are tried until they are used up.


def set_up_structure(run: Run, problem: UpdatingProblem) -> tuple[StructureModel, OpenNode]:
    goal, run.phase = Goal(run, problem), "local search"
    model = StructureModel(problem, None)
    root = OpenNode(goal.bound(problem.lower, problem.upper, 0.0), 0, *model.box())
    run.tree.carry_over(run.tree.created, run.tree.taken, max(run.tree.bound(), root.bound))
    start, began = problem.starting_point(), run.clock.thread_work
    goal.search_from(np.zeros(problem.num_variables) if start is None else start)
    random = np.random.default_rng(run.settings.seed)
    for _ in range(RANDOM_STARTS if problem.level is None else 0):
        if not run.is_closed and run.clock.thread_work - began < WORK_FOR_STARTS:
            goal.search_from(random.uniform(problem.lower, problem.upper))
    if run.is_closed:
        return model, root
    run.phase = "proof of the higher modes"
    with run.clock.step("structure: floor"):
        floors = {} if problem.level is None else problem.floors
        try:
            if goal.norm not in floors:
                floors[goal.norm] = Floor(problem.misfit, goal.norm, run.clock)
            return StructureModel(problem, floors[goal.norm]), root
        except NoProof as reason:
            run.obstacle = str(reason)
            return model, root
