"""ipopt: a local solve from the LP point, at the root and then every so many nodes."""

from dataclasses import dataclass

from esblab.heuristics.base import Context
from esblab.heuristics.local_nlp import load_ipopt, solve_locally
from esblab.model.arrays import Floats
from esblab.model.errors import require_integer
from esblab.rules.base import Node


@dataclass(frozen=True)
class Ipopt:
    every: int = 10

    def __post_init__(self) -> None:
        require_integer("every", self.every, 1)

    def prepare(self) -> None:
        load_ipopt()

    def before_search(self, context: Context) -> None:
        pass

    def search_from(self, context: Context, point: Floats) -> None:
        solve_locally(context, point)

    def at_node(self, context: Context, node: Node) -> None:
        seen = context.memory.get("ipopt_nodes", 0)
        if node.depth == 0 and seen:
            return
        context.memory["ipopt_nodes"] = seen + 1
        if seen % self.every == 0:
            solve_locally(context, node.point)
