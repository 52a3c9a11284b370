"""The row builder: sums of rows, their terms measured from bounds, and the cut that is left in the end.

Every operation keeps what it has rounded away, and a cut is weakened by that much.
"""

import math

from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import compiled, inlined
from esblab.model.rounding import ULP
from esblab.model.tolerances import UNDERFLOW
from esblab.presolve.arithmetic import two_product, two_sum

LEAST_EFFICACY = 1e-4
LEAST_VIOLATION = 1e-6  # of a cut's terms
NARROW = 1e-9  # a column's width, below which it counts as fixed
SMALLEST_COEFFICIENT = 1e-6  # of a cut's largest. A smaller one goes into the side.


@compiled
def clear(b: Builder) -> None:
    for at in range(b.size):
        column = b.listed[at]
        b.coef[column], b.error[column], b.is_listed[column] = 0.0, 0.0, 0
    b.size = 0


@compiled
def add(b: Builder, column: int, weight: float, value: float) -> None:
    """Add `weight * value` to a column's coefficient."""
    if not b.is_listed[column]:
        b.is_listed[column], b.listed[b.size] = 1, column
        b.size += 1
    product, rest = two_product(weight, value)
    b.coef[column], lost = two_sum(b.coef[column], product)
    b.error[column] += 2.0 * (abs(rest) + abs(lost))  # twice, for the rounding of the errors themselves
    b.operations += 2


@compiled
def add_written_out(b: Builder, column: int, weight: float) -> None:
    """Add `weight` times a column, in the LP's own columns."""
    row = column - b.num_columns
    if row < 0:
        add(b, column, weight, 1.0)
    else:
        for at in range(b.start[row], b.start[row + 1]):
            add(b, b.index[at], weight, b.value[at])


@compiled
def add_equation(b: Builder, row: int, weight: float) -> None:
    """Add a multiple of a row less its value, which is zero."""
    add_written_out(b, b.num_columns + row, weight)
    add(b, b.num_columns + row, weight, -1.0)


@compiled
def at_most(weight: float, value: float, error: float) -> float:
    """An upper bound on `weight` times any number within `error` of `value`."""
    product, rest = two_product(weight, value)
    doubt = abs(rest) + abs(weight) * error
    return product + (2.0 * doubt + 2.0 * ULP * abs(product)) if doubt != 0.0 else product


@inlined
def bound_of(b: Builder, term: int) -> float:
    column = b.term_column[term]
    return b.lower[column] if b.term_direction[term] > 0.0 else b.upper[column]


@inlined
def width_of(b: Builder, term: int) -> float:
    return b.upper[b.term_column[term]] - b.lower[b.term_column[term]]


@compiled
def turn(b: Builder, term: int) -> None:
    """Measure a term from its other bound."""
    b.term_direction[term] = -b.term_direction[term]
    b.term_value[term] = width_of(b, term) - b.term_value[term]


@compiled
def make_terms(b: Builder) -> bool:
    """Measure each column of the sum from its nearest bound. False if one has none."""
    count = 0
    for integer in (1, 0):
        for at in range(b.size):
            column = b.listed[at]
            if b.integer[column] != integer or (b.coef[column] == 0.0 and b.error[column] == 0.0):
                continue
            above, below = b.point[column] - b.lower[column], b.upper[column] - b.point[column]
            if not min(above, below) < math.inf:
                return False
            b.term_column[count], b.term_direction[count] = column, 1.0 if above <= below else -1.0
            b.term_coef[count], b.term_error[count] = b.coef[column], b.error[column]
            b.term_value[count] = max(min(above, below), 0.0)
            count += 1
        if integer:
            b.num_integers = count
    b.num_terms = count
    b.operations += 2 * b.size
    return b.num_integers > 0


@compiled
def safe_side(b: Builder, factor: float) -> float:
    """The equation times `factor` implies that the terms, with `safe_coefficient`, add up to at most this."""
    clear(b)
    for term in range(b.num_terms):
        add(b, b.one, b.term_coef[term], bound_of(b, term))
        b.error[b.one] += b.term_error[term] * abs(bound_of(b, term))
    return at_most(-factor, b.coef[b.one], b.error[b.one])


