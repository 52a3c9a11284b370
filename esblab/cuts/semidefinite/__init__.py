"""Semidefinite bounds: a first-order method proposes multipliers, and a separate check proves the bound."""

from esblab.cuts.semidefinite.separator import Semidefinite

__all__ = ["Semidefinite"]
