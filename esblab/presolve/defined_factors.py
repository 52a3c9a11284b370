"""`min x'y` with `y = Q x`, as some modellers write a variance, becomes `min x'Qx` if that is convex."""

from dataclasses import replace
from itertools import compress

import numpy as np

from esblab.model.arrays import Flags, Floats, has_any
from esblab.model.definitions import Definitions, fill_in, find_definitions
from esblab.model.problem import Problem
from esblab.model.rounding import quotient
from esblab.presolve.base import Undo
from esblab.presolve.expansion import Summands, assemble
from esblab.presolve.ranges import reach_of
from esblab.presolve.rewriting import keep_rows
from esblab.presolve.summation import ONE

MOST_SUMMANDS = 300_000
LARGEST_FORM = 1000  # variables
NEARLY_CONVEX = 1e-7  # the least eigenvalue, beside the largest. It only decides whether the step pays.


def inline_defined_factors(problem: Problem, feas_tol: float) -> tuple[Problem, Undo] | None:
    if (definitions := _defined_factors(problem)) is None:
        return None
    stays, terms = np.ones(problem.num_variables, bool), Summands.of_problem(problem)
    stays[definitions.variables] = False
    is_kept = np.ones(problem.num_constraints + 1, bool)
    is_kept[definitions.rows] = False
    is_replaced = ~np.append(stays, True)[terms.first] | ~stays[terms.second]
    inlined = _inlined(problem, terms, terms.where(is_replaced & is_kept[terms.row]), definitions)
    if inlined is None:
        return None
    row, first, second, *numbers = Summands.joined(terms.where(~is_replaced & is_kept[terms.row]), inlined)
    place = np.append(stays.cumsum() - 1, ONE)
    frame = replace(
        keep_rows(problem, is_kept[:-1]),
        variable_names=tuple(compress(problem.variable_names, stays.tolist())),
        lower=problem.lower[stays],
        upper=problem.upper[stays],
        integer=problem.integer[stays],
        links=problem.links and problem.links.renumbered(place),
    )
    summands = Summands((is_kept.cumsum() - 1)[row], place[first], place[second], *numbers)
    reduced, is_inexact = assemble(frame, summands, feas_tol, lambda: reach_of(problem)[stays])

    def undo(x: Floats) -> Floats:
        full = np.zeros(len(stays))
        full[stays] = x
        return fill_in(problem, full, [definitions])

    return (reduced, undo) if not has_any(is_inexact) and _has_convex_objective(reduced) else None


def _defined_factors(problem: Problem) -> Definitions | None:
    """Free variables that one linear equality defines, and that the objective multiplies by others."""
    linear, quadratic, objective = problem.linear, problem.quadratic, problem.num_constraints
    own = quadratic.where(slice(int(quadratic.row.searchsorted(objective)), None))
    if not len(own.row) or not has_any(is_free := (problem.lower == -np.inf) & (problem.upper == np.inf)):
        return None
    is_chosen: Flags = np.zeros(problem.num_variables, bool)
    is_chosen[own.first] = is_chosen[own.second] = True
    is_chosen &= is_free & ~problem.integer & ~problem.is_linked
    is_chosen &= np.bincount(linear.var[linear.row < objective], minlength=len(is_chosen)) == 1
    elsewhere = quadratic.where((quadratic.row < objective) | (quadratic.first == quadratic.second))
    is_chosen[elsewhere.first] = is_chosen[elsewhere.second] = False
    if not has_any(is_chosen) or has_any(is_chosen[own.first] & is_chosen[own.second]):
        return None
    rounds, is_left = find_definitions(problem, is_chosen)
    if len(rounds) != 1 or has_any(is_left) or has_any(np.isin(rounds[0].rows, quadratic.row)):
        return None
    return rounds[0]


def _inlined(problem: Problem, terms: Summands, uses: Summands, definitions: Definitions) -> Summands | None:
    """Each use `c x y`, with `a y + rest = side`, as `-c / a` times `x (rest - side)`."""
    (rows, variables, coefs), errors = definitions, problem.row_errors
    constants = Summands.of(rows, ONE, ONE, -problem.row_lower[rows])._replace(error=errors.absolute[rows])
    rest = Summands.joined(
        terms.where(np.isin(terms.row, rows) & ~np.isin(terms.second, variables)), constants
    )
    rest = rest.where(rest.row.argsort(kind="stable"))
    is_first = np.isin(uses.first, variables)
    defined, partner = np.where(is_first, (uses.first, uses.second), (uses.second, uses.first))
    own = variables.searchsorted(defined)
    start, end = rest.row.searchsorted((rows[own], rows[own] + 1))
    if (end - start).sum() > MOST_SUMMANDS:
        return None
    ratio, ratio_error = quotient(-uses.factors[:, 0], uses.error, coefs[own], errors.linear[rows[own]])
    use = np.arange(len(own)).repeat(end - start)
    rest = rest.where(np.concatenate([np.arange(*ends) for ends in zip(start, end, strict=True)]))
    error = rest.error * (np.abs(ratio) + ratio_error)[use] + np.abs(rest.factors[:, 0]) * ratio_error[use]
    rest.factors[:, 1] = ratio[use]
    return Summands(uses.row[use], partner[use], rest.second, rest.factors, error)


def _has_convex_objective(problem: Problem) -> bool:
    _, first, second, coef = problem.quadratic.where(problem.quadratic.row == problem.num_constraints)
    variables, places = np.unique((first, second), return_inverse=True)
    if len(variables) > LARGEST_FORM:
        return False
    matrix = np.zeros((len(variables),) * 2)
    matrix[tuple(places.reshape(2, -1))] = coef
    values = np.linalg.eigvalsh(matrix + matrix.T)
    return bool(values.min(initial=0.0) >= -NEARLY_CONVEX * values.max(initial=0.0))
