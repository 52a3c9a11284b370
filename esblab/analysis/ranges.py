"""How far each variable can move among the solutions whose objective is no worse than a level.

Each end is a solve. Every solution widens all attained ranges, and every bound narrows the later solves.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from esblab.analysis.series import Series, point_of, starting_at
from esblab.driver.solve import as_problem, parts_and_settings
from esblab.model import ParameterError, Problem, Status
from esblab.model.arrays import Floats
from esblab.model.edits import minimising, with_objective_as_row
from esblab.model.errors import listed, require_finite, require_number
from esblab.search.events import Listener

WITHIN = 0.01
FIRST_WORK = 0.3  # for one end
GROWTH = 4  # of that work, in each round over the ends that are still open
OPTIMUM_SHARE = 0.5  # of the limits, for the solve that sets a relative level
NARROWEST = 0.01  # of its size: a narrower range is resolved no more finely
SIGNS = 1.0, -1.0  # by end: it is the least value of the variable times this


@dataclass(frozen=True)
class Range:
    proven: tuple[float, float]  # no solution lies outside
    attained: tuple[float, float] | None  # by solutions that were found, if any was
    is_closed: bool  # the two agree within the gap


class Ranges(dict[str, Range]):
    """By variable. It is empty if no solution reaches the level."""

    def __init__(
        self, found: Mapping[str, Range], status: Status, level: float | None, message: str, time: float
    ) -> None:
        super().__init__(found)
        self.status, self.level, self.message, self.time = status, level, message, time


def ranges(
    model: Any,
    variables: Iterable[Any] | None = None,
    *,
    level: float | None = None,
    within: float | None = None,
    listeners: Iterable[Listener] = (),
    **keywords: Any,
) -> Ranges:
    """The ranges of `variables`, by default of all, among the solutions that reach a level of the objective.

    That is `level`, or else lies `within` this fraction of the optimum, by default 1%.
    `keywords` are the components and the settings of `solve`. The limits on time and work are shared.
    """
    if level is not None and within is not None:
        raise ParameterError("give either level or within, not both")
    if level is None:
        require_number("within", within := WITHIN if within is None else within, 0, 1e20)
    else:
        require_finite("level", level)
    parts, settings = parts_and_settings(keywords)
    problem = as_problem(model)
    chosen = _numbers_of(problem, variables)
    series = Series(parts, replace(settings, workers=1), tuple(listeners))
    search = _Search(problem, chosen, series)
    with series.until_stopped():
        if within is not None:
            level = search.level_near_optimum(within)
        if level is not None:
            search.close_ends(float(level))
    return search.outcome(level)


def _numbers_of(problem: Problem, variables: Iterable[Any] | None) -> list[int]:
    """A name without its index, as `flow`, stands for all of `flow[...]`."""
    names = problem.variable_names
    if variables is None:
        return list(range(len(names)))
    is_single = isinstance(variables, str) or hasattr(variables, "is_indexed")  # a Pyomo variable
    known, numbers = {name: var for var, name in enumerate(names)}, list[int]()
    for variable in [variables] if is_single else variables:
        name = str(getattr(variable, "name", variable))
        if name in known:
            numbers.append(known[name])
        elif indexed := [var for var, each in enumerate(names) if each.startswith((f"{name}[", f"{name}("))]:
            numbers += indexed
        else:
            hint = "".join(f". Did you mean {guess!r}?" for guess in get_close_matches(name, names, 1))
            raise ParameterError(f"the model has no variable {name!r}{hint}")
    return list(dict.fromkeys(numbers))


class _Search:
    """The arrays are by end and variable, and hold the variable times the end's sign."""

    def __init__(self, problem: Problem, chosen: list[int], series: Series) -> None:
        self._problem, self._chosen, self._series = problem, chosen, series
        proven = np.array((problem.lower, -problem.upper))
        self._proven = np.where(problem.integer, np.ceil(proven - series.settings.feas_tol), proven)
        self._attained = np.full(proven.shape, np.inf)
        self._points: dict[tuple[int, int], Floats] = {}  # at which each end is attained
        self._is_endless = np.zeros(proven.shape, bool)
        self._status: Status | None = None  # if there are no ranges to give
        self._remarks: list[str] = []

    def level_near_optimum(self, within: float) -> float | None:
        series, problem = self._series, self._problem
        series.announce("solving the model")
        work = OPTIMUM_SHARE * (
            math.inf if series.settings.work_limit is None else series.settings.work_limit
        )
        result = series.solve(problem, work, time_limit=OPTIMUM_SHARE * series.time_left)
        if result.objective is None:
            self._status = result.status
            self._remarks.append(f"There is no optimum to measure from ({result.status}).")
            return None
        if result.status is not Status.OPTIMAL:
            self._remarks.append(
                "The level is measured from the best solution found, which is not proven optimal."
            )
        self._note(point_of(problem, result))
        return result.objective + (-1 if problem.maximize else 1) * within * abs(result.objective)

    def close_ends(self, level: float) -> None:
        region, work = with_objective_as_row(self._problem, level), FIRST_WORK
        ends, hopeless = [(end, var) for var in self._chosen for end in (0, 1)], set[tuple[int, int]]()
        # An end may open again, when the other one shows how narrow the range is.
        while waiting := [each for each in ends if not (each in hopeless or self._is_closed(*each))]:
            for done, (end, var) in enumerate(waiting, len(ends) - len(waiting)):
                if self._is_closed(end, var):
                    continue
                self._series.announce(f"end {done + 1} of {len(ends)}: {self._problem.variable_names[var]}")
                if not self._solve_end(region, end, var, work):
                    hopeless.add((end, var))
                if self._status is Status.INFEASIBLE:
                    self._remarks.append(f"No solution reaches the level {level:.10g}.")
                    return
            work *= GROWTH

    def outcome(self, level: float | None) -> Ranges:
        found, series = {}, self._series
        for var in self._chosen if self._status is None else ():
            attained = self._attained[:, var]
            found[self._problem.variable_names[var]] = Range(
                _as_interval(np.minimum(self._proven[:, var], attained)),
                _as_interval(attained) if self._points else None,
                self._is_closed(0, var) and self._is_closed(1, var),
            )
        status, remarks = self._status or Status.OPTIMAL, self._remarks
        if still_open := [name for name, each in found.items() if not each.is_closed]:
            status = series.ending or Status.STALLED
            remarks = [
                *remarks,
                f"The proven range may be wider than the true one for: {listed(still_open)}.",
            ]
        return Ranges(found, status, level, " ".join(remarks), series.time)

    def _solve_end(self, region: Problem, end: int, var: int, work: float) -> bool:
        """True if another solve could tell more."""
        lower, negated_upper = np.minimum(self._proven, self._attained)
        box = np.maximum(lower, region.lower), np.minimum(-negated_upper, region.upper)
        problem = minimising(replace(region, lower=box[0], upper=box[1]), var, SIGNS[end])
        tolerance, gap = self._tolerance(var), self._series.settings.gap
        # While the range's size is unknown, only a relative gap makes sense.
        is_first = work == FIRST_WORK and not np.isfinite(self._proven[:, var]).all()
        result = self._series.solve(
            starting_at(problem, self._points.get((end, var))),
            work,
            lambda now: (
                now.bound is not None and self._attained[end, var] - now.bound <= self._tolerance(var)
            ),
            self._note,
            gap=gap if is_first else NARROWEST * gap,
            abs_gap=tolerance,
        )
        if result.status is Status.INFEASIBLE and not self._points:
            self._status = Status.INFEASIBLE
        self._is_endless[end, var] = result.status is Status.UNBOUNDED
        if result.bound is not None:
            bound = math.ceil(result.bound) if self._problem.integer[var] else result.bound
            self._proven[end, var] = max(self._proven[end, var], bound)
        if result.status is Status.OPTIMAL:
            return is_first or self._is_closed(end, var) or self._tolerance(var) < tolerance
        return result.status in (Status.WORK_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)

    def _note(self, x: Floats) -> None:
        signed = np.outer(SIGNS, x)
        for end, var in np.argwhere(signed < self._attained).tolist():
            self._points[end, var] = x
        self._attained = np.minimum(self._attained, signed)

    def _is_closed(self, end: int, var: int) -> bool:
        gap = self._attained[end, var] - self._proven[end, var]
        return bool(self._is_endless[end, var] or gap <= self._tolerance(var))

    def _tolerance(self, var: int) -> float:
        """`gap` is a share of the range's size, or of its width if that is less."""
        settings, width = self._series.settings, -self._proven[:, var].sum()
        size = np.abs(self._attained[:, var]).max() if self._points else 0.0
        return min(max(settings.abs_gap, settings.gap * np.clip(width, NARROWEST * size, size)), 1e20)


def _as_interval(signed: Floats) -> tuple[float, float]:
    return float(signed[0]) + 0.0, 0.0 - float(signed[1])
