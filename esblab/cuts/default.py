"""default: every family of cuts that the model's structure calls for, each with a switch."""

from dataclasses import dataclass, fields

from esblab.bounds.semidefinite import Semidefinite
from esblab.cuts.base import BoundTurn, CutNode, Separator
from esblab.cuts.cones import Cones
from esblab.cuts.convex import ConvexForms, ConvexObjective
from esblab.cuts.harmonic import HarmonicCones
from esblab.cuts.implications import Implications
from esblab.cuts.integers import Families, IntegerCuts
from esblab.cuts.minors import Minors, has_minors
from esblab.cuts.odd_cycles import OddCycles
from esblab.cuts.perspective import Perspective
from esblab.cuts.product_graph import ProductGraph
from esblab.cuts.sparse_semidefinite import SparseSemidefinite
from esblab.model.errors import require_flags, require_integer
from esblab.relaxations.phasors import find_phasors


@dataclass(frozen=True)
class DefaultCuts:
    cones: bool = True
    perspective: bool = True
    convex: bool = True
    triangles: bool = True  # has no effect: the odd cycles and the semidefinite bound contain these cuts
    odd_cycles: bool = True
    semidefinite: bool = True
    min_products: int = 60  # with fewer, the tree beats convex cuts, cycles and semidefinite bounds
    implications: bool = True  # of binary variables, in a model with links
    rounding: bool = True  # mixed-integer rounding of short sums of rows
    gomory: bool = True
    row_products: bool = True  # a row times a variable, where an integer one is a factor
    minors: bool = True  # cones from two-by-two minors, on the same models as the next
    sparse_semidefinite: bool = True  # on the cliques of a sparse network, such as a power grid

    def __post_init__(self) -> None:
        require_flags(**{name: getattr(self, name) for name in self.switches()})
        require_integer("min_products", self.min_products, 0)

    @staticmethod
    def switches() -> list[str]:
        return [field.name for field in fields(DefaultCuts) if field.name != "min_products"]

    def separators(self, root: CutNode) -> list[Separator]:
        """In the order of their turns at a node."""
        found: list[Separator | None] = [
            Cones.of(root) if self.cones else None,
            HarmonicCones.of(root) if self.cones else None,
            Perspective.of(root) if self.perspective else None,
            Implications.of(root) if self.implications else None,
        ]
        phasors = find_phasors(root.lifted, root.root_box[0])
        is_network = phasors is not None or has_minors(root)
        if len(root.lifted.first) >= self.min_products:
            graph = ProductGraph.of(root) if self.odd_cycles else None
            is_dense = graph is None or graph.is_dense
            sparse = SparseSemidefinite.of(root, phasors) if is_network and self.sparse_semidefinite else None
            semidefinite = sparse or self._dense_semidefinite(root)
            convex = ConvexForms.of(root) if self.convex else None
            found += [
                convex and ConvexObjective.of(convex, root),
                convex,
                semidefinite if is_dense else None,
                OddCycles(graph) if graph else None,
                None if is_dense else semidefinite,
            ]
        found.append(Minors.of(root, phasors) if is_network and self.minors else None)
        found.append(IntegerCuts.of(root, Families(self.rounding, self.gomory, self.row_products)))
        return [separator for separator in found if separator]

    def _dense_semidefinite(self, root: CutNode) -> Separator | None:
        method = Semidefinite.of(root) if self.semidefinite and root.lifted.links is None else None
        return BoundTurn(method) if method else None

    def separate(self, node: CutNode) -> None:
        """The search asks `separators` instead."""


@dataclass(frozen=True)
class NoCuts:
    """none: McCormick's rows and tangents alone."""

    def separators(self, root: CutNode) -> list[Separator]:
        return []

    def separate(self, node: CutNode) -> None:
        pass
