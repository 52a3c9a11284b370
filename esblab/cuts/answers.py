"""Checking what a separator returns, since compiled code checks no index."""

from typing import Any

import numpy as np

from esblab.cuts.base import Bound, Cuts
from esblab.model.arrays import distinct
from esblab.model.errors import ParameterError
from esblab.model.terms import LinearTerms
from esblab.relaxations import Lifted


def checked_bound(answer: Bound, lifted: Lifted) -> Bound:
    if any(part is not None and np.shape(part) != (lifted.num_variables,) for part in answer[1:]):
        raise ParameterError("a Bound's point, violation and start must have one entry for each variable")
    return answer


def checked_cuts(answer: Any, lifted: Lifted) -> Cuts:
    try:
        (row, var, coef), lower, box = answer
        terms = LinearTerms(np.asarray(row, np.int64), np.asarray(var, np.int64), np.asarray(coef, float))
        lower = np.asarray(lower, float)
        fits = lower.ndim == terms.row.ndim == 1 and terms.row.shape == terms.var.shape == terms.coef.shape
    except (TypeError, ValueError):
        fits = False
    if not fits:
        raise ParameterError(
            f"a separator must return Cuts(terms, lower), a Bound or None, not {answer!r:.200}"
        )
    columns = lifted.num_columns
    if not ((terms.var >= 0) & (terms.var < columns) & (terms.row >= 0) & (terms.row < len(lower))).all():
        raise ParameterError(f"a cut names a column outside 0 to {columns - 1}, or a row that has no side")
    if box is not None and np.shape(box) != (2, columns):
        raise ParameterError("the box of a cut must be two arrays with one entry for each column")
    if len(distinct(terms.row * columns + terms.var)) < len(terms.row):
        raise ParameterError("a cut names a column twice: LinearTerms.of adds such terms up")
    # An overflow spoils only its own cut.
    is_sound = np.isfinite(lower) & (np.bincount(terms.row, ~np.isfinite(terms.coef), len(lower)) == 0)
    terms = terms.where(is_sound[terms.row] & (terms.coef != 0))
    return Cuts(terms._replace(row=(is_sound.cumsum() - 1)[terms.row]), lower[is_sound], box)
