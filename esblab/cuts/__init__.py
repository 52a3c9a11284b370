"""Cutting planes and stronger bounds: one separator a file."""

from esblab.cuts.base import Bound, CutNode, Cuts, Separator
from esblab.cuts.default import DefaultCuts, NoCuts

__all__ = ["Bound", "CutNode", "Cuts", "DefaultCuts", "NoCuts", "Separator"]
