"""What a separator sees and returns. Everything here speaks of a minimisation, in the lifted columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from esblab.model.arrays import Flags, Floats
from esblab.model.clock import Clock
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms
from esblab.relaxations.lifted import Lifted

Box = tuple[Floats, Floats]


class Cuts(NamedTuple):
    """The rows `terms >= lower`, numbered from 0. They must hold in exact arithmetic, as they stand.

    With `box`, a row need hold only where its own variables, and its products' factors, lie in that box.
    """

    terms: LinearTerms
    lower: Floats
    box: Box | None = None


class Bound(NamedTuple):
    """A proven bound on the node, from a relaxation other than its LP."""

    value: float
    point: Floats | None = None  # that relaxation's optimum, by variable
    violation: Floats | None = None  # by variable. The rule then sees this in place of the LP's.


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
    memory: dict[str, Any]  # the separator's own, for one thread of one search
    bound: float = -np.inf
    cutoff: float = np.inf
    depth: int = 0
    round: int = 0  # of this separator at this node
    best_point: Floats | None = None  # the incumbent, by variable
    work: float = 0.0  # a separator may add its own, in counted microseconds

    @cached_property
    def is_combinatorial(self) -> Flags:
        """By product: it is of two integer variables, or only the objective has it."""
        lifted, size = self.lifted, self.lifted.num_variables
        is_free = lifted.cost != 0
        is_free[lifted.terms.var[lifted.terms.row < self.problem.num_constraints]] = False
        return is_free[size:] | (lifted.integer[lifted.first] & lifted.integer[lifted.second])


class Separator(Protocol):
    def separate(self, node: CutNode) -> Cuts | Bound | None:
        """Called again after each answer, until it has none or its answers stop raising the bound."""
