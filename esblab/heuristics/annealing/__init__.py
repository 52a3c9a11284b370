"""A compiled local search for models in integer variables: simulated annealing on chains of moves."""

from esblab.heuristics.annealing.search import Annealing

__all__ = ["Annealing"]
