"""Putting a problem's roundoff back into its numbers, so that bounds hold for the model as it was written."""

from dataclasses import replace

import numpy as np

from esblab.model.arrays import Floats, sum_by
from esblab.model.problem import Problem
from esblab.model.rounding import ULP, RowErrors, two_sum
from esblab.model.terms import Terms


def rounded_once(problem: Problem) -> Problem:
    """Each number is the double nearest to the written model's. The rows' errors cover the rest."""
    roundoff = problem.valid_roundoff
    if roundoff is None:
        return problem
    linear, quadratic = problem.linear, problem.quadratic
    corrected = replace(
        _without_roundoff(problem, ULP),
        linear=linear._replace(coef=linear.coef + linear.coef * roundoff.linear),
        quadratic=quadratic._replace(coef=quadratic.coef + quadratic.coef * roundoff.quadratic),
    )
    return with_sides_moved(corrected, problem.side_residuals())


def spelled_out(problem: Problem) -> Problem:
    """Each rounded term is followed by a second one, its residual. The sides stay as they are."""
    roundoff = problem.valid_roundoff
    if roundoff is None:
        return problem
    largest = max(np.abs(shares).max(initial=ULP) for shares in (roundoff.linear, roundoff.quadratic))
    return replace(
        _without_roundoff(problem, 8 * ULP * largest),
        linear=_with_residuals(problem.linear, roundoff.linear),
        quadratic=_with_residuals(problem.quadratic, roundoff.quadratic),
    )


def with_sides_moved(problem: Problem, residuals: Floats) -> Problem:
    """Add `Problem.side_residuals` to the sides and the constant. What is rounded off becomes an error."""
    if not residuals.any():
        return problem
    with np.errstate(invalid="ignore"):
        (lower, upper), rest = two_sum(problem.sides_and_constant(), residuals)
    errors = problem.row_errors
    absolute = errors.absolute + 1.01 * np.nan_to_num(np.abs(rest)).max(0)
    return replace(
        problem,
        row_lower=lower[:-1],
        row_upper=upper[:-1],
        constant=float(lower[-1]),
        errors=errors._replace(absolute=absolute),
    )


def term_residuals(problem: Problem) -> Floats:
    """By row, the most that the terms lack of their written values. Unbounded variables do not count."""
    roundoff, rows = problem.valid_roundoff, problem.num_constraints + 1
    if roundoff is None:
        return np.zeros(rows)
    reach = np.nan_to_num(np.maximum(np.abs(problem.lower), np.abs(problem.upper)), posinf=0.0)
    (row, var, coef), (pair_row, first, second, weight) = problem.linear, problem.quadratic
    of_products = np.abs(weight * roundoff.quadratic) * reach[first] * reach[second]
    return sum_by(row, np.abs(coef * roundoff.linear) * reach[var], rows) + sum_by(
        pair_row, of_products, rows
    )


def largest_roundoff(problem: Problem) -> float:
    """Of any row's value on the box."""
    return float((term_residuals(problem) + np.abs(problem.side_residuals()).max(0)).max())


def _without_roundoff(problem: Problem, relative_error: float) -> Problem:
    roundoff = problem.valid_roundoff
    assert roundoff is not None
    errors = np.array(problem.row_errors)
    errors[0, problem.linear.row[roundoff.linear != 0]] += relative_error
    errors[1, problem.quadratic.row[roundoff.quadratic != 0]] += relative_error
    errors[2] += roundoff.doubt
    return replace(problem, roundoff=None, errors=RowErrors(*errors) if errors.any() else None)


def _with_residuals(terms: Terms, shares: Floats) -> Terms:
    is_rounded = shares != 0
    doubled = type(terms)._make(part.repeat(1 + is_rounded) for part in terms)
    doubled.coef[(1 + is_rounded).cumsum()[is_rounded] - 1] *= shares[is_rounded]
    return doubled
