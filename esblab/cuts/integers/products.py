"""A row times a variable's distance from a bound (Sherali and Adams), for products with an integer factor.

With a binary b, the row `a x <= side` gives `a (x b) <= side b`, and the same for `1 - b`. A product that
has no column gets the McCormick row that is tightest at the point.
"""

import math

from esblab.cuts.integers.builder import add, at_most, clear, keep_sum
from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import EntryPoint, compiled, inlined
from esblab.model.arrays import Ints
from esblab.presolve.arithmetic import two_product, two_sum

NO_PRODUCT = -1
LEAST_ERROR = 1e-6  # of a product at the point


@inlined
def _end(b: Builder, var: int, direction: float) -> float:
    return b.lower[var] if direction > 0.0 else b.upper[var]


@compiled
def _add_distance(b: Builder, var: int, direction: float, weight: float, value: float) -> None:
    """Add `weight * value` times the distance, which is `direction * (x[var] - end)`."""
    for part in two_product(weight, value):
        add(b, var, direction, part)
        add(b, b.one, -direction * _end(b, var, direction), part)


@compiled
def _add_estimate(b: Builder, var: int, direction: float, column: int, coef: float) -> bool:
    """Add no more than `coef` times the column times the distance. False if that needs a missing bound."""
    low, high = _end(b, column, coef), _end(b, column, -coef)
    width, lost = two_sum(b.upper[var], -b.lower[var])
    width, distance = at_most(1.0, width, abs(lost)), abs(b.point[var] - _end(b, var, direction))
    from_low = coef * low * distance if abs(low) < math.inf else -math.inf
    from_high = coef * (width * (b.point[column] - high) + high * distance)
    if not (abs(from_high) < math.inf and from_high > from_low):
        _add_distance(b, var, direction, coef, low)
        return from_low > -math.inf
    _add_distance(b, var, direction, coef, high)
    for part in two_product(coef, width):
        add(b, column, part, 1.0)
        add(b, b.one, part, -high)
    return True


@compiled
def _multiply(b: Builder, row: int, sign: float, var: int, direction: float, product_of: Ints) -> None:
    side, end = _end(b, b.num_columns + row, -sign), _end(b, var, direction)
    if abs(side) + abs(end) == math.inf:
        return
    clear(b)
    _add_distance(b, var, direction, -sign, side)
    for at in range(b.start[row], b.start[row + 1]):
        column, coef = b.index[at], sign * b.value[at]
        if product_of[column] != NO_PRODUCT:
            add(b, product_of[column], coef, direction)
            add(b, column, coef, -direction * end)
        elif not _add_estimate(b, var, direction, column, coef):
            return
    keep_sum(b)


@compiled
def _multiply_rows_of(b: Builder, other: int, var: int, product_of: Ints) -> None:
    for at in range(b.column_start[other], b.column_start[other + 1]):
        row = b.column_row[at]
        if b.last_factor[row] != var and b.start[row + 1] - b.start[row] <= b.longest_cut:
            b.last_factor[row] = var
            for sign in (1.0, -1.0):
                _multiply(b, row, sign, var, 1.0, product_of)
                _multiply(b, row, sign, var, -1.0, product_of)


@EntryPoint
def cut_from_products(b: Builder, factors: Ints, others: Ints, products: Ints, product_of: Ints) -> None:
    """Column `products[k]` is `factors[k] * others[k]`, sorted by the first. `product_of` is for scratch."""
    for row in range(b.num_rows):
        b.last_factor[row] = -1
    begin = 0
    while begin < len(factors) and b.operations < b.most_operations:
        var, end = factors[begin], begin
        if b.integer[var] and b.lower[var] == 0.0 and b.upper[var] == 1.0:
            product_of[var] = var
        while end < len(factors) and factors[end] == var:
            product_of[others[end]], end = products[end], end + 1
        for pair in range(begin, end):
            if abs(b.point[products[pair]] - b.point[var] * b.point[others[pair]]) > LEAST_ERROR:
                _multiply_rows_of(b, others[pair], var, product_of)
        for pair in range(begin, end):
            product_of[others[pair]] = NO_PRODUCT
        product_of[var], begin = NO_PRODUCT, end