@compiled
def safe_coefficient(b: Builder, term: int, factor: float) -> float:
    """No term is negative, so a smaller coefficient only weakens the row."""
    return -at_most(-factor * b.term_direction[term], b.term_coef[term], b.term_error[term])


@compiled
def keep_terms(b: Builder, side: float) -> bool:
    """Keep the cut that the terms, with their `term_weight`, add up to at most `side`."""
    clear(b)
    add(b, b.one, side, -1.0)
    for term in range(b.num_terms):
        weight, direction = b.term_weight[term], b.term_direction[term]
        if width_of(b, term) < NARROW:  # mostly an equality, which would only make the cut longer
            add(b, b.one, min(weight, 0.0), 2.0 * width_of(b, term))
        elif weight != 0.0:
            add(b, b.one, -weight * direction, bound_of(b, term))
            add_written_out(b, b.term_column[term], weight * direction)
    return keep_sum(b)


@compiled
def _make_exact(b: Builder, column: int, smallest: float) -> bool:
    """Move a coefficient's error into the constant, and a small coefficient too. False without a bound."""
    coef, error, low, high = b.coef[column], b.error[column], b.lower[column], b.upper[column]
    is_small = abs(coef) < smallest or low == high
    if is_small and error < abs(coef) and abs(low if coef > 0.0 else high) < math.inf:
        end = low if coef > 0.0 else high
        add(b, b.one, coef, end)
        b.coef[column], reach = 0.0, abs(end)
    elif error == 0.0 and not is_small:
        return True
    elif high - low < math.inf:
        b.coef[column], reach = 0.0 if is_small else coef, max(-low, high)
        error += abs(b.coef[column] - coef)
    else:
        # Beyond the one bound that the column has, the changed coefficient errs on the safe side.
        direction, reach = (1.0, abs(low)) if low > -math.inf else (-1.0, abs(high))
        safe = at_most(-direction, coef, error)
        b.coef[column] = -direction * (max(safe, smallest) if is_small else safe)
        error += abs(b.coef[column] - coef)
    b.error[b.one] += error * reach
    return reach < math.inf


@compiled
def keep_sum(b: Builder) -> bool:
    """Keep the cut that the sum, in the LP's columns, is at most 0. False if it is of no use."""
    begin = end = b.cut_start[b.num_cuts]
    if b.num_cuts == b.most_cuts or begin + b.size > b.most_entries:
        return False
    add(b, b.one, 0.0, 0.0)
    largest = activity = magnitude = squares = 0.0
    for at in range(b.size):
        if b.lower[b.listed[at]] < b.upper[b.listed[at]]:
            largest = max(largest, abs(b.coef[b.listed[at]]))
    for at in range(b.size):
        column = b.listed[at]
        if column == b.one or (b.coef[column] == 0.0 and b.error[column] == 0.0):
            continue
        if not _make_exact(b, column, SMALLEST_COEFFICIENT * largest):
            return False
        coef = b.coef[column]
        if coef != 0.0:
            b.cut_index[end], b.cut_value[end] = column, coef
            term = coef * b.point[column]
            activity, magnitude, squares = activity + term, magnitude + abs(term), squares + coef * coef
            end += 1
    side, norm = at_most(-1.0, b.coef[b.one], b.error[b.one]) + UNDERFLOW, math.sqrt(squares)
    violation = activity - side
    is_violated = LEAST_EFFICACY * norm + LEAST_VIOLATION * magnitude < violation < math.inf
    if not (is_violated and 0 < end - begin <= b.longest_cut):
        return False
    b.cut_side[b.num_cuts], b.cut_norm[b.num_cuts], b.efficacy[b.num_cuts] = side, norm, violation / norm
    b.num_cuts += 1
    b.cut_start[b.num_cuts] = end
    return True
