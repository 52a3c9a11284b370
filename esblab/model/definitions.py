"""Variables that an equality defines in terms of the others."""

from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints
from esblab.model.problem import Problem

MAX_ROUNDS = 8


class Definitions(NamedTuple):
    """Row `rows[k]` holds `coefs[k] * x[variables[k]]`, and otherwise only variables that are known."""

    rows: Ints
    variables: Ints
    coefs: Floats


def find_definitions(problem: Problem, is_unknown: Flags) -> tuple[list[Definitions], Flags]:
    """The definitions in the order in which they can be used, and the variables that stay unknown."""
    linear, quadratic, size = problem.linear, problem.quadratic, problem.num_constraints + 1
    is_unknown, rounds = is_unknown.copy(), []
    for _ in range(MAX_ROUNDS):
        unknown = linear.where(is_unknown[linear.var])
        defines = np.append(problem.row_lower == problem.row_upper, False)
        defines &= np.bincount(unknown.row, minlength=size) == 1
        defines[quadratic.row[is_unknown[quadratic.first] | is_unknown[quadratic.second]]] = False
        found = unknown.where(defines[unknown.row])
        variables, chosen = np.unique(found.var, return_index=True)
        if not len(variables):
            break
        rounds.append(Definitions(found.row[chosen], variables, found.coef[chosen]))
        is_unknown[variables] = False
    return rounds, is_unknown


def fill_in(problem: Problem, x: Floats, rounds: list[Definitions]) -> Floats:
    """`x` with the defined variables computed from the others."""
    x = x.copy()
    for rows, variables, coefs in rounds:
        x[variables] = 0.0
        x[variables] = (problem.row_lower[rows] - problem.activities(x)[rows]) / coefs
    return x
