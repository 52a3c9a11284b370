"""A problem whose objective is no formula, but comes from an eigen-solve: the misfit of a structure."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from esblab.model.arrays import Floats
from esblab.model.errors import ModelError, ParameterError
from esblab.model.problem import Problem
from esblab.model.terms import LinearTerms, QuadraticTerms


@dataclass(frozen=True, eq=False, repr=False)
class UpdatingProblem(Problem):
    """Its variables are the structure's parameters. It has no rows."""

    misfit: Any = field(kw_only=True)  # a `structures.misfit.Misfit`
    # With a level, the misfit is a constraint, and the objective is the one linear term, if there is any.
    level: float | None = field(default=None, kw_only=True)
    # What has been proven for a level, by the norm of its errors. The ends of all ranges share it.
    floors: dict[float, Any] = field(default_factory=dict, kw_only=True)

    @staticmethod
    def of(misfit: Any, name: str) -> "UpdatingProblem":
        model, none = misfit.model, np.zeros(0)
        variables = model.names, model.lower, model.upper, np.zeros(len(model.names), bool)
        terms = LinearTerms.of(), QuadraticTerms.of()
        return UpdatingProblem(*variables, (), none, none, *terms, name=name, misfit=misfit)

    def __repr__(self) -> str:
        return f"UpdatingProblem({self.name!r}: {self.misfit})"

    def objective(self, x: Floats) -> float:
        return self.misfit.value(x) if self.level is None else super().objective(x)

    def violation(self, x: Floats, tolerance: float = np.inf) -> float:
        """A misfit may be tiny, so its excess counts as a share of the level."""
        outside = super().violation(x, tolerance)
        if self.level is None or outside > tolerance:
            return outside
        excess = self.misfit.value(x) - self.level
        return outside if excess <= 0 else max(outside, excess / self.level if self.level > 0 else np.inf)

    def validate(self) -> None:
        super().validate()
        model, terms = self.misfit.model, self.linear.coef
        is_edited = self.num_constraints or len(self.quadratic.coef) or self.constant or self.maximize
        if (
            is_edited
            or self.integer.any()
            or len(terms) > (self.level is not None)
            or (np.abs(terms) != 1).any()
        ):
            raise ModelError("a structure's problem takes no rows, integer variables or other objective")
        if (
            len(self.lower) != len(model.lower)
            or not (
                (model.lower <= self.lower) & (self.lower <= self.upper) & (self.upper <= model.upper)
            ).all()
        ):
            raise ModelError("a structure's problem must keep its bounds within those of the parameters")

    def fingerprint(self) -> str:
        content = super().fingerprint(), self.misfit.fingerprint(), self.level
        return hashlib.sha256(repr(content).encode()).hexdigest()


def require_formulas(problem: Problem, what: str) -> None:
    """Whatever reads a problem's rows would find none in a structure, and answer for another model."""
    if isinstance(problem, UpdatingProblem):
        raise ParameterError(f"{what} needs a model of formulas, and a structure has eigen-solves instead")
