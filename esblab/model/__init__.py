"""Problems, results, settings and errors: what every other layer speaks of."""

from esblab.model.builder import OBJECTIVE, ProblemBuilder
from esblab.model.errors import EsblabError, ModelError, ParameterError, ReadError, StopSolve
from esblab.model.problem import Problem
from esblab.model.result import Result, Status
from esblab.model.rounding import RowErrors
from esblab.model.settings import Settings
from esblab.model.terms import LinearTerms, QuadraticTerms
from esblab.model.written import WrittenProblem

__all__ = [
    "OBJECTIVE",
    "EsblabError",
    "LinearTerms",
    "ModelError",
    "ParameterError",
    "Problem",
    "ProblemBuilder",
    "QuadraticTerms",
    "ReadError",
    "Result",
    "RowErrors",
    "Settings",
    "Status",
    "StopSolve",
    "WrittenProblem",
]
