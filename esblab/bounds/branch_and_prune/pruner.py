"""Branch and prune: the proof that a box holds no point whose objective is at most some level."""

from enum import Enum, auto

import numpy as np

from esblab.bounds.branch_and_prune import walk
from esblab.bounds.branch_and_prune.dependence import Dependence, dependence_of
from esblab.kernel.propagation import ASLEEP, PENDING
from esblab.kernel.propagator import Propagator
from esblab.kernel.state import State
from esblab.model.arrays import Floats
from esblab.model.clock import Clock
from esblab.model.problem import Problem
from esblab.relaxations import Lifted, McCormick
from esblab.relaxations.cut_node import Box

MOST_CHOICES = 120  # with more, no tree of halvings can end
MOST_TERMS = 10_000
WORK_PER_VISIT, WORK_PER_CALL = 0.012, 8  # counted microseconds
VISITS_IN_SLICE = 200_000  # between two looks at the clock
ALIKE = 8  # the largest ratio of two widths that count as similar
FEWEST_DIVES, MOST_DIVES = 8, 400
HOPELESS = 4  # times the work that is allowed: with such an estimate, the dives end early
DIVES_SHARE = 0.02  # of the work whose sufficiency they are to judge


class Ending(Enum):
    EMPTY = auto()
    STUCK = auto()  # at a box that can be neither emptied nor split, and so may hold a solution
    OUT_OF_WORK = auto()


class Pruner:
    @staticmethod
    def of(problem: Problem, box: Box, clock: Clock) -> "Pruner | None":
        """None unless the model is small, and has bounds on all that must be split."""
        if problem.num_terms > MOST_TERMS:
            return None
        size, lifted = problem.num_variables, McCormick().lift(problem)
        box = box[0][:size].copy(), box[1][:size].copy()
        found = dependence_of(problem, lifted, box[1] - box[0], MOST_CHOICES)
        return found and Pruner(lifted, box, found, clock)

    def __init__(self, lifted: Lifted, box: Box, dependence: Dependence, clock: Clock) -> None:
        self._lifted, self._box, self._clock, self._propagator = lifted, box, clock, Propagator(lifted)
        state = self._state = self._propagator.state
        self._level_column = _level_column(lifted)
        self._walk = _new_walk(state, dependence, box, self._level_column)

    def seems_affordable(self, level: float, work: float) -> bool:
        """Whether random dives suggest that `search` needs no more than this work."""
        if not self._load(level):
            return True
        visits, total, limit = work / WORK_PER_VISIT, 0.0, self._clock.thread_work + DIVES_SHARE * work
        for count in range(1, MOST_DIVES + 1):
            hopeless = HOPELESS * visits * max(count, FEWEST_DIVES)
            self._use_first_box()
            total += walk.dive.run(self._state, self._walk, hopeless - total)
            self._count_work()
            if total > hopeless or (count >= FEWEST_DIVES and self._clock.thread_work > limit):
                break
        return total <= visits * count

    def search(self, level: float, limit: float) -> Ending:
        """Until the thread's work reaches the limit."""
        if not self._load(level):
            return Ending.EMPTY
        self._use_first_box()
        self._walk.depth = 0
        return self._walk_on(limit)

    def go_on(self, level: float, limit: float) -> Ending:
        """After a search was stuck, with a lower level. What it has emptied stays empty."""
        w, arrays, columns = self._walk, self._state.arrays, self._lifted.num_columns
        stuck = np.array((arrays["lower"], arrays["upper"]))
        if not self._load(level):
            return Ending.EMPTY
        arrays["lower"][:], arrays["upper"][:] = stuck
        if (column := self._level_column) is not None:
            value = arrays["lower"][column] = arrays["upper"][column] = self._propagator.lower[column]
            w.arrays["boxes"].reshape(-1, columns)[:, column] = value
        w.arrays["sleeping"][:] = arrays["pending"][:] = PENDING
        return self._walk_on(limit)

    def _walk_on(self, limit: float) -> Ending:
        while self._clock.thread_work < limit:
            outcome = walk.search.run(self._state, self._walk, VISITS_IN_SLICE)
            self._count_work()
            if outcome != walk.GOES_ON:
                return Ending.EMPTY if outcome == walk.IS_EMPTY else Ending.STUCK
        return Ending.OUT_OF_WORK

    @property
    def last_point(self) -> Floats:
        """The centre of the box at hand."""
        size, arrays = self._lifted.num_variables, self._state.arrays
        lower, upper = arrays["lower"][:size], arrays["upper"][:size]
        return np.where(np.isfinite(upper - lower), (lower + upper) / 2, np.clip(0.0, lower, upper))

    def _load(self, level: float) -> bool:
        """Propagate on the whole box. False if that empties it."""
        propagator, lifted, size = self._propagator, self._lifted, self._lifted.num_variables
        lower, upper = propagator.lower, propagator.upper
        lower[:], upper[:] = lifted.lower, lifted.upper
        lower[:size], upper[:size] = self._box
        if (column := self._level_column) is None:
            self._state.cutoff = level
        else:
            worst = lifted.value_at_level(column, level)
            # Beyond its better bound nothing is left, and so nothing is lost by staying on that bound.
            lower[column] = upper[column] = min(max(worst, lower[column]), upper[column])
        return propagator.tighten(propagate=True)

    def _use_first_box(self) -> None:
        arrays = self._state.arrays
        arrays["lower"][:], arrays["upper"][:] = self._propagator.lower, self._propagator.upper
        arrays["pending"][:] = 0

    def _count_work(self) -> None:
        self._clock.spend(WORK_PER_CALL + WORK_PER_VISIT * self._state.visits)
        self._state.visits = 0
        self._clock.check()


