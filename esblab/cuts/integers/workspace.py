"""The struct of the row builder.

Beside the LP's columns, each row has a column for its value, whose bounds are the row's sides. So every
row is an equation, and any multiple of it is valid. The last column is the constant 1.
"""

from esblab.kernel.compiler import struct
from esblab.kernel.structs import Indices, Reals, Struct


@struct("cuts/integers", "presolve")
class Builder(Struct):
    num_columns: int  # of the LP
    num_rows: int
    one: int  # the constant's column
    start: Indices  # the rows' entries, in compressed rows
    index: Indices
    value: Reals
    column_start: Indices  # and in compressed columns
    column_row: Indices
    column_value: Reals

    # By column, those of the rows included.
    lower: Reals
    upper: Reals
    integer: Indices
    point: Reals
    norm: Reals
    distance: Reals  # of a continuous column from its nearest bound, which may be a variable one
    bounding_entry: Indices  # that variable bound, as a place in the compressed columns, or -1

    # The sum that is being built. Each coefficient lies within its error of the exact one.
    coef: Reals
    error: Reals
    is_listed: Indices
    listed: Indices
    size: int

    # That sum as an equation of terms, each of which is measured from one of its column's bounds.
    num_terms: int
    num_integers: int  # these terms come first
    term_column: Indices
    term_coef: Reals
    term_error: Reals
    term_direction: Reals  # 1 from the lower bound, -1 from the upper one
    term_value: Reals  # at the point
    term_weight: Reals  # in the cut
    term_work: Reals
    last_factor: Indices  # by row, the variable that it was last multiplied by

    # The rows that an aggregation has added up.
    path_row: Indices
    path_weight: Reals

    # The cuts found, as `terms <= side`.
    num_cuts: int
    most_cuts: int
    most_entries: int
    longest_cut: int
    cut_start: Indices
    cut_index: Indices
    cut_value: Reals
    cut_side: Reals
    cut_norm: Reals
    efficacy: Reals  # the distance by which it cuts the point off

    operations: int  # entries touched, as a measure of work
    most_operations: int
