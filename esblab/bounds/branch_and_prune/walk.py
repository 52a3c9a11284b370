"""The compiled search. It halves one variable at a time, until propagation has emptied every box.

The variable is the one whose width, times the pressure on its rows, is largest. A row's pressure is the
square of the share of its range on the box that violates it.
"""

import math

from esblab.kernel.compiler import EntryPoint, compiled, inlined, struct
from esblab.kernel.propagation import ASLEEP, propagate, wake
from esblab.kernel.random import next_random
from esblab.kernel.state import State
from esblab.kernel.structs import Indices, Reals, Struct
from esblab.kernel.vectors import copy

SWEEPS = 200  # of propagation. It must come to rest, since no LP makes up for a row that is left out.
DEEPEST = 200
COPIES_PER_VISIT = 16  # so many numbers of a box are stored and restored in the time of one
NARROWEST = 1e-7  # of a variable's first width. A box that small is not split.
GOES_ON, IS_EMPTY, IS_STUCK = 0, 1, 2


@struct("kernel", "bounds/branch_and_prune")
class Walk(Struct):
    num_choices: int  # the variables that may be split
    choices: Indices
    units: Reals  # by choice: its first width
    scores: Reals
    num_rows: int  # that depend on those in a nonconvex way
    rows: Indices  # their ids
    choice_start: Indices  # by row: the choices that it depends on
    row_choices: Indices
    id_start: Indices  # by row: its own id, and those of the products and definitions that only serve rows
    row_ids: Indices
    all_asleep: Indices  # `pending` where none of those rows is needed
    has_slack: Indices  # by row. It may tighten that column, and so stays awake.
    is_slack: Indices  # by column: no choice determines it, so it can move to suit a row
    depth: int
    boxes: Reals  # by depth: the box whose second half is still to be searched
    sleeping: Indices  # by depth: that box's `pending`
    split_var: Indices
    split_at: Reals


@inlined
def _range_of(s: State, column: int) -> tuple[float, float]:
    """A square's range comes from its variable, since its own bounds take the rows for granted."""
    product = column - s.num_variables
    if product < 0 or s.first[product] != s.second[product]:
        return s.lower[column], s.upper[column]
    low, high = s.lower[s.first[product]], s.upper[s.first[product]]
    return max(low, -high, 0.0) ** 2, max(high, -low) ** 2


@compiled
def _pressure(s: State, w: Walk, row: int) -> float:
    least = most = slack_least = slack_most = 0.0
    s.visits += s.start[row + 1] - s.start[row]
    for at in range(s.start[row], s.start[row + 1]):
        column = s.index[at]
        low, high = _range_of(s, column)
        one, other = s.value[at] * low, s.value[at] * high
        if w.is_slack[column]:
            slack_least, slack_most = slack_least + min(one, other), slack_most + max(one, other)
        else:
            least, most = least + min(one, other), most + max(one, other)
    upper = s.cutoff - s.offset if row == s.num_ids - 1 else s.row_upper[row]
    excess = max(most + slack_least - upper, 0.0) + max(s.row_lower[row] - least - slack_most, 0.0)
    return 0.0 if excess <= 0.0 else (excess / (most - least)) ** 2 if excess < most - least else 1.0


@compiled
def _choose(s: State, w: Walk) -> int:
    """The variable to split, or -1. A row that holds all over the box falls asleep, with what serves it."""
    for choice in range(w.num_choices):
        w.scores[choice] = 0.0
    sleeping = w.depth * s.num_ids
    copy(w.sleeping, sleeping, w.all_asleep, 0, s.num_ids)
    for number in range(w.num_rows):
        row = w.rows[number]
        if s.pending[row] & ASLEEP:
            continue
        pressure = _pressure(s, w, row) if row >= s.first_linear else 1.0
        if pressure == 0.0 and not w.has_slack[number]:
            continue
        for at in range(w.id_start[number], w.id_start[number + 1]):
            w.sleeping[sleeping + w.row_ids[at]] = 0
        for at in range(w.choice_start[number], w.choice_start[number + 1]):
            w.scores[w.row_choices[at]] += pressure
    best, best_score = -1, 0.0
    for choice in range(w.num_choices):
        var = w.choices[choice]
        width = (s.upper[var] - s.lower[var]) / w.units[choice]
        if width > NARROWEST and width * w.scores[choice] > best_score:
            best, best_score = var, width * w.scores[choice]
    return best


@compiled
def _push(s: State, w: Walk) -> bool:
    """Store the box with its split. False if it has none."""
    var, size = _choose(s, w) if w.depth < DEEPEST else -1, s.num_columns
    if var < 0:
        return False
    middle = 0.5 * s.lower[var] + 0.5 * s.upper[var]
    at = float(math.floor(middle)) if s.integer[var] else middle
    if not s.lower[var] <= at < s.upper[var]:
        return False
    copy(w.boxes, 2 * w.depth * size, s.lower, 0, size)
    copy(w.boxes, (2 * w.depth + 1) * size, s.upper, 0, size)
    w.split_var[w.depth], w.split_at[w.depth] = var, at
    w.depth += 1
    return True


@compiled
def _enter(s: State, w: Walk, depth: int, is_right: bool) -> bool:
    """Propagate on one half of a stored box. False if it is empty."""
    var, at, size = w.split_var[depth], w.split_at[depth], s.num_columns
    copy(s.lower, 0, w.boxes, 2 * depth * size, size)
    copy(s.upper, 0, w.boxes, (2 * depth + 1) * size, size)
    if is_right:
        s.lower[var] = at + s.integer[var]
    else:
        s.upper[var] = at
    copy(s.pending, 0, w.sleeping, depth * s.num_ids, s.num_ids)
    wake(s, var)
    s.visits += (s.num_ids + 2 * size) // COPIES_PER_VISIT
    return propagate(s, SWEEPS)


@EntryPoint
def search(s: State, w: Walk, last_visit: int) -> int:
    """Go on from the box at hand, and then through the stored ones."""
    is_open = propagate(s, SWEEPS)
    while True:
        while not is_open:
            if not w.depth:
                return IS_EMPTY
            w.depth -= 1
            is_open = _enter(s, w, w.depth, True)
        if s.visits >= last_visit:
            return GOES_ON
        if not _push(s, w):
            return IS_STUCK
        is_open = _enter(s, w, w.depth - 1, False)


@EntryPoint
def dive(s: State, w: Walk, most: float) -> float:
    """Knuth's estimate of the search's visits, from one random path. It ends once that passes `most`."""
    weight, total = 1.0, 0.0
    while total <= most:
        w.depth, before = 0, s.visits
        if not _push(s, w):
            break
        is_right = next_random(s) < 0.5
        is_other_open, is_open = _enter(s, w, 0, not is_right), _enter(s, w, 0, is_right)
        total += weight * (s.visits - before)
        if is_open:
            weight *= 1 + is_other_open
        elif not (is_other_open and _enter(s, w, 0, not is_right)):
            break
    return total
