"""Giving the row builder its rows, its box and the LP's point."""

import numpy as np

from esblab.cuts.base import CutNode
from esblab.cuts.integers.aggregation import LONGEST_PATH
from esblab.cuts.integers.builder import NARROW
from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import load_kernel
from esblab.model.arrays import Flags, Floats, sum_by
from esblab.model.terms import LinearTerms, Rows
from esblab.model.tolerances import INTEGRALITY

MOST_CUTS = 2000  # that one round may find
BY_COLUMN = ("distance", "bounding_entry", "coef", "error", "is_listed", "listed", "last_factor")
BY_TERM = tuple(name for name in Builder.__annotations__ if name.startswith("term_"))


def builder_for(root: CutNode, rows: Rows) -> Builder:
    """The rows must hold on the root's box, in exact arithmetic."""
    load_kernel()
    lifted, builder, (row, var, coef) = root.lifted, Builder.new(), rows.terms
    columns, count = builder.num_columns, builder.num_rows = lifted.num_columns, len(rows.lower)
    builder.one, order = columns + count, var.argsort(kind="stable")
    builder.attach(start=row.searchsorted(np.arange(count + 1)), index=var, value=coef)
    builder.attach(column_start=var[order].searchsorted(np.arange(columns + 1)))
    builder.attach(column_row=row[order], column_value=coef[order])
    integer = np.concatenate((lifted.integer, _has_whole_value(rows.terms, lifted.integer, count), [False]))
    lower, upper = (np.concatenate((root.root_box[end], rows[1 + end], [1.0])) for end in (0, 1))
    lower = np.where(integer, np.ceil(lower - INTEGRALITY), lower)
    upper = np.where(integer, np.floor(upper + INTEGRALITY), upper)
    integer &= lower < upper
    norm = np.concatenate((np.ones(columns), np.sqrt(sum_by(row, coef * coef, count)), [0.0]))
    builder.attach(lower=lower, upper=upper, integer=integer, norm=norm * (upper - lower >= NARROW))
    builder.most_cuts, builder.most_entries = MOST_CUTS, 20 * MOST_CUTS + 2 * builder.one
    builder.carve(
        {
            ("point", *BY_COLUMN, *BY_TERM): builder.one + 1,
            ("path_row", "path_weight"): LONGEST_PATH + 1,
            ("cut_start", "cut_side", "cut_norm", "efficacy"): MOST_CUTS + 1,
            ("cut_index", "cut_value"): builder.most_entries,
        }
    )
    return builder


def move_to(builder: Builder, terms: LinearTerms, point: Floats) -> None:
    values = sum_by(terms.row, terms.coef * point[terms.var], builder.num_rows)
    builder.arrays["point"][:] = np.concatenate((point, values, [1.0]))


def _has_whole_value(terms: LinearTerms, integer: Flags, count: int) -> Flags:
    is_whole = np.ones(count, bool)
    is_whole[terms.row[~integer[terms.var] | (terms.coef != np.rint(terms.coef))]] = False
    return is_whole
