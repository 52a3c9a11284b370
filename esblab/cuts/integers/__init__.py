"""Cuts that rest on integrality. All of them are made by one row builder, which allows for its rounding."""

from esblab.cuts.integers.separator import Families, IntegerCuts

__all__ = ["Families", "IntegerCuts"]
