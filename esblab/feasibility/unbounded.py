"""Looking for a ray that proves a model unbounded."""

from collections.abc import Iterator

import numpy as np

from esblab.feasibility.polynomial_rays import is_polynomial_ray, is_small_polynomial
from esblab.feasibility.rays import is_ray
from esblab.model.arrays import Flags, Floats
from esblab.model.clock import Clock
from esblab.model.problem import Problem
from esblab.model.written import WrittenProblem
from esblab.relaxations.covers import two_covers

MAX_AXES = 50
RAY_PIVOTS = 2000  # of one LP. A limit in seconds would make runs differ.
MAX_TERMS = 100_000  # beyond it, only the cheapest directions are tried


def has_ray(problem: Problem, start: Floats, far_point: Floats, clock: Clock) -> bool:
    """Look for a proof, given a feasible point and the point of an unbounded LP."""
    for direction in _directions(problem, start, far_point):
        clock.check()
        if is_ray(problem, start, direction, clock):
            return True
    return False


def has_polynomial_ray(problem: WrittenProblem, start: Floats, far_point: Floats, clock: Clock) -> bool:
    """The same in the user's variables. Rounder starts are likelier to meet an equality exactly."""
    if not is_small_polynomial(problem):
        return False
    starts = np.unique([start, start.round(), np.clip(0.0, problem.lower, problem.upper)], axis=0)
    for direction in np.unique(list(_simple_directions(problem, start, far_point)), axis=0):
        clock.check()
        if any(is_polynomial_ray(problem, each, direction) for each in starts):
            return True
    return False


def _directions(problem: Problem, start: Floats, far_point: Floats) -> Iterator[Floats]:
    yield from _simple_directions(problem, start, far_point)
    if problem.num_terms <= MAX_TERMS:
        for cover in two_covers(len(start), problem.quadratic.first, problem.quadratic.second):
            yield from _ray_with_fixed(problem, start, cover)


def _simple_directions(problem: Problem, start: Floats, far_point: Floats) -> Iterator[Floats]:
    for step in (far_point - start, far_point, start):
        for digits in (0, 1, 4):
            yield (step / (np.abs(step).max(initial=0.0) or 1.0)).round(digits)
    if problem.num_terms > MAX_TERMS:
        return
    for var in (-np.abs(far_point)).argsort()[:MAX_AXES]:
        for sign in (1.0, -1.0):
            yield sign * (np.arange(len(start)) == var)


def _ray_with_fixed(problem: Problem, start: Floats, still: Flags) -> Iterator[Floats]:
    """With a factor of every product held still, the rays are those of an LP."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    rows, columns, values = problem.slopes(start)
    slopes = csr_array((values, (rows, columns)), shape=(problem.num_constraints + 1, len(start)))
    if not np.isfinite(values).all():
        return
    capped, floored = (np.isfinite(sides).nonzero()[0] for sides in (problem.row_upper, problem.row_lower))
    limits = vstack((slopes[capped], -slopes[floored]))
    box = np.stack((-1.0 * np.isinf(problem.lower), 1.0 * np.isinf(problem.upper)), 1) * ~still[:, None]
    cost = slopes[[-1]].toarray().ravel() * (-1 if problem.maximize else 1) * (box[:, 0] < box[:, 1])
    cost /= np.abs(cost).max(initial=0.0) or 1.0
    found = linprog(cost, limits, np.zeros(limits.shape[0]), bounds=box, options={"maxiter": RAY_PIVOTS})
    if found.x is not None:
        yield found.x
