"""What a branching rule sees and returns. Everything here speaks of a minimisation."""

import math
from typing import Any, NamedTuple, Protocol

from esblab.model.arrays import Flags, Floats, Ints
from esblab.model.terms import LinearTerms
from esblab.rules.pseudocosts import Pseudocosts

NODE_BUDGET, PSEUDOCOSTS = "node_budget", "pseudocosts"  # keys of `Node.memory`


class Branch(NamedTuple):
    """Split into `x[var] <= at` and `x[var] >= at`. An integer variable splits just above floor(at)."""

    var: int
    at: float


class Node(Protocol):
    """The node being branched. Arrays are read-only and indexed by variable; the products' columns follow."""

    names: tuple[str, ...]
    integer: Flags
    first: Ints  # column `len(names) + k` stands for x[first[k]] * x[second[k]]
    second: Ints
    lower: Floats  # tightening shows here at once
    upper: Floats
    point: Floats  # the LP optimum
    lowest_seen: Floats  # by variable, over that optimum and those of the probes that were not cut off
    highest_seen: Floats
    bound: float
    cutoff: float  # a probe that reaches it is cut off
    depth: int
    candidates: list[int]  # the factors, arguments and integer variables that are wide enough to split
    product_errors: Floats  # by product: w - x y, or 0 where the model gains nothing from that side
    arguments: Ints  # by link, the variable that its function is of
    link_errors: Floats  # by link: its result less the function, where only branching removes that
    violation: Floats  # by variable: its errors and its fractionality, scaled and added up
    memory: dict[str, Any]  # the rule's own, kept for the whole solve

    @property
    def pseudocosts(self) -> Pseudocosts:
        """What children and probes have gained so far by moving each integer variable."""

    @property
    def cost(self) -> Floats:
        """By column."""

    @property
    def rows(self) -> LinearTerms:
        """The terms of the LP's rows, without those of products and links, and without cuts."""

    @property
    def row_lower(self) -> Floats: ...

    @property
    def row_upper(self) -> Floats: ...

    @property
    def duals(self) -> Floats:
        """By row, at `point`: the bound's change per unit of the row's side."""

    @property
    def reduced_costs(self) -> Floats:
        """By column, at `point`."""

    @property
    def cover(self) -> Flags:
        """By variable: a small set that holds a factor of every nonconvex product."""

    @property
    def has_budget(self) -> bool:
        """False once the node has had its share of work. Only a rule that asks for it has one."""

    def interval(self, var: int) -> tuple[float, float]:
        """The variable's bounds, with a finite place to look for a point instead of an infinite one."""

    def can_split(self, var: int, at: float) -> bool:
        """Whether both children would be smaller than the node."""

    def probe_left(self, var: int, at: float) -> float:
        """A safe bound on the node with `x[var] <= at`."""

    def probe_right(self, var: int, at: float) -> float:
        """A safe bound on the node with `x[var] >= at`."""

    def narrowing(self, var: int, at: float) -> tuple[float, float]:
        """For each of the two probes, once solved: the shares of all widths that it removed, summed."""

    def raise_lower(self, var: int, at: float) -> None:
        """Discard `x[var] <= at`. Its probe must be cut off."""

    def reduce_upper(self, var: int, at: float) -> None:
        """Discard `x[var] >= at`. Its probe must be cut off."""


class Rule(Protocol):
    def choose(self, node: Node) -> Branch | None:
        """Where to branch. With None, a tightened node is solved again, and any other is bisected."""


class RuleDefaults:
    """What a rule may have as well."""

    # It heeds `Node.has_budget`, and a node is branched once it has had its share of work. If this is
    # left open, a rule may ask for that in `choose`, as `node.memory[NODE_BUDGET] = True`. A wrapper then
    # searches as the rule inside it does.
    node_budget: bool | None = None


def gain(node: Node, bound: float) -> float:
    """How much a child's bound improves on the node's, which may be minus infinity."""
    if node.bound == -math.inf:
        return float(bound > -math.inf)
    return bound - node.bound


def product_score(node: Node, left: float, right: float, eps: float) -> float:
    return max(gain(node, left), eps) * max(gain(node, right), eps)


def blend(node: Node, var: int, weight: float) -> float:
    """The point `weight` of the way from the interval's middle to the LP value."""
    low, high = node.interval(var)
    value = float(node.point[var])
    value = low if value < low else high if value > high else value
    if node.integer[var] and abs(value - round(value)) > 1e-6:
        return value
    return weight * value + (1 - weight) * (low + high) / 2
