"""Which bound tightening runs at every node, beside what the rule does."""

from collections.abc import Callable
from dataclasses import dataclass

from esblab.model.errors import require_flags, require_number
from esblab.rules import Node


@dataclass(frozen=True)
class Tightening:
    """A subclass may add `at_node(node)`, which runs before the rule and sees the same `rules.Node`.

    It tightens through `raise_lower` and `reduce_upper`, which accept only what a probe has cut off.
    """

    fbbt: bool = True  # interval propagation
    reduced_cost: bool = True  # from the multipliers of the node's LP and of its probes
    branch_and_prune: bool = True  # a search by propagation alone, beside the tree. It needs `fbbt`.
    prune_from: float = 0.1  # the work before its first turn. Most small models are closed by then.

    def __post_init__(self) -> None:
        require_flags(fbbt=self.fbbt, reduced_cost=self.reduced_cost, branch_and_prune=self.branch_and_prune)
        require_number("prune_from", self.prune_from, 0)


class TighteningDefaults:
    """What a tightening may have as well."""

    at_node: Callable[[Node], None] | None = None
    branch_and_prune = False
    prune_from = Tightening.prune_from
