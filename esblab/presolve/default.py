"""default: every reduction, each with a switch for ablation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from esblab.model.arrays import has_any
from esblab.model.clock import Clock
from esblab.model.errors import require_flags
from esblab.model.grid import ObjectiveGrid
from esblab.model.problem import Problem
from esblab.model.settings import Settings
from esblab.presolve.base import NoPresolve, Presolved, Undo
from esblab.presolve.big_m import shrink_big_m
from esblab.presolve.centring import centre_far_variables
from esblab.presolve.cliques import Exclusions, merge_cliques
from esblab.presolve.concave import make_concave_binary
from esblab.presolve.conductances import introduce_flows
from esblab.presolve.defined_factors import inline_defined_factors
from esblab.presolve.differences import sign_differences
from esblab.presolve.divisors import round_integer_rows
from esblab.presolve.duplicate_rows import merge_duplicate_rows
from esblab.presolve.dynamic_programming import fix_binary_optimum
from esblab.presolve.integrality import mark_implied_integers
from esblab.presolve.lattice import round_to_lattice
from esblab.presolve.objective_variable import inline_objective_variable
from esblab.presolve.probing import probe
from esblab.presolve.short_rows import eliminate_variables, singletons_to_bounds
from esblab.presolve.sums_of_squares import rewrite_as_squares
from esblab.presolve.symmetry import find_ordering, with_ordering

MAX_ROUNDS = 20
INTEGER_STEPS = ("integrality", "lattice", "probing", "cliques", "duplicate_rows")

# It returns a problem in the same variables, one in others with the way back, or nothing.
Reduction = Callable[..., Problem | tuple[Problem, Undo] | None]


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
    integrality: bool = True  # a variable that an equality makes whole becomes an integer one
    lattice: bool = True  # bounds are rounded to the whole solutions of several equalities
    probing: bool = True  # integer variables are tried at their bounds
    cliques: bool = True  # rows are merged where their terms exclude each other
    duplicate_rows: bool = True  # in an integer model, rows with the same terms become one
    defined_factors: bool = True  # an objective `x'y` with `y = Q x` becomes `x'Qx`, if that is convex
    symmetry: bool = True  # the tree searches only one of each set of mirrored or permuted points
    supports_links: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_flags(**vars(self))

    def without_integer_steps(self) -> "Presolve":
        return self.without(*INTEGER_STEPS)

    def without(self, *steps: str) -> "Presolve":
        return replace(self, **dict.fromkeys(steps, False))

    def reduce(self, problem: Problem, settings: Settings, clock: Clock) -> Presolved:
        done = replace(NoPresolve().reduce(problem, settings, clock), fbbt=self.fbbt, obbt=self.obbt)
        feas_tol, apply = settings.feas_tol, partial(_apply, clock)
        with np.errstate(all="ignore"):
            done = self._shorten(done, feas_tol, clock)
            if _is_contradictory(done.problem):
                return done
            if has_any(done.problem.integer):
                done = self._use_integers(done, feas_tol, clock)
                if _is_contradictory(done.problem):
                    return done
            if self.defined_factors:
                done = apply("defined_factors", inline_defined_factors, done, feas_tol)
            if self.concave:
                done = apply("concave", make_concave_binary, done)
            if self.dynamic_programming and problem.links is None:
                fixed = apply("dynamic_programming", fix_binary_optimum, done, settings, clock)
                if fixed is not done:
                    return self._shorten(fixed, feas_tol, clock)
            if self.objective_grid:
                with clock.step("presolve: objective_grid"):
                    grid = ObjectiveGrid.of(done.problem)
                done = replace(done, grid=grid) if grid else done
            return self._reformulate(done, feas_tol, clock)

    def _reformulate(self, done: Presolved, feas_tol: float, clock: Clock) -> Presolved:
        apply, plain = partial(_apply, clock), done.problem
        if self.squares:
            done = apply("squares", rewrite_as_squares, done, feas_tol, clock)
        if self.flows and (flowing := apply("flows", introduce_flows, done, feas_tol, clock)) is not done:
            done, plain = flowing, flowing.problem
        if not self.symmetry:
            return done
        with clock.step("presolve: symmetry") as step:
            # Sums of squares single some variables out. They keep each one's meaning, as flows do not.
            problem, ordering = done.problem, find_ordering(plain, clock)
            if ordering:
                problem = with_ordering(problem, ordering)
                step.reductions += len(ordering.rows.lower) + len(ordering.lower)
            if problem.num_variables > plain.num_variables:
                problem = sign_differences(problem, plain.num_variables)
        return done if problem is done.problem else replace(done, ordered=problem)

    def _use_integers(self, done: Presolved, feas_tol: float, clock: Clock) -> Presolved:
        apply, before = partial(_apply, clock), done
        if self.lattice:
            done = apply("lattice", round_to_lattice, done)
        if (self.probing or self.cliques) and not _is_contradictory(done.problem):
            with clock.step("presolve: probing"):
                probed = probe(done.problem, clock)
            if probed and self.probing:
                done = apply("probing", lambda _: probed.problem, done)
            if probed and self.cliques:
                done = apply("cliques", lambda problem: merge_cliques(problem, Exclusions(probed)), done)
        if done is not before:
            done = self._shorten(done, feas_tol, clock)
        return apply("duplicate_rows", merge_duplicate_rows, done) if self.duplicate_rows else done

    def _shorten(self, done: Presolved, feas_tol: float, clock: Clock) -> Presolved:
        apply = partial(_apply, clock)
        for round_number in range(MAX_ROUNDS):
            if self.singletons:
                done = apply("singletons", singletons_to_bounds, done, feas_tol)
            if _is_contradictory(done.problem):
                return done
            # First, while the coefficients are exact: far from the origin, their rounding would be magnified.
            if self.centring and round_number == 0:
                done = apply("centring", centre_far_variables, done)
            if self.big_m and round_number == 0:
                done = apply("big_m", shrink_big_m, done)
            if self.integrality:
                done = apply("integrality", mark_implied_integers, done, feas_tol)
            shorter = apply("substitution", eliminate_variables, done, self.substitution, feas_tol)
            if shorter is done and self.substitution:
                shorter = apply("substitution", inline_objective_variable, done, feas_tol)
            if shorter is done:
                break
            done = shorter
        return apply("divisors", round_integer_rows, done, feas_tol) if self.divisors else done


def _apply(clock: Clock, name: str, reduction: Reduction, done: Presolved, *arguments: Any) -> Presolved:
    """Run one reduction as a step of the statistics. If it changes nothing, `done` itself is returned."""
    clock.check()
    with clock.step(f"presolve: {name}") as step:
        answer = reduction(done.problem, *arguments)
        if answer is None or answer is done.problem:
            return done
        reduced = done.then(*answer) if isinstance(answer, tuple) else replace(done, problem=answer)
        step.reductions += _reductions(done.problem, reduced.problem)
        return reduced


def _reductions(before: Problem, after: Problem) -> int:
    """The variables and rows that have gone. A step that only rewrites the model counts once."""
    gone = before.num_variables - after.num_variables + before.num_constraints - after.num_constraints
    return max(gone, 1)


def _is_contradictory(problem: Problem) -> bool:
    return has_any(problem.lower > problem.upper) or has_any(problem.row_lower > problem.row_upper)
