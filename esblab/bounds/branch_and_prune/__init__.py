"""Bounds from a depth-first search that only propagates, and solves no LP."""

from esblab.bounds.branch_and_prune.pruner import Ending, Pruner

__all__ = ["Ending", "Pruner"]
