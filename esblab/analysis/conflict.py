"""A minimal set of rows and bounds that is infeasible: a deletion filter that drops many members at a time.

Rows go first, while all bounds are there, because a nonconvex model without bounds may be undecidable.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from esblab.analysis.series import Series, point_of, starting_at
from esblab.driver.solve import as_problem, parts_and_settings
from esblab.model import Problem, Status, WrittenProblem
from esblab.model.arrays import Floats
from esblab.model.edits import distinct_names, with_objective_as_row, with_only_rows
from esblab.model.errors import listed
from esblab.model.updating import require_formulas
from esblab.search.events import Listener

FIRST_WORK = 0.005  # for one test, on top of twice the work of the whole model's proof
GROWTH = 4  # of that work, in each round over the members that are still undecided
MOST_ROUNDS = 8

ROW, LOWER, UPPER = "row", "lower", "upper"
SINGLETON, LINEAR, NONLINEAR = range(3)


@dataclass(frozen=True)
class Conflict:
    """It is empty unless `status` is `infeasible`."""

    status: str  # `infeasible`, `feasible`, or the reason why neither is known
    rows: tuple[str, ...] = ()
    bounds: tuple[str, ...] = ()  # the variables
    sides: dict[str, str] = field(default_factory=dict)  # by variable: "lower", "upper" or "both"
    is_minimal: bool = False  # without any one row, or any one variable's bounds, it is feasible
    message: str = ""
    time: float = 0.0
    ending: Status | None = None  # the limit or the interrupt that has cut the search short

    def describe(self) -> str:
        parts = [f"the row{'s' * (len(self.rows) > 1)} {listed(self.rows)}"] * bool(self.rows)
        if self.bounds:
            words = {LOWER: "the lower bound of", UPPER: "the upper bound of", "both": "the bounds of"}
            parts.append(listed([f"{words[side]} {name}" for name, side in self.sides.items()]))
        return "; ".join(parts)


def conflict(model: Any, *, listeners: Iterable[Listener] = (), **keywords: Any) -> Conflict:
    """Name rows and bounds of an infeasible model that are infeasible together, and not without any one.

    `keywords` are the components and the settings of `solve`. The limits on time and work are shared.
    """
    parts, settings = parts_and_settings(keywords)
    problem = as_problem(model)
    require_formulas(problem, "a conflict")
    return find_conflict(problem, Series(parts, replace(settings, workers=1), tuple(listeners)))


def find_conflict(problem: Problem, series: Series, is_infeasible: bool = False) -> Conflict:
    search = _Filter(problem, series)
    with series.until_stopped():
        if not is_infeasible:
            series.announce("proving that the model is infeasible")
            is_infeasible = (verdict := search.test(search.members, np.inf)) is _Verdict.INFEASIBLE
            if verdict is _Verdict.FEASIBLE:
                return Conflict("feasible", message="The model is feasible.", time=series.time)
        if is_infeasible:
            search.shrink()
        else:
            series.check()
    if is_infeasible:
        return search.conflict()
    ending = series.ending or Status.STALLED
    return Conflict(ending, message=f"The model was not proven infeasible ({ending}).", time=series.time)


class _Verdict(Enum):
    FEASIBLE, INFEASIBLE, UNDECIDED = auto(), auto(), auto()


class _Member(NamedTuple):
    kind: str
    number: int  # of the row or the variable


Group = frozenset[_Member]  # dropped or kept as one


class _Filter:
    """`members` are infeasible together at all times."""

    def __init__(self, problem: Problem, series: Series) -> None:
        # An objective that is undefined everywhere makes a model infeasible too.
        has_domain = isinstance(problem, WrittenProblem) and problem.num_constraints in problem.nonlinear.row
        self._problem = problem = with_objective_as_row(problem, None) if has_domain else problem
        self._series = series
        self.members = frozenset(
            [_Member(ROW, row) for row in range(problem.num_constraints)]
            + [_Member(LOWER, var) for var in np.flatnonzero(problem.lower > -np.inf).tolist()]
            + [_Member(UPPER, var) for var in np.flatnonzero(problem.upper < np.inf).tolist()]
        )
        lengths = np.bincount(problem.linear.row, minlength=problem.num_constraints + 1)
        self._tiers = np.where(lengths > 1, LINEAR, SINGLETON)
        self._tiers[~problem.quadratic_rows()] = self._tiers[problem.quadratic.row] = NONLINEAR
        self._needed: set[Group] = set()
        self._point: Floats | None = None  # the last one found, which is a good start for the next test

    def shrink(self) -> None:
        work = FIRST_WORK + 2 * self._series.work
        for _ in range(MOST_ROUNDS):
            # Without its harder rows, a model is quick to decide, and its conflict easy to read.
            for tier in (NONLINEAR, LINEAR, SINGLETON):
                self._filter([row for row in self._rows() if self._tiers[min(row).number] == tier], work)
            self._filter(self._bounds(), work)
            if self._needed.issuperset((*self._rows(), *self._bounds())):
                break
            work *= GROWTH
        for group in self._bounds():
            for side in sorted(group) if len(group) == 2 else ():
                if self.test(self.members - {side}, work) is _Verdict.INFEASIBLE:
                    self.members -= {side}
                    self._needed |= {group - {side}} if group in self._needed else set()
                    break

    def test(self, members: Group, work: float) -> _Verdict:
        part, feas_tol = self._part(members), self._series.settings.feas_tol
        if self._point is not None and part.violation(self._point, feas_tol) <= feas_tol:
            return _Verdict.FEASIBLE
        result = self._series.solve(
            starting_at(part, self._point), work, lambda now: now.objective is not None
        )
        if result.objective is not None:
            self._point = point_of(part, result)
            return _Verdict.FEASIBLE
        return _Verdict.INFEASIBLE if result.status is Status.INFEASIBLE else _Verdict.UNDECIDED

    def conflict(self) -> Conflict:
        problem, groups = self._problem, (*self._rows(), *self._bounds())
        row_names = distinct_names(problem.constraint_names)
        rows = tuple(row_names[row] for ((_, row),) in self._rows())
        sides = {
            problem.variable_names[min(group).number]: "both" if len(group) == 2 else min(group).kind
            for group in self._bounds()
        }
        message, undecided = "", sum(group not in self._needed for group in groups)
        if undecided:
            cause = (
                f"the search ended ({self._series.ending})" if self._series.ending else "no solve could tell"
            )
            message = f"It may not be minimal: {undecided} members are in doubt, and {cause}."
        return Conflict(
            Status.INFEASIBLE,
            rows,
            tuple(sides),
            sides,
            not undecided,
            message,
            self._series.time,
            self._series.ending,
        )

    def _filter(self, groups: Sequence[Group], work: float) -> None:
        """Drop all the groups at once, or else try each half."""
        groups = [group for group in groups if group not in self._needed]
        if not groups:
            return
        rest = self.members.difference(*groups)
        verdict = self.test(rest, work)
        if verdict is _Verdict.INFEASIBLE:
            self.members = rest
            self._series.announce(f"{len(self._rows())} rows and {len(self._bounds())} bounds are infeasible")
        elif len(groups) > 1:
            self._filter(groups[: len(groups) // 2], work)
            self._filter(groups[len(groups) // 2 :], work)
        elif verdict is _Verdict.FEASIBLE:
            self._needed.add(groups[0])

    def _rows(self) -> list[Group]:
        return [frozenset([member]) for member in sorted(self.members) if member.kind == ROW]

    def _bounds(self) -> list[Group]:
        variables = sorted({number for kind, number in self.members if kind != ROW})
        return [self.members & {_Member(LOWER, var), _Member(UPPER, var)} for var in variables]

    def _part(self, members: Group) -> Problem:
        def numbers(wanted: str) -> list[int]:
            return sorted(number for kind, number in members if kind == wanted)

        problem = self._problem
        part = with_only_rows(problem, np.array(numbers(ROW), np.int64))
        # An indicator is binary by its nature, as an integer variable is whole.
        indicators = [var for var, _ in part.conditions.values()] if isinstance(part, WrittenProblem) else []
        lower, upper = np.full(problem.num_variables, -np.inf), np.full(problem.num_variables, np.inf)
        lower[indicators], upper[indicators] = 0.0, 1.0
        for kind, ends, own in ((LOWER, lower, problem.lower), (UPPER, upper, problem.upper)):
            ends[numbers(kind)] = own[numbers(kind)]
        return replace(part, lower=lower, upper=upper)
