"""What a structure's search is after: the least misfit, or one end of a parameter below a level of it."""

import numpy as np

from esblab.heuristics import NoHeuristic
from esblab.model.arrays import Floats, sum_by
from esblab.model.rounding import ULP
from esblab.model.updating import UpdatingProblem
from esblab.search.run import Run
from esblab.structures.local_search import LocalSearch
from esblab.structures.misfit import Evaluation

LARGE_GAIN = 0.1  # of the incumbent. A smaller one waits until the local search ends, to save eigen-solves.


class Goal:
    def __init__(self, run: Run, problem: UpdatingProblem) -> None:
        self._run, self._problem, self._misfit = run, problem, problem.misfit
        self._search = LocalSearch(self._misfit, problem.lower, problem.upper, run.clock, self._note)
        self._cost = sum_by(problem.linear.var, problem.linear.coef, problem.num_variables)
        self._waiting: tuple[float, Floats] | None = None

    @property
    def norm(self) -> float:
        """A point whose errors have a larger norm is of no use."""
        level, feas_tol = self._problem.level, self._run.settings.feas_tol
        value = self._run.incumbent.cutoff if level is None else level * (1 + feas_tol)
        return self._misfit.norm_at(max(value, 0.0)) * (1 + 4 * ULP)

    def bound(self, lower: Floats, upper: Floats, least_norm: float) -> float:
        """Of the objective, in a box of parameters where the errors have at least this norm."""
        if self._problem.level is None:
            return self._misfit.value_at(least_norm) * (1 - 2 * ULP)
        return float(
            self._cost @ np.where(self._cost > 0, lower[: len(self._cost)], upper[: len(self._cost)])
        )

    def within_cutoff(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The part of a box that can beat the incumbent. An end's cost is 1 or -1, so this is exact."""
        lower, upper, cutoff = lower.copy(), upper.copy(), self._run.incumbent.cutoff
        for var in self._cost.nonzero()[0]:
            if self._cost[var] > 0:
                upper[var] = min(upper[var], cutoff)
            else:
                lower[var] = max(lower[var], -cutoff)
        return lower, upper

    def search_from(self, start: Floats) -> None:
        """With no heuristic, only the start itself is tried."""
        run, level = self._run, self._problem.level
        with run.clock.step("structure: local search"):
            try:
                if isinstance(run.parts.heuristic, NoHeuristic):
                    self._search.evaluate(start)
                elif level is None:
                    self._search.lower_misfit(start)
                else:
                    self._search.move_parameter(start, self._cost, level)
            finally:
                self._offer()

    def _note(self, found: Evaluation) -> None:
        level, best = self._problem.level, self._run.incumbent.solution_value
        if level is not None and found.value > level:
            return
        value = found.value if level is None else float(self._cost @ found.parameters)
        if value < (best if self._waiting is None else self._waiting[0]):
            self._waiting = value, found.parameters
            if best - value >= LARGE_GAIN * abs(best):
                self._offer()

    def _offer(self) -> None:
        """The incumbent checks the point by an eigen-solve of its own."""
        if self._waiting is not None:
            (_, point), self._waiting = self._waiting, None
            self._run.clock.spend(self._misfit.work)
            self._run.incumbent.adopt(point, "local search")
