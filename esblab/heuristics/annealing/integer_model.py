"""A model in its integer variables alone: the others are substituted, where equalities define them."""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import Flags
from esblab.model.definitions import Definitions, find_definitions
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms, QuadraticTerms

MOST_TERMS = 3_000_000


def integer_model(problem: Problem) -> tuple[Problem, Flags, list[Definitions]] | None:
    """The model without its defined variables, the variables that are left to move, and the definitions.

    A bounded continuous variable that no row holds is left too. None if any other continuous one remains.
    """
    is_bounded = np.isfinite(problem.upper - problem.lower)
    rounds, is_left = find_definitions(problem, ~(problem.integer & is_bounded))
    is_defined = ~(problem.integer & is_bounded) & ~is_left
    in_rows = np.zeros(problem.num_variables, bool)
    for terms in (problem.linear, problem.quadratic):
        for variables in terms[1:-1]:
            in_rows[variables[terms.row < problem.num_constraints]] = True
    if (is_left & ~problem.integer & (in_rows | ~is_bounded)).any():
        return None
    _, first, second, coef = problem.quadratic
    if not problem.integer.any() and ((first == second) & (coef > 0)).sum() == len(is_left):
        return None  # the objective draws every variable away from its bounds
    reduced: Problem | None = problem
    for definitions in rounds:
        reduced = reduced and _substitute(reduced, definitions)
    moves = ~is_defined & (problem.lower < problem.upper)
    return (reduced, moves, rounds) if reduced and moves.any() else None


def _substitute(problem: Problem, definitions: Definitions) -> Problem | None:
    """Each defining row is left to hold its variable's bounds. None if the result is not quadratic."""
    from scipy.sparse import csr_array, diags_array

    rows, variables, coefs = definitions
    size, height = problem.num_variables, problem.num_constraints + 1
    is_kept = np.ones(size, bool)
    is_kept[variables] = False
    linear = csr_array((problem.linear.coef, problem.linear[:2]), shape=(height, size))
    # A defined variable is `shift + picked @ (the rest of every row)`.
    picked = csr_array((-1 / coefs, (variables, rows)), shape=(size, height))
    shift, keep = np.zeros(size), diags_array(is_kept.astype(float))
    shift[variables] = problem.row_lower[rows] / coefs
    rest = linear @ keep
    forms = (keep + picked @ rest).tocsr()

    quadratic, constants = problem.quadratic, np.zeros(height)
    is_touched = ~(is_kept[quadratic.first] & is_kept[quadratic.second])
    touched, parts = quadratic.where(is_touched), [quadratic.where(~is_touched)]
    is_quadratic = np.zeros(size, bool)
    is_quadratic[variables] = np.isin(rows, quadratic.row)
    if is_quadratic[touched.first].any() or is_quadratic[touched.second].any():
        return None
    for row in np.unique(touched.row).tolist():
        _, first, second, coef = touched.where(slice(*touched.row.searchsorted((row, row + 1))))
        product = (forms[first].T @ diags_array(coef) @ forms[second]).tocoo()
        parts.append(QuadraticTerms(np.full(product.nnz, row), product.row, product.col, product.data))
        constants[row] = coef @ (shift[first] * shift[second])
        if sum(len(part.coef) for part in parts) > MOST_TERMS or len(parts) > 1000:
            return None
    for one, other in (touched[1:3], touched[2:0:-1]):
        rest += csr_array((touched.coef * shift[other], (touched.row, one)), shape=linear.shape) @ forms

    # The linear terms of defined variables bring in multiples of the defining rows.
    is_other = np.ones(height)
    is_other[rows] = 0.0
    uses = diags_array(is_other) @ linear
    constants += uses @ shift
    mixing = (diags_array(np.ones(height)) + uses @ picked).tocsr()
    terms = QuadraticTerms(*map(np.concatenate, zip(*parts, strict=True)))
    by_term = csr_array((terms.coef, (terms.row, np.arange(len(terms.row)))), shape=(height, len(terms.row)))
    new_linear, new_quadratic = (mixing @ rest).tocoo(), (mixing @ by_term).tocoo()
    lower, upper = problem.row_lower - constants[:-1], problem.row_upper - constants[:-1]
    ends = problem.row_lower[rows] - coefs * np.stack((problem.lower[variables], problem.upper[variables]))
    lower[rows], upper[rows] = ends.min(0), ends.max(0)
    pairs = terms.first[new_quadratic.col], terms.second[new_quadratic.col]
    return replace(
        problem,
        row_lower=lower,
        row_upper=upper,
        linear=LinearTerms.of(new_linear.row, new_linear.col, new_linear.data),
        quadratic=QuadraticTerms.of(new_quadratic.row, *pairs, new_quadratic.data),
        constant=problem.constant + constants[-1],
    )
