import math

from esblab.cuts import NoCuts
from esblab.model import Problem
from esblab.presolve import NoPresolve
from esblab.rules import Bisect

PLAIN = {"rule": Bisect(), "presolve": NoPresolve(), "cuts": NoCuts()}


def box_qp(size=14, shift=0.0):
    """Bisection needs hundreds of nodes for it."""
    rows = [[math.sin(7 * i + 3 * j * j) for j in range(size)] for i in range(size)]
    return Problem.from_matrices(Q=rows, c=[math.cos(i) + shift for i in range(size)], lower=-1, upper=1)
