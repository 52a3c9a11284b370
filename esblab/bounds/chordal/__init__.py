"""The sparse semidefinite relaxation: one small matrix for each clique of a chordal graph."""

from esblab.bounds.chordal.blocks import Blocks
from esblab.bounds.chordal.bound import ChordalBound

__all__ = ["Blocks", "ChordalBound"]
