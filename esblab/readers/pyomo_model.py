"""From a Pyomo model to a problem, and from a result back into the model."""

from dataclasses import replace
from typing import Any

from pyomo.core import Block, BooleanVar, Suffix, Var
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp import Disjunct

from esblab.model import ModelError, Problem, ReadError, Result
from esblab.readers.pyomo_components import Converter
from esblab.readers.source import quote


def is_block(model: object) -> bool:
    return isinstance(model, BlockData | IBlock)


def from_pyomo(model: Any) -> Problem:
    """The active constraints and objective, over the unfixed variables that they use."""
    if isinstance(model, IBlock):
        raise ModelError("pyomo.kernel models are not supported: write the model to an NL file and read that")
    if not isinstance(model, BlockData):
        raise ModelError(f"expected a Problem, a path or a Pyomo model, not {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise ModelError("the Pyomo model is abstract: call create_instance() first")
    try:
        return Converter(model).convert()
    except ReadError as error:
        raise ModelError(error.cause) from None


def with_present_values(problem: Problem, model: Any) -> Problem:
    """The problem of a model, with the values that the model's variables have now as its starting point."""
    names = set(problem.variable_names)
    variables = model.model().component_data_objects((Var, BooleanVar), descend_into=(Block, Disjunct))
    values = {var.name: float(var.value) for var in variables if var.value is not None}
    return replace(problem, start={name: value for name, value in values.items() if name in names})


def solution_values(model: Any, result: Result) -> list[tuple[Any, float | bool]]:
    """The model's variables, each with its value in the result."""
    top, values = model.model(), list[tuple[Any, float | bool]]()
    components = top.component_data_objects((Var, BooleanVar), descend_into=(Block, Disjunct))
    variables = {var.name: var for var in components}
    for name, value in result.solution.items():
        var = variables[name] if name in variables else top.find_component(name)  # in another kind of block
        if var is None:
            raise ModelError(f"the solution does not fit the model, which has no variable {quote(name)}")
        values.append((var, value > 0.5 if var.is_logical_type() else value))
    return values


def load_solution(model: Any, result: Result) -> None:
    """Set the model's variables to the result's solution. With no solution they keep their values."""
    values = solution_values(model, result)
    clear_imported_suffixes(model)
    if not values:
        return
    StaleFlagManager.mark_all_as_stale()
    for var, value in values:
        if not var.fixed:
            var.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def clear_imported_suffixes(model: Any) -> None:
    """esblab has no duals, and those of an earlier solver belong to another point."""
    for suffix in model.component_objects(Suffix, active=True, descend_into=(Block, Disjunct)):
        if suffix.import_enabled() and suffix.local_name not in ("sosno", "ref"):
            suffix.clear()
