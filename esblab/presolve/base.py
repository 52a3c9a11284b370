"""A reduced problem, and the way back to the user's variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from esblab.model.arrays import Floats, has_any
from esblab.model.clock import Clock
from esblab.model.corrections import rounded_once
from esblab.model.grid import ObjectiveGrid
from esblab.model.problem import Problem
from esblab.model.settings import Settings

# Maps a point of a reduced problem to the problem that it was made from.
Undo = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Presolved:
    problem: Problem  # a minimisation
    undo: tuple[Undo, ...] = ()
    fbbt: bool = False  # what the root node is still to do, since it needs the LP's rows
    obbt: bool = False
    grid: ObjectiveGrid | None = None
    # The same problem with rows and bounds that break its symmetry. They would only hinder the heuristics.
    ordered: Problem | None = None

    @property
    def for_tree(self) -> Problem:
        return self.ordered or self.problem

    def then(self, problem: Problem, undo: Undo) -> "Presolved":
        return replace(self, problem=problem, undo=(*self.undo, undo), ordered=None)

    def restore(self, x: Floats) -> Floats:
        for undo in reversed(self.undo):
            x = undo(x)
        return x


class Presolver(Protocol):
    def reduce(self, problem: Problem, settings: Settings, clock: Clock) -> Presolved: ...


@dataclass(frozen=True)
class NoPresolve:
    """none: the model as written, turned into a minimisation."""

    supports_links: ClassVar[bool] = True

    def reduce(self, problem: Problem, settings: Settings, clock: Clock) -> Presolved:
        problem = rounded_once(problem)
        if problem.maximize:
            rows, linear, quadratic = problem.num_constraints, problem.linear, problem.quadratic
            problem = replace(
                problem,
                linear=linear._replace(coef=np.where(linear.row == rows, -linear.coef, linear.coef)),
                quadratic=quadratic._replace(
                    coef=np.where(quadratic.row == rows, -quadratic.coef, quadratic.coef)
                ),
                constant=-problem.constant,
                maximize=False,
            )
        return Presolved(with_bounds(problem, problem.lower, problem.upper, settings.feas_tol))


def with_bounds(problem: Problem, lower: Floats, upper: Floats, feas_tol: float) -> Problem:
    """Round the integer variables' bounds, and mend bounds that cross by a rounding error."""
    if has_any(problem.integer):
        lower = np.where(problem.integer, np.ceil(lower - feas_tol), lower)
        upper = np.where(problem.integer, np.floor(upper + feas_tol), upper)
    crossed = (lower > upper).nonzero()[0]
    if len(crossed):
        slight = crossed[lower[crossed] - upper[crossed] <= 0.01 * feas_tol + 1e-14 * np.abs(upper[crossed])]
        lower = lower.copy()
        lower[slight] = upper[slight]
    if lower is problem.lower and upper is problem.upper:
        return problem
    return replace(problem, lower=lower, upper=upper)
