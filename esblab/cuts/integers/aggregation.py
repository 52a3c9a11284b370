"""Which sums of rows are rounded: short paths (Marchand and Wolsey 2001), and tableau rows (Gomory)."""

from esblab.cuts.integers.builder import add_equation, clear, make_terms
from esblab.cuts.integers.rounding import INSIDE, round_best
from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import EntryPoint, compiled, inlined
from esblab.model.arrays import Floats, Ints

LONGEST_PATH = 6
LARGEST_WEIGHT = 1e5  # of a row on a path, and the inverse of the smallest


@inlined
def _slack(b: Builder, column: int) -> float:
    return max(min(b.point[column] - b.lower[column], b.upper[column] - b.point[column]), 0.0)


@EntryPoint
def find_nearest_bounds(b: Builder) -> None:
    """A row of a continuous column and an integer one is a variable bound on the first."""
    for column in range(b.num_columns):
        b.distance[column], b.bounding_entry[column] = _slack(b, column), -1
        if b.integer[column]:
            continue
        for at in range(b.column_start[column], b.column_start[column + 1]):
            row = b.column_row[at]
            first = b.start[row]
            if b.start[row + 1] == first + 2 and (b.integer[b.index[first]] or b.integer[b.index[first + 1]]):
                other = b.index[first] + b.index[first + 1] - column
                distance = _slack(b, b.num_columns + row) / abs(b.column_value[at])
                if distance < b.distance[column] + (1e-9 if _slack(b, other) > INSIDE else -1e-9):
                    b.distance[column], b.bounding_entry[column] = distance, at
    b.operations += 2 * b.start[b.num_rows]


@compiled
def _use_variable_bounds(b: Builder) -> None:
    for at in range(b.size):
        column = b.listed[at]
        if column < b.num_columns and b.bounding_entry[column] >= 0 and abs(b.coef[column]) > 1e-9:
            entry = b.bounding_entry[column]
            add_equation(b, b.column_row[entry], -b.coef[column] / b.column_value[entry])


@compiled
def _extend_path(b: Builder, length: int) -> bool:
    """Choose a tight row that cancels the continuous column which lies farthest from its bounds."""
    best = 0.0
    for place in range(b.size):
        column = b.listed[place]
        if column >= b.num_columns or b.integer[column] or abs(b.coef[column]) < 1e-9:
            continue
        loss = abs(b.coef[column]) * min(b.distance[column], 1e20)
        if b.distance[column] <= INSIDE or loss <= best:
            continue
        for at in range(b.column_start[column], b.column_start[column + 1]):
            row, weight = b.column_row[at], -b.coef[column] / b.column_value[at]
            is_usable = at != b.bounding_entry[column] and 1 / LARGEST_WEIGHT < abs(weight) < LARGEST_WEIGHT
            if is_usable and not b.is_listed[b.num_columns + row]:
                gain = loss - abs(weight) * _slack(b, b.num_columns + row)
                gain *= 1.0 + 0.01 / (b.start[row + 1] - b.start[row])  # of equal rows, the shortest
                if gain > max(best, 0.5 * loss):
                    best, b.path_row[length], b.path_weight[length] = gain, row, weight
        b.operations += b.column_start[column + 1] - b.column_start[column]
    return best > 0.0


@compiled
def _has_fraction(b: Builder) -> bool:
    for term in range(b.num_integers):  # noqa: SIM110
        if b.term_value[term] > INSIDE:
            return True
    return False


@compiled
def _follow_path(b: Builder) -> None:
    """From its first row, until a cut is found."""
    for length in range(1, LONGEST_PATH + 1):
        clear(b)
        for step in range(length):
            add_equation(b, b.path_row[step], b.path_weight[step])
        goes_on, before = _extend_path(b, length), b.num_cuts
        _use_variable_bounds(b)
        if make_terms(b) and _has_fraction(b):
            round_best(b, 1.0)
            round_best(b, -1.0)
        if b.num_cuts > before or not goes_on:
            return


@EntryPoint
def cut_from_paths(b: Builder, rows: Ints) -> None:
    for row in rows:
        if b.operations < b.most_operations:
            b.path_row[0], b.path_weight[0] = row, 1.0
            _follow_path(b)


@EntryPoint
def cut_from_tableau(b: Builder, starts: Ints, rows: Ints, weights: Floats) -> None:
    """Each stretch of `rows` and `weights` adds up to the tableau's row of a fractional variable."""
    for each in range(len(starts) - 1):
        if b.operations > b.most_operations:
            return
        clear(b)
        for at in range(starts[each], starts[each + 1]):
            add_equation(b, rows[at], weights[at])
        if make_terms(b):
            round_best(b, 1.0)
            round_best(b, -1.0)
