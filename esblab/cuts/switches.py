"""The variables that binaries switch off, as the separators see them."""

from esblab.cuts.base import CutNode
from esblab.model.arrays import Ints
from esblab.relaxations.switches import held_at_zero


def switched_variables(root: CutNode) -> Ints:
    return held_at_zero(root.lifted, *root.root_box)