def _new_walk(state: State, dependence: Dependence, box: Box, level_column: int | None) -> walk.Walk:
    choices, rows, row_choices, row_ids, row_columns, is_slack = dependence
    w, all_asleep, can_move = walk.Walk.new(), np.zeros(state.num_ids), is_slack.copy()
    all_asleep[np.concatenate(row_ids)] = ASLEEP
    if level_column is not None:
        can_move[level_column] = False
    w.num_choices, w.num_rows = len(choices), len(rows)
    w.attach(choices=choices, units=_units((box[1] - box[0])[choices]), is_slack=is_slack, rows=rows)
    w.attach(row_choices=np.concatenate(row_choices), choice_start=np.cumsum([0, *map(len, row_choices)]))
    w.attach(row_ids=np.concatenate(row_ids), id_start=np.cumsum([0, *map(len, row_ids)]))
    w.attach(all_asleep=all_asleep, has_slack=[can_move[columns].any() for columns in row_columns])
    sizes = {"boxes": 2 * state.num_columns, "sleeping": state.num_ids, "split_var": 1, "split_at": 1}
    w.carve({"scores": len(choices), **{name: walk.DEEPEST * size for name, size in sizes.items()}})
    return w


def _units(widths: Floats) -> Floats:
    """Variables of about the usual width are likely to be of one kind, such as lengths, and share a unit."""
    usual = np.median(widths)
    return np.where((widths < ALIKE * usual) & (usual < ALIKE * widths), usual, widths)


def _level_column(lifted: Lifted) -> int | None:
    """The objective's only variable, if no row minds its getting worse. It can then stay at the level."""
    columns, links = lifted.cost.nonzero()[0], lifted.links
    if len(columns) != 1 or columns[0] >= lifted.num_variables or columns[0] in lifted.factors:
        return None
    column = int(columns[0])
    row, _, coef = lifted.terms.where(lifted.terms.var == column)
    sides = np.where(coef * lifted.cost[column] > 0, lifted.row_upper[row], lifted.row_lower[row])
    return None if np.isfinite(sides).any() or (links and column in links.result) else column
