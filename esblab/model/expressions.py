"""Expressions beyond degree two, as a list of nodes in which each uses only earlier ones.

A key names a value: a variable by its number, the constant 1 by `ONE`, and node `k` by `-2 - k`.
So one Python list holds all the values, with the variables at its start and the nodes at its end.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from esblab.functions import FUNCTIONS

ONE = -1
Sum = tuple[tuple[int, float], ...]  # of (key, coefficient)

PRODUCT, QUOTIENT, POWER, ABS, MIN, MAX = "product", "quotient", "power", "abs", "min", "max"
SOS = "sos"  # the largest magnitude outside the best window of `number` neighbours; 0 where the set holds
VARIABLE_POWER = "variable power"  # of a base that is not negative, and an exponent
FLOOR = "floor"
STEP = "step"  # 1 where its operand is 0 or more, and otherwise 0
IF = "if"  # of a condition that is 1 or 0, and two branches. Only the one that is taken need be defined.
# Any other operation is the name of a function f. With two operands x and t, the node is `t f(x / t)`.
BEYOND_ALGEBRA = frozenset((VARIABLE_POWER, FLOOR, STEP, IF, *FUNCTIONS))


class Node(NamedTuple):
    operation: str
    operands: tuple[Sum, ...]
    number: float = 0.0  # a power's exponent, which is a multiple of 1/2, an SOS's type, or a function's p

    @property
    def denominator(self) -> Sum | None:
        if self.operation == QUOTIENT:
            return self.operands[1]
        return self.operands[0] if self.operation == POWER and self.number < 0 else None

    @property
    def radicand(self) -> Sum | None:
        """The operand that must not be negative, under a root or in a function such as log."""
        if function := FUNCTIONS.get(self.operation):
            return self.operands[0] if function.domain[0] == 0 and len(self.operands) == 1 else None
        return self.operands[0] if self.operation == POWER and self.number % 1 else None

    def inner_nodes(self) -> Iterator[int]:
        return (node_of(key) for operand in self.operands for key, _ in operand if key < ONE)

    def inner_nodes_always_needed(self) -> Iterator[int]:
        """Without the branches of an `if`."""
        return (self._replace(operands=self.operands[:1]) if self.operation == IF else self).inner_nodes()

    def with_keys(self, new_key: Sequence[int]) -> "Node":
        operands = (tuple((new_key[key], coef) for key, coef in operand) for operand in self.operands)
        return Node(self.operation, tuple(operands), self.number)


def key_of(node: int) -> int:
    return -2 - node


def node_of(key: int) -> int:
    return -2 - key


def sole_node(nodes: Sequence[Node], operand: Sum) -> Node | None:
    """The node of which the operand is a multiple."""
    return nodes[node_of(operand[0][0])] if len(operand) == 1 and operand[0][0] < ONE else None


def kept_for(nodes: Sequence[Node], roots: list[int], variables: int) -> tuple[tuple[Node, ...], list[int]]:
    """Just the nodes that the roots need, and the roots' numbers among them."""
    kept = needed_by(nodes, roots)
    new_key = [*range(variables), *[ONE] * len(nodes), ONE]
    for new, old in enumerate(kept):
        new_key[key_of(old)] = key_of(new)
    renumbered = tuple(nodes[old].with_keys(new_key) for old in kept)
    return renumbered, [node_of(new_key[key_of(root)]) for root in roots]


def needed_by(
    nodes: Sequence[Node],
    roots: Iterable[int],
    known: Container[int] = (),
    inner: Callable[[Node], Iterator[int]] = Node.inner_nodes,
) -> list[int]:
    """The roots and all nodes inside them, in the order of the list. It stops at known nodes."""
    found = {root for root in roots if root not in known}
    waiting = list(found)
    while waiting:
        for at in inner(nodes[waiting.pop()]):
            if at not in found and at not in known:
                found.add(at)
                waiting.append(at)
    return sorted(found)
