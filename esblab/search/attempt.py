"""What one search tree is asked to do, and what comes of it. A solve is one attempt, or several."""

from dataclasses import dataclass
from typing import NamedTuple

from esblab.model.arrays import Floats
from esblab.model.problem import Problem


@dataclass(frozen=True)
class Attempt:
    problem: Problem  # in the user's variables
    origin: Floats | None = None  # a point of its quadratic form, to which the origin is moved
    widening: float = 0.0  # by so much its sides are wider than the user's
    bound_leeway: float = 0.0  # and its bounds, so a solution may stay that far outside the user's
    keeps_bound: bool = False  # what the attempt before has proven holds for this problem too
    may_restart: bool = False  # it ends early if rounding keeps its nodes open
    work: float | None = None  # it is given up after so many counted microseconds, or if an LP stalls
    is_feasibility_search: bool = False  # it ends at the first point near the tolerance, and keeps none
    is_subproblem: bool = False  # a heuristic's search, which is to prove nothing
    uses_links: bool = True  # also for quotients, roots and powers, which could be written as products
    omitted_steps: tuple[str, ...] = ()  # switches of `Presolve`


class AttemptResult(NamedTuple):
    is_closed: bool
    is_nearly_feasible: bool  # a feasibility search has found its point
    restart_at: Floats | None  # the last place where rounding kept a node open
    work: float  # of its LPs
