"""default: every reduction, each with a switch for ablation."""

from dataclasses import dataclass, replace

import numpy as np

from esblab.model.clock import Clock
from esblab.model.errors import require_flags
from esblab.model.grid import ObjectiveGrid
from esblab.model.problem import Problem
from esblab.model.settings import Settings
from esblab.presolve.base import NoPresolve, Presolved, Undo
from esblab.presolve.big_m import shrink_big_m
from esblab.presolve.centring import centre_far_variables
from esblab.presolve.concave import make_concave_binary
from esblab.presolve.conductances import introduce_flows
from esblab.presolve.divisors import round_integer_rows
from esblab.presolve.dynamic_programming import fix_binary_optimum
from esblab.presolve.objective_variable import inline_objective_variable
from esblab.presolve.short_rows import eliminate_variables, singletons_to_bounds
from esblab.presolve.sums_of_squares import rewrite_as_squares

MAX_ROUNDS = 20


@dataclass(frozen=True)
class Presolve:
    singletons: bool = True  # rows of one term become bounds
    substitution: bool = True  # two-variable equalities, and a variable that only names the objective
    squares: bool = True  # semidefinite forms become sums of squares
    flows: bool = True  # a conductance times a difference becomes a flow
    fbbt: bool = True  # at the root
    obbt: bool = True
    centring: bool = True  # narrow intervals far from the origin are moved to it
    big_m: bool = True  # a binary variable's huge coefficient shrinks to what its row needs
    divisors: bool = True  # an integer row's sides are rounded to multiples of its common divisor
    dynamic_programming: bool = True  # solves a polynomial in binaries that each meet few others
    concave: bool = True  # a variable that is optimal at a bound becomes binary
    objective_grid: bool = True  # bounds are rounded up, where the objective moves in whole steps

    def __post_init__(self) -> None:
        require_flags(**vars(self))

    def reduce(self, problem: Problem, settings: Settings, clock: Clock) -> Presolved:
        done = replace(NoPresolve().reduce(problem, settings, clock), fbbt=self.fbbt, obbt=self.obbt)
        feas_tol = settings.feas_tol
        with np.errstate(all="ignore"):
            done = self._shorten(done, feas_tol, clock)
            if _is_contradictory(done.problem):
                return done
            if self.concave:
                done = replace(done, problem=make_concave_binary(done.problem))
            if self.dynamic_programming and (fixed := fix_binary_optimum(done.problem, settings, clock)):
                return self._shorten(replace(done, problem=fixed), feas_tol, clock)
            clock.check()
            if self.objective_grid:
                done = replace(done, grid=ObjectiveGrid.of(done.problem))
            if self.squares and (step := rewrite_as_squares(done.problem, feas_tol, clock)):
                done = done.then(*step)
            clock.check()
            if self.flows and (step := introduce_flows(done.problem, feas_tol, clock)):
                done = done.then(*step)
        return done

    def _shorten(self, done: Presolved, feas_tol: float, clock: Clock) -> Presolved:
        step: tuple[Problem, Undo] | None
        for round_number in range(MAX_ROUNDS):
            clock.check()
            if self.singletons:
                done = replace(done, problem=singletons_to_bounds(done.problem, feas_tol))
            if _is_contradictory(done.problem):
                return done
            # First, while the coefficients are exact: far from the origin, their rounding would be magnified.
            if self.centring and round_number == 0 and (step := centre_far_variables(done.problem)):
                done = done.then(*step)
            if self.big_m and round_number == 0:
                done = replace(done, problem=shrink_big_m(done.problem))
            clock.check()
            step = eliminate_variables(done.problem, self.substitution, feas_tol)
            if not step and self.substitution:
                step = inline_objective_variable(done.problem, feas_tol)
            if not step:
                break
            done = done.then(*step)
        return replace(done, problem=round_integer_rows(done.problem, feas_tol)) if self.divisors else done


def _is_contradictory(problem: Problem) -> bool:
    return bool((problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any())
