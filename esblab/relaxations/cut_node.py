"""A node as a separator or another relaxation sees it. It speaks of a minimisation, in the lifted columns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints
from esblab.model.clock import Clock
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms, Rows
from esblab.relaxations.lifted import Lifted

Box = tuple[Floats, Floats]


class TableauRows(NamedTuple):
    """How some columns are sums of the rows that are active at the LP's point, and of columns at bounds."""

    further_rows: Rows  # of products, links and cuts. They hold on the node's box, and follow the model's.
    weights: LinearTerms  # for each of those columns, by row


def _no_tableau(columns: Ints) -> None:
    return None


@dataclass
class CutNode:
    """The node whose LP has just been solved. Its arrays are by column, and must not be changed."""

    problem: Problem  # presolved
    lifted: Lifted  # column `num_variables + k` is the product of `first[k]` and `second[k]`
    clock: Clock
    root_box: Box  # every node lies in it
    lower: Floats
    upper: Floats
    point: Floats
    memory: dict[str, Any]  # kept for one thread of one search. All separators share it.
    bound: float = -np.inf
    cutoff: float = np.inf
    depth: int = 0
    round: int = 0  # of this separator at this node
    best_point: Floats | None = None  # the incumbent, by variable
    work: float = 0.0  # a separator may add its own, in counted microseconds
    tableau_rows: Callable[[Ints], TableauRows | None] = _no_tableau  # None if the engine shows none

    @property
    def safe_rows(self) -> Rows:
        """The model's rows, with sides that allow for their errors anywhere in the root's box."""
        if "safe rows" not in self.memory:
            self.memory["safe rows"] = self.lifted.safe_rows(*self.root_box)
        return self.memory["safe rows"]

    @cached_property
    def is_combinatorial(self) -> Flags:
        """By product: it is of two integer variables, or only the objective has it."""
        lifted, size = self.lifted, self.lifted.num_variables
        is_free = lifted.cost != 0
        is_free[lifted.terms.var[lifted.terms.row < self.problem.num_constraints]] = False
        return is_free[size:] | (lifted.integer[lifted.first] & lifted.integer[lifted.second])
