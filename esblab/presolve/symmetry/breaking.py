"""Each leader of a stabiliser chain is the largest in its orbit (Liberti and Ostrowski; Salvagnin).

Every point has an image that meets these rows: move the largest of the first orbit to the first leader,
then that of the second orbit to the second leader, which keeps the first, and so on.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from esblab.model.clock import Clock
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms, Rows
from esblab.presolve.symmetry.chain import Level, stabiliser_chain


class Ordering(NamedTuple):
    rows: Rows
    lower: dict[int, float]  # of the variables that a reflection lets keep to their upper half


def find_ordering(problem: Problem, clock: Clock) -> Ordering | None:
    if (found := stabiliser_chain(problem, clock)) is None:
        return None
    (levels, checker), lower = found, {}
    terms: list[tuple[int, int, float]] = []
    sides: list[float] = []
    for at, (leader, orbit) in enumerate(levels):
        var, centre = leader >> 1, checker.centre(leader >> 1)
        if leader ^ 1 in orbit:
            lower[var] = _rounded_down(math.ceil(centre) if problem.integer[var] else centre)
        for literal in _not_implied(orbit.tolist(), levels[at + 1 :]):
            if (other := literal >> 1) != var:
                sign = 1 - 2 * (literal & 1)
                terms += [(len(sides), var, 1.0), (len(sides), other, -sign)]
                sides.append(_rounded_down(centre - sign * checker.centre(other)))
    rows = Rows(LinearTerms.of(*np.reshape(terms, (-1, 3)).T), np.array(sides), np.full(len(sides), np.inf))
    return Ordering(rows, lower)


def with_ordering(problem: Problem, ordering: Ordering) -> Problem:
    """The problem may have gained variables and rows since the ordering was found."""
    (terms, low, high), objective, lower = ordering.rows, problem.num_constraints, problem.lower.copy()
    lower[list(ordering.lower)] = list(ordering.lower.values())
    count, linear, quadratic = len(low), problem.linear, problem.quadratic
    at, terms = linear.row.searchsorted(objective), terms._replace(row=terms.row + objective)
    linear = linear._replace(row=linear.row + count * (linear.row == objective))
    return replace(
        problem,
        lower=np.maximum(lower, problem.lower),
        constraint_names=(*problem.constraint_names, *(f"symmetry {row}" for row in range(count))),
        row_lower=np.append(problem.row_lower, low),
        row_upper=np.append(problem.row_upper, high),
        linear=LinearTerms._make(np.insert(old, at, new) for old, new in zip(linear, terms, strict=True)),
        quadratic=quadratic._replace(row=quadratic.row + count * (quadratic.row == objective)),
        errors=problem.row_errors.with_new_rows(np.zeros(count), np.zeros(count)),
    )


def _not_implied(orbit: list[int], later: list[Level]) -> list[int]:
    """A later leader in the orbit stands for all of its own orbit."""
    left = set(orbit)
    for leader, own in later:
        if leader in left:
            left = left.difference(own.tolist()) | {leader}
    return sorted(left)


def _rounded_down(value: Fraction | int) -> float:
    return near if (near := float(value)) <= value else math.nextafter(near, -math.inf)
