"""esblab in Pyomo's newer interface: `pyomo.contrib.solver.common.factory.SolverFactory("esblab")`."""

import datetime
import io
import math
from collections.abc import Sequence
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common import solution_loader, util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from esblab.interfaces.options import solve_keywords
from esblab.interfaces.pyomo.solver import installed_version, solve_and_log
from esblab.model import Result, Status
from esblab.readers.pyomo.model import Conversion

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.NODE_LIMIT: TerminationCondition.iterationLimit,
    Status.WORK_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.STALLED: TerminationCondition.unknown,
    Status.CUTOFF: TerminationCondition.objectiveLimit,
}
# Pyomo has renamed this class.
_Loader: Any = getattr(solution_loader, "SolutionLoader", None) or solution_loader.SolutionLoaderBase


class Esblab(SolverBase):
    """`solver_options` are the keywords of `esblab.solve`. `extra_info.result` is its `Result`."""

    CONFIG = BranchAndBoundConfig()
    CONFIG.declare("warmstart", ConfigValue(False, Bool, "Start from the variables' present values."))
    name = "esblab"

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return installed_version() or ()

    def solve(self, model: Any, **keywords: Any) -> Results:
        started = datetime.datetime.now(datetime.UTC)
        config = self.config(value=keywords, preserve_implicit=True)
        common = {name: config[name] for name in ("time_limit", "threads", "rel_gap", "abs_gap")}
        given = {name: value for name, value in common.items() if value is not None}
        conversion, log = Conversion(model), io.StringIO()
        chosen = solve_keywords({"duals": conversion.wants_duals}, given, dict(config.solver_options.items()))
        problem = conversion.with_present_values() if config.warmstart else conversion.problem
        result = solve_and_log(problem, chosen, [log, *config.tee])

        results = Results()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, log.getvalue()
        results.termination_condition = _CONDITIONS[result.status]
        results.incumbent_objective = result.objective
        no_bound = math.inf if problem.maximize else -math.inf
        results.objective_bound = no_bound if result.bound is None else result.bound
        results.solution_loader, results.extra_info.result = _Solution(conversion, result), result
        results.solution_status = SolutionStatus.noSolution
        if result.objective is not None:
            is_optimal = result.status is Status.OPTIMAL
            results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = (datetime.datetime.now(datetime.UTC) - started).total_seconds()

        if config.raise_exception_on_nonoptimal_result and result.status is not Status.OPTIMAL:
            raise util.NoOptimalSolutionError()
        if config.load_solutions:
            if result.objective is None:
                raise util.NoFeasibleSolutionError()
            conversion.load(result)
        return results


class _Solution(_Loader):
    def __init__(self, conversion: Conversion, result: Result) -> None:
        self._conversion, self._pyomo_model, self._result = conversion, conversion.model, result

    def get_number_of_solutions(self) -> int:
        return int(self._result.objective is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._result.objective is None:
            raise util.NoSolutionError()
        return _chosen(self._conversion.values(self._result), vars_to_load)

    get_primals = get_vars  # its name in earlier versions of Pyomo

    def get_duals(self, cons_to_load: Any = None) -> Any:
        if not self._result.duals:
            raise util.NoDualsError()
        duals = dict(self._conversion.duals(self._result).values())
        return (
            duals if cons_to_load is None else {each: duals[each] for each in cons_to_load if each in duals}
        )

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        if not self._result.reduced_costs:
            raise util.NoReducedCostsError()
        return _chosen(self._conversion.reduced_costs(self._result), vars_to_load)

    def load_import_suffixes(self) -> None:
        self._conversion.load_suffixes(self._result)


def _chosen(pairs: dict[str, tuple[Any, Any]], variables: Sequence[Any] | None) -> Any:
    values = ComponentMap(pairs.values())
    return (
        values
        if variables is None
        else ComponentMap((var, values[var]) for var in variables if var in values)
    )
