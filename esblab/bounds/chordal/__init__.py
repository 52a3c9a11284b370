"""The sparse semidefinite relaxation: one small matrix for each clique of a chordal graph."""

from esblab.bounds.chordal.bound import ChordalBound
from esblab.bounds.chordal.polar import PolarBlocks
from esblab.bounds.chordal.products import ProductBlocks

__all__ = ["ChordalBound", "PolarBlocks", "ProductBlocks"]
