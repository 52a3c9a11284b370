"""From a Pyomo model to a problem, and from a result back into the model."""

import logging
import math
from collections.abc import Container
from dataclasses import replace
from typing import Any

from pyomo.core import Block, Suffix, Var, value
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp import Disjunct

from esblab.model import ModelError, Problem, ReadError, Result
from esblab.model.edits import distinct_names
from esblab.readers.pyomo.components import Converter
from esblab.readers.source import quote


def is_block(model: object) -> bool:
    return isinstance(model, BlockData | IBlock)


def from_pyomo(model: Any) -> Problem:
    """The active constraints and objective, over the unfixed variables that they use."""
    return Conversion(model).problem


def load_solution(model: Any, result: Result) -> None:
    """Set the variables that the model uses to the result's solution. With none they keep their values."""
    Conversion(model, warn=False).load(result)


class Conversion:
    """A model's problem, and the Pyomo variable behind each of its names.

    A name alone cannot find the variable, which may belong to another model or to none.
    """

    def __init__(self, model: Any, warn: bool = True) -> None:
        _require_concrete(model)
        try:
            converter = Converter(model)
            self.model, self.problem = model, converter.convert()
        except ReadError as error:
            raise ModelError(error.cause) from None
        names = self.problem.variable_names
        self._variables = {names[index]: var for index, var in converter.variables.items()}
        self._factors = {names[index]: each for index, each in converter.conditions.factors.items()}
        self._constraints = converter.constraints
        if warn:
            _warn_of_crossed_bounds(model, converter.indices)

    def with_present_values(self) -> Problem:
        """The problem, with the values that the variables have now as its starting point."""
        start = {name: float(var.value) for name, var in self._variables.items() if var.value is not None}
        for name, indicators in self._factors.items():
            if all(var.value is not None for var in indicators):
                start[name] = float(math.prod(round(var.value) for var in indicators))
        return replace(self.problem, start=start)

    def values(self, result: Result) -> dict[str, tuple[Any, float | bool]]:
        """By name: the variable, and its value in the result."""
        values = {}
        for name, number in result.solution.items():
            if name not in self._factors:
                var = self._variable(name)
                values[name] = var, number > 0.5 if var.is_logical_type() else number
        return values

    @property
    def wants_duals(self) -> bool:
        return any(suffix.local_name in ("dual", "rc") for suffix in _imported_suffixes(self.model))

    def duals(self, result: Result) -> dict[str, tuple[Any, float]]:
        """By name: the constraint, and its dual in the result."""
        names = distinct_names(self.problem.constraint_names) if result.duals else []
        return {
            name: (self._constraints[row], result.duals[name])
            for row, name in enumerate(names)
            if row in self._constraints and name in result.duals
        }

    def reduced_costs(self, result: Result) -> dict[str, tuple[Any, float]]:
        return {name: (self._variable(name), value) for name, value in result.reduced_costs.items()}

    def load_suffixes(self, result: Result) -> None:
        """What an earlier solver has left in them belongs to another point."""
        known = {"dual": self.duals(result), "rc": self.reduced_costs(result)}
        for suffix in _imported_suffixes(self.model):
            suffix.clear()
            for component, number in known.get(suffix.local_name, {}).values():
                suffix[component] = number

    def load(self, result: Result) -> None:
        values = self.values(result)
        self.load_suffixes(result)
        if not values:
            return
        StaleFlagManager.mark_all_as_stale()
        for var, number in values.values():
            if not var.fixed:
                var.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def _variable(self, name: str) -> Any:
        if name in self._variables:
            return self._variables[name]
        var = self.model.model().find_component(name)  # the result is from before the model was changed
        if var is None:
            raise ModelError(f"the solution does not fit the model, which has no variable {quote(name)}")
        return var


def _require_concrete(model: Any) -> None:
    if isinstance(model, IBlock):
        raise ModelError("pyomo.kernel models are not supported: write the model to an NL file and read that")
    if not isinstance(model, BlockData):
        raise ModelError(f"expected a Problem, a path or a Pyomo model, not {type(model).__name__}")
    if not model.parent_component().is_constructed():
        raise ModelError("the Pyomo model is abstract: call create_instance() first")


def _warn_of_crossed_bounds(model: Any, used: Container[int]) -> None:
    """An unused variable is left out, as in Pyomo's writers, though its bounds may admit no point."""
    for var in model.component_data_objects(Var, active=True, descend_into=(Block, Disjunct)):
        if id(var) in used or var.fixed:
            continue
        low, high = (None if end is None else value(end, exception=False) for end in (var.lower, var.upper))
        if low is not None and high is not None and low > high:
            logging.getLogger(__name__).warning(
                "variable %s has the bounds [%s, %s], which cross. It is used nowhere, so it is left out",
                *(quote(var.name), low, high),
            )
            return


def _imported_suffixes(model: Any) -> list[Any]:
    suffixes = model.component_objects(Suffix, active=True, descend_into=(Block, Disjunct))
    return [each for each in suffixes if each.import_enabled() and each.local_name not in ("sosno", "ref")]
