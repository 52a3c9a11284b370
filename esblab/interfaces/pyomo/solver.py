"""esblab as a Pyomo solver: `SolverFactory("esblab")`, once esblab has been imported."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from pyomo.core import Constraint, Objective, SymbolMap, Var, maximize, minimize
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from esblab import __version__
from esblab.analysis.solve import solve
from esblab.driver.display import ProgressDisplay, one_sentence
from esblab.interfaces.options import solve_keywords, split_options
from esblab.model import Problem, Result, Status
from esblab.readers.pyomo.model import Conversion

# Pyomo's keywords about files: scripts pass them to any solver, and they change no answer here.
_IGNORED = (
    "keepfiles",
    "symbolic_solver_labels",
    "report_timing",
    "solver_io",
    "io_options",
)
_OUTCOMES = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.NODE_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.WORK_LIMIT: (SolverStatus.aborted, TerminationCondition.maxEvaluations),
    Status.INTERRUPTED: (SolverStatus.aborted, TerminationCondition.userInterrupt),
    Status.STALLED: (SolverStatus.warning, TerminationCondition.other),
    Status.CUTOFF: (SolverStatus.aborted, TerminationCondition.minFunctionValue),
}


class EsblabSolver(OptSolver):
    """Options are the keywords of `esblab.solve`."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords | {"type": "esblab"})
        kinds = "linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2"
        self._capabilities.update(dict.fromkeys(kinds, True))

    def warm_start_capable(self) -> bool:
        return True

    def set_options(self, options: dict[str, Any] | str) -> None:
        # Pyomo's own splitting drops the backslashes of a Windows path.
        has_backslash = isinstance(options, str) and "\\" in options
        super().set_options(split_options(str(options)) if has_backslash else options)

    def _get_version(self) -> tuple[int, ...] | None:
        return installed_version()

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        logfile: str | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        warmstart: bool = False,
        suffixes: Iterable[str] | None = None,
        options: dict[str, Any] | str | None = None,
        options_string: str = "",
        **keywords: Any,
    ) -> SolverResults:
        conversion = Conversion(model)
        chosen = solve_keywords(
            {"duals": conversion.wants_duals or bool({"dual", "rc"}.intersection(suffixes or ()))},
            dict(self.options),
            options,
            options_string,
            {name: value for name, value in keywords.items() if name not in _IGNORED},
            {} if timelimit is None else {"time_limit": timelimit},
        )
        problem = conversion.with_present_values() if warmstart else conversion.problem
        with ExitStack() as stack:
            streams: list[Any] = [None] * bool(tee)  # None is the standard output
            if logfile:
                streams.append(stack.enter_context(open(logfile, "w", encoding="utf-8")))
            result = solve_and_log(problem, chosen, streams)
        results = _results(problem, result)
        if load_solutions:
            conversion.load(result)
        if result.objective is not None and (len(result.solutions) > 1 or not load_solutions):
            _keep_for_later(results, conversion, result)
        return results


def installed_version() -> tuple[int, ...]:
    return tuple(map(int, __version__.split(".")[:3]))


def solve_and_log(problem: Problem, keywords: dict[str, Any], streams: list[Any]) -> Result:
    listeners = [*keywords.get("listeners", ()), *map(ProgressDisplay, streams)]
    keywords = keywords | {"listeners": listeners}
    result = solve(problem, **keywords)
    for stream in streams:
        print(one_sentence(result), file=stream)
    return result


def _results(problem: Problem, result: Result) -> SolverResults:
    results = SolverResults()
    solver, summary = results.solver, results.problem
    solver.name = "esblab"
    solver.status, solver.termination_condition = _OUTCOMES[result.status]
    solver.message = solver.termination_message = one_sentence(result)
    solver.time = solver.wallclock_time = result.time
    solver.statistics.branch_and_bound.number_of_created_subproblems = result.nodes
    summary.name, summary.sense = problem.name, maximize if problem.maximize else minimize
    summary.number_of_variables, summary.number_of_constraints = (
        problem.num_variables,
        problem.num_constraints,
    )
    lower, upper = (result.objective, result.bound) if problem.maximize else (result.bound, result.objective)
    summary.lower_bound = -math.inf if lower is None else lower
    summary.upper_bound = math.inf if upper is None else upper
    return results


def _keep_for_later(results: SolverResults, conversion: Conversion, result: Result) -> None:
    """`model.solutions.load_from` goes by name. The variables of disjuncts or other models need a map."""
    model = conversion.model
    if not hasattr(model, "solutions"):  # a block gets them from the writers that other solvers call
        model.solutions = ModelSolutions(model)
    later = (replace(result, **each, duals={}, reduced_costs={}, gap=None) for each in result.solutions[1:])
    # Pyomo's `results.solution(0)`, which it loads by default, is the one that was inserted last.
    for each in (*later, result):
        results.solution.insert(_solution(conversion, each, is_best=each is result))
    used = {name: var for name, (var, _) in conversion.values(result).items()}
    used |= {name: constraint for name, (constraint, _) in conversion.duals(result).items()}
    by_name = {each.name: each for each in model.component_data_objects((Var, Constraint))}
    if any(by_name.get(name) is not component for name, component in used.items()):
        results._smap = SymbolMap()
        results._smap.addSymbols((component, name) for name, component in used.items())
        results._smap_id = id(results._smap)  # or a second load would go by name


def _solution(conversion: Conversion, result: Result, is_best: bool) -> Solution:
    solution = Solution()
    solution._cuid = False
    is_optimal = is_best and result.status is Status.OPTIMAL
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    solution.gap = result.gap
    for objective in conversion.model.component_data_objects(Objective, active=True):
        solution.objective[objective.name] = {"Value": result.objective}
    for name, (_, value) in conversion.values(result).items():
        solution.variable[name] = {"Value": value}
    for name, (_, value) in conversion.reduced_costs(result).items():
        solution.variable[name]["Rc"] = value
    for name, (_, value) in conversion.duals(result).items():
        solution.constraint[name] = {"Dual": value}
    return solution
