"""The rows and bounds that are tight at a point, and their slopes there."""

import numpy as np

from esblab.analysis.duals.kinks import smoothed
from esblab.model import LinearTerms, Problem
from esblab.model.arrays import Floats, sum_by

# A row or a bound is tight if a step of this length reaches it.
REACH = 1e-6
REACH_BY_VALUE = 1e-8
MOST_REACH = 1e-3  # of the variable's range
ON_BOUND = 1e-9


class ActiveSet:
    """The rows are the user's, the objective, those of the kinks, and then one for each variable's bounds.

    At a local optimum, each continuous variable's slopes times the rows' multipliers add up to zero.
    The multipliers are those of a minimisation. They lie between `least` and `most`, the objective's too.
    """

    def __init__(self, problem: Problem, x: Floats, widening: float = 1.0) -> None:
        """With `widening`, rows count as tight from so many times farther off."""
        self.problem, self.objective, x = problem, problem.num_constraints, _onto_bounds(problem, x)
        reach = np.minimum(
            widening * (REACH + REACH_BY_VALUE * np.abs(x)), MOST_REACH * (problem.upper - problem.lower)
        )
        reach *= ~problem.integer
        rows, columns, slopes = problem.slopes(x)
        of_rows = sum_by(rows, np.abs(slopes) * reach[columns], self.objective + 1)[:-1]
        below, above = problem.excesses(x)
        is_low, is_high = below >= -of_rows, above >= -of_rows
        is_equality = (problem.row_lower == problem.row_upper) & (is_low | is_high)
        is_low, is_high = is_low | is_equality, is_high | is_equality

        self._smooth = smooth = smoothed(problem, x, np.append(is_low | is_high, True))
        self.x, self.ties = smooth.x, smooth.ties
        self.first_bound = self.objective + 1 + len(smooth.ties)
        self.is_continuous = np.append(~problem.integer, np.ones(len(smooth.x) - len(x), bool))
        at_lower, at_upper, always = (
            x - problem.lower <= reach,
            problem.upper - x <= reach,
            np.ones(len(self.ties) + 1, bool),
        )
        self.least = np.where(np.concatenate((is_high, always, at_upper)), -np.inf, 0.0)
        self.most = np.where(np.concatenate((is_low, always, at_lower)), np.inf, 0.0)
        self.terms = LinearTerms.of(*self.slopes(self.x))
        # With the integer variables fixed, a row that has no others constrains nothing.
        is_idle = np.bincount(self.terms.row, minlength=len(self.least)) == 0
        self.least[is_idle] = self.most[is_idle] = 0.0
        self.least[self.objective] = self.most[self.objective] = 1.0 if problem.maximize else -1.0
        # By how much each tight row's value would have to change, to lie on its side.
        of_bounds = np.where(at_lower, problem.lower, problem.upper) - x
        misses = np.concatenate((np.where(below > above, below, -above), [0.0], smooth.misses, of_bounds))
        self.misses = np.where(self.least < self.most, misses, 0.0)

    @property
    def size(self) -> int:
        """The tight sides."""
        return int(np.isinf(self.least).sum() + np.isinf(self.most).sum())

    def slopes(self, x: Floats) -> LinearTerms:
        """Of the same rows at a point nearby. Entries at one place add up."""
        variables = np.arange(self.problem.num_variables)
        of_bounds = self.first_bound + variables, variables, np.ones(len(variables))
        terms = LinearTerms._make(
            map(np.concatenate, zip(self._smooth.problem.slopes(x), of_bounds, strict=True))
        )
        is_tight = (self.least < 0) | (self.most > 0)
        return terms.where(self.is_continuous[terms.var] & is_tight[terms.row])

    def residuals(self, multipliers: Floats, x: Floats) -> tuple[Floats, Floats]:
        """By variable: what is left of that sum, and the size of its terms."""
        row, var, coef = self.slopes(x)
        parts = coef * multipliers[row]
        return sum_by(var, parts, len(x)), sum_by(var, np.abs(parts), len(x))


def _onto_bounds(problem: Problem, x: Floats) -> Floats:
    """A factor of 1e-11 that stands for 0 would give its row a slope, and that a huge multiplier."""
    nearest = np.where(x - problem.lower < problem.upper - x, problem.lower, problem.upper)
    is_near = np.abs(nearest - x) <= ON_BOUND * np.minimum(problem.upper - problem.lower, 1.0)
    moved = np.where(is_near & ~problem.integer, nearest, x)
    return moved if np.isfinite(problem.violation(moved)) else x
