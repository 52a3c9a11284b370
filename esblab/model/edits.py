"""Models made from another one. What stays keeps its exact numbers, its expressions and its conditions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Floats, Ints
from esblab.model.expressions import kept_for
from esblab.model.problem import Problem, plain_fields
from esblab.model.rounding import RowErrors, two_sum
from esblab.model.roundoff import Roundoff
from esblab.model.terms import LinearTerms, Terms
from esblab.model.updating import UpdatingProblem
from esblab.model.written import Condition, WrittenProblem

OBJECTIVE_ROW = "the objective"


class LinearRow(NamedTuple):
    name: str
    coefs: Mapping[int, float]  # by variable
    lower: float = -np.inf
    upper: float = np.inf
    condition: Condition | None = None


def distinct_names(names: Sequence[str]) -> list[str]:
    """The second of two equal names becomes `name (2)`."""
    taken, copies, distinct = set(names), Counter[str](), []
    for name in names:
        copies[name] += 1
        while copies[name] > 1 and f"{name} ({copies[name]})" in taken:
            copies[name] += 1
        distinct.append(name if copies[name] == 1 else f"{name} ({copies[name]})")
    return distinct


def with_only_rows(problem: Problem, rows: Ints) -> Problem:
    """These constraints, which are in ascending order, and no objective."""
    blank = problem.num_constraints + 1
    return _with_rows_from(problem, np.append(rows, blank))


def with_objective_as_row(problem: Problem, level: float | None) -> Problem:
    """The last constraint keeps the objective defined, and no worse than `level`. There is no objective."""
    if isinstance(problem, UpdatingProblem):
        return replace(problem, level=level, floors={})
    rows, sign = problem.num_constraints, -1 if problem.maximize else 1
    moved = _with_rows_from(problem, np.arange(rows + 2))
    if level is not None:
        side, rest = map(float, two_sum(np.float64(level), np.float64(-problem.constant)))  # type: ignore[arg-type]
        if doubt := abs(rest) + abs(problem.side_residuals()[0, -1]):
            side = np.nextafter(side + sign * 2 * doubt, sign * np.inf)
        (moved.row_lower if problem.maximize else moved.row_upper)[-1] = side
    return moved


def minimising(problem: Problem, var: int, coef: float) -> Problem:
    """For a problem with no objective."""
    return _with_linear_terms(problem, LinearTerms.of([problem.num_constraints], [var], [coef]))


def with_binaries(problem: Problem, names: Sequence[str]) -> Problem:
    return replace(
        problem,
        variable_names=tuple(distinct_names((*problem.variable_names, *names))),
        lower=np.append(problem.lower, np.zeros(len(names))),
        upper=np.append(problem.upper, np.ones(len(names))),
        integer=np.append(problem.integer, np.ones(len(names), bool)),
    )


def with_more_rows(problem: Problem, added: Sequence[LinearRow]) -> Problem:
    rows = problem.num_constraints
    grown = _with_rows_from(problem, np.array([*range(rows), *[rows + 1] * len(added), rows]))
    grown.row_lower[rows:], grown.row_upper[rows:] = (
        [each.lower for each in added],
        [each.upper for each in added],
    )
    entries = [(row, var, coef) for row, each in enumerate(added, rows) for var, coef in each.coefs.items()]
    grown = _with_linear_terms(grown, LinearTerms.of(*zip(*entries, strict=True)))
    grown = replace(grown, constraint_names=(*problem.constraint_names, *(each.name for each in added)))
    conditions = {row: each.condition for row, each in enumerate(added, rows) if each.condition}
    if isinstance(grown, WrittenProblem):
        return replace(grown, conditions=grown.conditions | conditions)
    return WrittenProblem(**plain_fields(grown), conditions=conditions) if conditions else grown


def _with_rows_from(problem: Problem, sources: Ints) -> Problem:
    """Row `i` is the old `sources[i]`, and the last one is the objective. The old rows keep their order.

    One past the old objective stands for a blank row. A row that was no constraint gets no sides.
    """
    old_objective = problem.num_constraints
    place = np.full(old_objective + 2, -1)
    place[sources] = np.arange(len(sources))
    is_constraint, keeps_objective = sources[:-1] < old_objective, bool(sources[-1] == old_objective)

    def by_row(values: Floats, blank: float) -> Floats:
        return np.append(values, [blank] * (old_objective + 2 - len(values)))[sources]

    def moved(terms: Terms) -> Terms:
        return terms._replace(row=place[terms.row]).where(place[terms.row] >= 0)

    if roundoff := problem.valid_roundoff:
        roundoff = Roundoff(
            roundoff.linear[place[problem.linear.row] >= 0],
            roundoff.quadratic[place[problem.quadratic.row] >= 0],
            np.array([by_row(side, 0.0) for side in roundoff.sides])
            * np.append(is_constraint, keeps_objective),
            by_row(roundoff.doubt, 0.0),
            np.array([by_row(side, np.inf)[:-1] for side in roundoff.allowances]),
        )
    names = (*problem.constraint_names, OBJECTIVE_ROW, "")
    plain = replace(
        Problem(**plain_fields(problem)),
        constraint_names=tuple(names[row] for row in sources[:-1].tolist()),
        row_lower=by_row(problem.row_lower, -np.inf)[:-1],
        row_upper=by_row(problem.row_upper, np.inf)[:-1],
        linear=moved(problem.linear),
        quadratic=moved(problem.quadratic),
        constant=problem.constant if keeps_objective else 0.0,
        maximize=problem.maximize and keeps_objective,
        roundoff=roundoff,
        errors=problem.errors and RowErrors._make(by_row(part, 0.0) for part in problem.row_errors),
    )
    if not isinstance(problem, WrittenProblem):
        return plain
    row, node, coef = moved(problem.nonlinear)
    nodes, roots = kept_for(problem.nodes, node.tolist(), problem.num_variables)
    conditions = {int(place[at]): each for at, each in problem.conditions.items() if place[at] >= 0}
    if not (nodes or conditions):
        return plain
    return WrittenProblem(
        **plain_fields(plain),
        nodes=nodes,
        nonlinear=LinearTerms(row, np.array(roots, np.int64), coef),
        conditions=conditions,
        rounded_weights=tuple(
            problem.weights[at] for at in np.flatnonzero(place[problem.nonlinear.row] >= 0)
        ),
    )


def _with_linear_terms(problem: Problem, added: LinearTerms) -> Problem:
    """They are in rows that had no terms."""
    joined = LinearTerms._make(map(np.concatenate, zip(problem.linear, added, strict=True)))
    order = joined.row.argsort(kind="stable")
    if roundoff := problem.valid_roundoff:
        roundoff = roundoff._replace(linear=np.append(roundoff.linear, np.zeros(len(added.coef)))[order])
    return replace(problem, linear=LinearTerms._make(part[order] for part in joined), roundoff=roundoff)
