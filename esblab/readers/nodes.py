"""The nodes of a model's expressions while it is read. Equal subexpressions become one node."""

import math

from esblab.model import ReadError
from esblab.model.expressions import ONE, PRODUCT, Node, Sum, key_of, node_of
from esblab.model.numbers import times

Terms = dict[int, float]  # by key
MOST_FACTORS = 16  # of one node
MAX_NODES = 5_000_000


class Nodes:
    def __init__(self) -> None:
        self.all: list[Node] = []
        self.has_log = False
        self._keys: dict[Node, int] = {}

    def add(self, operation: str, operands: list[Terms], number: float = 0.0) -> Terms:
        self.has_log |= operation == "log"
        sums = tuple(tuple(sorted(operand.items())) for operand in operands)
        return {self._key(Node(operation, sums, number)): 1.0}

    def product(self, operands: list[Terms]) -> Terms:
        """The coefficient of a single term moves to the front, and products of products are flattened."""
        scale, factors = 1.0, list[Sum]()
        for operand in operands:
            if len(operand) != 1:
                factors.append(tuple(sorted(operand.items())))
                continue
            ((key, coef),) = operand.items()
            scale = times(scale, coef)
            inner = self.all[node_of(key)] if key < ONE else None
            if inner and inner.operation == PRODUCT and len(inner.operands) < MOST_FACTORS:
                factors += inner.operands
            else:
                factors.append(((key, 1.0),))
        return {self._key(Node(PRODUCT, tuple(sorted(factors)))): scale}

    def constant_of(self, terms: Terms) -> float:
        """The magnitude of the numbers that multiplying out these products of sums would add up."""
        products = ((self.all[node_of(key)], coef) for key, coef in terms.items() if key < ONE)
        return sum(
            abs(
                coef
                * math.prod(constant for operand in node.operands for key, constant in operand if key == ONE)
            )
            for node, coef in products
            if any(operand[0][0] == ONE for operand in node.operands)
        )

    def _key(self, node: Node) -> int:
        key = self._keys.setdefault(node, key_of(len(self.all)))
        if len(self._keys) > len(self.all):
            if len(self.all) >= MAX_NODES:
                raise ReadError(f"the model has more subexpressions than esblab's limit of {MAX_NODES:,}")
            self.all.append(node)
        return key
