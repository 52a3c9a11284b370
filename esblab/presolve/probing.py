"""Probing: propagation with an integer variable held at each of its bounds.

A value that leaves no point is removed. What both values of a binary imply holds everywhere.
A literal is a binary with a value, and has the number `2 * var + value`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esblab.kernel.boxes import PROPAGATE, enter_probe, use_node_box
from esblab.kernel.compiler import EntryPoint, compiled
from esblab.kernel.propagator import Propagator
from esblab.kernel.state import State
from esblab.kernel.vectors import copy
from esblab.model.arrays import Ints, has_any
from esblab.model.clock import Clock
from esblab.model.problem import Problem
from esblab.relaxations import Lifted, McCormick

MOST_ENTRIES = 10_000_000  # the variables probed, times the model's entries
WORK_PER_ENTRY = 0.005  # counted microseconds
MOST_CONFLICTS = 200_000
WIDEST = 4  # a wider integer variable is not probed
WORTH_KEEPING = 0.1  # of a continuous variable's width


class Probed(NamedTuple):
    problem: Problem  # with tighter bounds
    lifted: Lifted
    box: Propagator
    conflicts: Ints  # two rows: literals that cannot both hold


@compiled
def _probe(s: State, var: int, low: float, high: float) -> bool:
    use_node_box(s)
    return enter_probe(s, var, low, high, PROPAGATE)


@compiled
def _shave(s: State, var: int) -> bool:
    """Remove the ends of its interval that are infeasible. False if nothing is left."""
    for side in range(2):
        while s.node_lower[var] < s.node_upper[var]:
            end = s.node_upper[var] if side else s.node_lower[var]
            if _probe(s, var, end, end):
                copy(s.side_boxes, 2 * side * s.num_columns, s.lower, 0, s.num_columns)
                copy(s.side_boxes, (2 * side + 1) * s.num_columns, s.upper, 0, s.num_columns)
                break
            if not _probe(s, var, s.node_lower[var] + 1 - side, s.node_upper[var] - side):
                return False
            copy(s.node_lower, 0, s.lower, 0, s.num_columns)
            copy(s.node_upper, 0, s.upper, 0, s.num_columns)
    return True


@EntryPoint
def probe_integers(s: State, variables: Ints, conflicts: Ints) -> int:
    """Returns how many entries of `conflicts` are filled, in pairs."""
    size, boxes, count = s.num_columns, s.side_boxes, 0
    for var in variables:
        low, high = s.node_lower[var], s.node_upper[var]
        if not _shave(s, var):
            break  # the root finds that out too
        if not (s.node_lower[var] == low == 0.0 and s.node_upper[var] == high == 1.0):
            continue
        for other in range(s.num_variables):
            s.node_lower[other] = max(s.node_lower[other], min(boxes[other], boxes[2 * size + other]))
            s.node_upper[other] = min(s.node_upper[other], max(boxes[size + other], boxes[3 * size + other]))
            if (
                s.integer[other]
                and other != var
                and s.node_lower[other] == 0.0
                and s.node_upper[other] == 1.0
            ):
                for side in range(2):
                    value = boxes[2 * side * size + other]
                    if value == boxes[(2 * side + 1) * size + other] and count < len(conflicts):
                        conflicts[count], conflicts[count + 1] = 2 * var + side, 2 * other + 1 - int(value)
                        count += 2
    return count


def probe(problem: Problem, clock: Clock) -> Probed | None:
    lifted, size = McCormick().lift(problem), problem.num_variables
    box = Propagator(lifted)
    if not box.tighten(propagate=True):
        return None
    lower, upper, entries = box.lower[:size], box.upper[:size], box.state.num_entries
    before, conflicts, count = upper - lower, np.empty(2 * MOST_CONFLICTS, np.int64), 0
    most = MOST_ENTRIES // max(entries, 1)
    for least_width in (2, 1):  # the wider ones may turn out to be binary
        widths = upper - lower
        variables = (problem.integer & (widths >= least_width) & (widths <= WIDEST)).nonzero()[0][:most]
        count += probe_integers.run(box.state, variables, conflicts[count:])
        clock.spend(WORK_PER_ENTRY * len(variables) * entries)
    # What propagation alone finds on a continuous variable is left to the root, and keeps its row exact.
    is_kept = problem.integer | (upper - lower < (1 - WORTH_KEEPING) * before)
    lower, upper = np.where(is_kept, lower, problem.lower), np.where(is_kept, upper, problem.upper)
    if has_any(lower != problem.lower) or has_any(upper != problem.upper):
        problem = replace(problem, lower=lower, upper=upper)
    return Probed(problem, lifted, box, conflicts[:count].reshape(-1, 2).T)
