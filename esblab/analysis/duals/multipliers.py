"""The multipliers that make a point most nearly stationary, as the solution of an LP."""

from typing import Any

import numpy as np

from esblab.analysis.duals.active_set import ActiveSet
from esblab.analysis.duals.kinks import HELD
from esblab.model import Status
from esblab.model.arrays import Flags, Floats, has_any, sum_by
from esblab.model.clock import Stop

TOLERANCE = 1e-9  # of the LP, in which each row's slopes are scaled to 1
SLIGHT_SLOPE = 1e-4  # a variable's slopes count as at least so large,
SLIGHT_SHARE = 1e-3  # and as this share of the objective's steepest
OPTIONS = {
    "output_flag": False,
    "presolve": "off",  # its basis is often singular where slopes nearly cancel
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}
LAST_DIGITS = 1e-12  # of a row's terms: its value is known no more closely
UNSTABLE = 0.05  # of a variable's slopes
MOVES = 1e-6  # of the longest step: a multiplier that takes a longer one is not unique


class Multipliers:
    def __init__(self, active: ActiveSet, seconds: float) -> None:
        import highspy

        self.active, (row, var, coef) = active, active.terms
        self._scales = np.zeros(len(active.least))
        np.maximum.at(self._scales, row, np.abs(coef))
        self._scales[self._scales == 0] = 1.0
        self._least, self._most = active.least.copy(), active.most.copy()
        # The LP's columns are the multipliers, and then each variable's residual in either direction.
        variables, count = np.arange(len(active.x)), len(active.least)
        starts = np.append(row.searchsorted(np.arange(count)), len(row) + np.arange(2 * len(variables) + 1))
        index = np.concatenate((var, variables, variables))
        entries = np.concatenate((coef / self._scales[row], np.repeat((1.0, -1.0), len(variables))))
        cost, sides = np.append(np.zeros(count), np.ones(2 * len(variables))), np.zeros(len(variables))
        highs: Any = highspy.Highs()
        self._highs = highs
        for option in (OPTIONS | {"time_limit": seconds}).items():
            self._highs.setOptionValue(*option)
        self._highs.passModel(
            *(
                len(cost),
                len(sides),
                len(entries),
                highspy.MatrixFormat.kColwise,
                highspy.ObjSense.kMinimize,
                0.0,
            ),
            *(cost, 0 * cost, np.full(len(cost), np.inf), sides, sides),
            *(starts.astype(np.int32), index.astype(np.int32), entries, np.zeros(len(cost), np.int32)),
        )
        self._scaled = self._solve(self._least, self._most)
        if has_any(active.ties != HELD):
            self._share_ties()
        self.values = self._scaled * self._scales[active.objective] / self._scales
        self.error = self._share_of_slopes(active.residuals(self.values, active.x)[0])

    def is_stable(self) -> bool:
        """Where none exist, as at the only point of `x^2 <= 0`, a point just beside it has huge ones.

        Those change wholly within the point's own inaccuracy.
        """
        active, problem = self.active, self.active.problem
        size, rows = problem.num_variables, slice(active.objective)
        doubt = np.abs(active.misses[rows]) + LAST_DIGITS * np.nan_to_num(
            problem.magnitudes(active.x[:size])[rows]
        )
        _, var, coef = active.terms.where(active.terms.row == active.objective)
        slope = sum_by(var, coef, len(active.x))
        slope[:size] *= (active.least == active.most)[active.first_bound :]
        if not has_any(slope != 0):
            return True
        # The shortest step that changes the objective as much as that inaccuracy could.
        step = slope * (np.abs(self.values[rows]) @ doubt) / (slope @ slope)
        return self._share_of_slopes(active.residuals(self.values, active.x + step)[0]) < UNSTABLE

    def ambiguous(self) -> Flags:
        """By row: its multiplier could change, if others changed with it."""
        self._highs.changeColsBounds(*self._by_column(*np.zeros((2, self._highs.getNumCol()))))
        is_zero = np.abs(self._scaled) <= TOLERANCE
        least = np.where((self._least < 0) | (self._most > 0) & ~is_zero, -1.0, 0.0)
        most = np.where((self._most > 0) | (self._least < 0) & ~is_zero, 1.0, 0.0)
        least[self.active.objective] = most[self.active.objective] = 0.0
        moves, random, known = np.zeros(len(least), bool), np.random.default_rng(0), -1
        while known < (known := int(moves.sum())):
            # The first weights reward every step away from a sign's limit, and the second any other step.
            for weights in (-(least + most), random.uniform(-1, 1, len(least))):
                self._highs.changeColsCost(*self._by_column(weights * ~moves))
                moves |= np.abs(self._solve(least, most)) > MOVES
        return moves

    def _share_ties(self) -> None:
        """The operands of a tie share one multiplier, so their parts have its sign."""
        active = self.active
        rows = active.objective + 1 + np.flatnonzero(active.ties != HELD)
        ties = active.ties[active.ties != HELD]
        is_positive = sum_by(ties, (self._scaled / self._scales)[rows], len(active.x))[ties] > 0
        self._least[rows[is_positive]] = self._most[rows[~is_positive]] = 0.0
        self._scaled = self._solve(self._least, self._most)

    def _solve(self, least: Floats, most: Floats) -> Floats:
        import highspy

        self._highs.changeColsBounds(*self._by_column(least, most))
        self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise Stop(Status.TIME_LIMIT if status == highspy.HighsModelStatus.kTimeLimit else Status.STALLED)
        return np.array(self._highs.getSolution().col_value[: len(least)]).clip(least, most)

    def _share_of_slopes(self, residuals: Floats) -> float:
        _, sizes = self.active.residuals(self.values, self.active.x)
        least = max(SLIGHT_SHARE * self._scales[self.active.objective], SLIGHT_SLOPE)
        return float(np.nan_to_num(np.abs(residuals) / np.maximum(sizes, least), nan=np.inf).max(initial=0.0))

    @staticmethod
    def _by_column(*values: Floats) -> tuple[Any, ...]:
        return len(values[0]), np.arange(len(values[0]), dtype=np.int32), *values
