"""Which variables a search without LPs splits, and what each nonconvex row depends on."""

from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints
from esblab.model.definitions import find_definitions
from esblab.model.links import NO_SCALE
from esblab.model.problem import Problem
from esblab.relaxations import Lifted


class Dependence(NamedTuple):
    """Ids are the kernel's. A nonconvex row may also be a link, or the objective."""

    choices: Ints  # the variables to split
    rows: Ints  # ids
    row_choices: list[Ints]  # as places in `choices`
    row_ids: list[Ints]  # the row's own id, and those of the products and definitions behind its columns
    row_columns: list[Ints]
    is_slack: Flags  # by column: no choice determines it


def dependence_of(problem: Problem, lifted: Lifted, widths: Floats, most_choices: int) -> Dependence | None:
    """A free variable that an equality defines, such as a difference, stands for that equality's others."""
    size, columns, links = lifted.num_variables, lifted.num_columns, lifted.links
    first_link = columns + len(lifted.first)
    first_row = first_link + (len(links.kind) if links else 0)
    rounds, _ = find_definitions(problem, np.isinf(problem.upper - problem.lower))
    columns_of = _columns_by_id(lifted, first_link, first_row)
    source = {size + product: columns + product for product in range(len(lifted.first))}  # column -> id
    for rows, variables, _ in rounds:
        source |= dict(zip(variables.tolist(), (first_row + rows).tolist(), strict=True))

    def behind(start: list[int]) -> set[int]:
        found, waiting = set(start), list(start)
        while waiting:
            new = set(columns_of.get(source.get(waiting.pop(), -1), ())) - found
            found |= new
            waiting += new
        return found

    is_nonconvex = lifted.integer | (np.arange(columns) >= size)
    to_split = behind([*lifted.factors.tolist(), *problem.integer.nonzero()[0].tolist()]) - source.keys()
    choices = np.array(sorted(var for var in to_split if widths[var] > 0), np.int64)
    if not 0 < len(choices) <= most_choices or np.isinf(widths[choices]).any():
        return None
    is_slack = np.ones(columns, bool)
    is_slack[[*to_split, *source, *(links.result if links else ())]] = False
    found = Dependence(choices, np.zeros(0, np.int64), [], [], [], is_slack)
    kept = []
    for row in sorted(columns_of.keys() - source.values()):
        used = sorted(behind(columns_of[row]))
        if row < first_row or is_nonconvex[used].any():
            kept.append(row)
            found.row_choices.append(np.isin(choices, used).nonzero()[0])
            found.row_ids.append(np.array([row, *(source[each] for each in used if each in source)]))
            found.row_columns.append(np.array(used))
    return found._replace(rows=np.array(kept, np.int64)) if kept else None


def _columns_by_id(lifted: Lifted, first_link: int, first_row: int) -> dict[int, list[int]]:
    pairs = zip(lifted.first.tolist(), lifted.second.tolist(), strict=True)
    found = {at: list(pair) for at, pair in enumerate(pairs, lifted.num_columns)}
    if links := lifted.links:
        for at, own in enumerate(
            np.array((links.result, links.argument, links.scale)).T.tolist(), first_link
        ):
            found[at] = [var for var in own if var != NO_SCALE]
    for row, column in zip(lifted.terms.row.tolist(), lifted.terms.var.tolist(), strict=True):
        found.setdefault(first_row + row, []).append(column)
    found[first_row + len(lifted.row_lower)] = lifted.cost.nonzero()[0].tolist()
    return found
