"""Feasibility-based bound tightening (FBBT): interval arithmetic on rows, products and links.

All of it is rounded outwards.
"""

import math

from esblab.kernel.compiler import compiled, inlined
from esblab.kernel.curves import LOWEST, least, negated, preimage, value
from esblab.kernel.links import columns_of, curve_of, interval_of
from esblab.kernel.perspectives import least_ratio, least_scaled, times
from esblab.kernel.state import State
from esblab.model.tolerances import (
    CROSSING,
    INTEGRALITY,
    LARGEST_BOUND,
    LARGEST_INTEGER,
    PAD,
    ROUNDING_PER_TERM,
    ROW_SLACK,
)

WORTHWHILE = 1e-3  # of a column's width: a smaller change is not made
NOTABLE = 0.02  # of a column's width: such a change is passed on to the column's other rows
SLICE_FIELDS = 4  # the variable, the side, the bound that is left, and the cause
WHOLE_BOX = -1  # in place of the variable
LINK_ENTRIES = 20  # a visit to a link takes as long as so many more entries
PENDING, ASLEEP = 1, 2  # bits of `pending`. An id that is asleep is never visited.


@inlined
def wake(s: State, column: int) -> None:
    for at in range(s.column_start[column], s.column_start[column + 1]):
        s.pending[s.column_ids[at]] |= PENDING


@compiled
def _log_slice(s: State, column: int, side: int, end: float) -> None:
    """A certificate's box has only variables: a product's bounds follow from those."""
    if column < s.num_variables and s.num_slices < s.slice_capacity:
        at = SLICE_FIELDS * s.num_slices
        s.slices[at], s.slices[at + 1], s.slices[at + 2], s.slices[at + 3] = column, side, end, s.cause
        s.num_slices += 1


@compiled
def restrict(s: State, column: int, low: float, high: float) -> bool:
    """Intersect a column's interval with [low, high]. False if nothing is left."""
    old_low, old_high = s.lower[column], s.upper[column]
    if s.integer[column]:
        if abs(low) < LARGEST_INTEGER:
            low = float(math.ceil(low - INTEGRALITY / s.leverage[column]))
        if abs(high) < LARGEST_INTEGER:
            high = float(math.floor(high + INTEGRALITY / s.leverage[column]))
    if low - old_high > CROSSING * (1.0 + abs(old_high)) or old_low - high > CROSSING * (1.0 + abs(old_low)):
        return False
    width = old_high - old_low
    if width == math.inf:
        width = 1.0 + min(abs(old_low), abs(old_high), abs(low), abs(high))
    gain = 0.0
    if low - old_low > WORTHWHILE * width and abs(low) < LARGEST_BOUND:
        s.lower[column] = min(low, old_high)
        gain += s.lower[column] - old_low
        if s.slice_capacity:
            _log_slice(s, column, 0, s.lower[column])
    if old_high - high > WORTHWHILE * width and abs(high) < LARGEST_BOUND:
        s.upper[column] = max(high, s.lower[column])
        gain += old_high - s.upper[column]
        if s.slice_capacity:
            _log_slice(s, column, 1, s.upper[column])
    if gain > NOTABLE * width:
        wake(s, column)
    return True


@inlined
def _restrict_padded(s: State, column: int, low: float, high: float) -> bool:
    low, high = low - PAD * abs(low), high + PAD * abs(high)
    return restrict(s, column, low, high) if low > s.lower[column] or high < s.upper[column] else True


@compiled
def bound_product(s: State, product: int) -> bool:
    """Bound a product's column by its factors."""
    x, y = s.first[product], s.second[product]
    low_low, high_high = times(s.lower[x], s.lower[y]), times(s.upper[x], s.upper[y])
    if x == y:
        low = 0.0 if s.lower[x] < 0.0 < s.upper[x] else min(low_low, high_high)
        high = max(low_low, high_high)
    else:
        low_high, high_low = times(s.lower[x], s.upper[y]), times(s.upper[x], s.lower[y])
        low, high = min(low_low, high_high, low_high, high_low), max(low_low, high_high, low_high, high_low)
    return _restrict_padded(s, s.num_variables + product, low, high)


@compiled
def _bound_quotient(s: State, x: int, w: int, y: int) -> bool:
    """Bound x by w / y."""
    w_low, w_high, y_low, y_high = s.lower[w], s.upper[w], s.lower[y], s.upper[y]
    if y_high <= 0.0:
        w_low, w_high, y_low, y_high = -w_high, -w_low, -y_high, -y_low
    if y_low < 0.0 or y_high == 0.0 or (y_low == 0.0 and w_low <= 0.0 <= w_high):
        return True
    y_low = abs(y_low)  # not -0.0
    low = w_low / y_high if w_low >= 0.0 else w_low / y_low
    high = w_high / y_high if w_high <= 0.0 else w_high / y_low
    return _restrict_padded(s, x, low, high)


@compiled
def _bound_factors(s: State, product: int) -> bool:
    x, y, w = s.first[product], s.second[product], s.num_variables + product
    if x != y:
        return _bound_quotient(s, x, w, y) and _bound_quotient(s, y, w, x)
    outer, inner = math.sqrt(max(s.upper[w], 0.0)), math.sqrt(max(s.lower[w], 0.0))
    hole = inner - CROSSING * (1.0 + inner) - (INTEGRALITY if s.integer[x] else 0.0)
    low = inner if hole > 0.0 and s.lower[x] > -hole else -outer
    high = -inner if hole > 0.0 and s.upper[x] < hole else outer
    return low <= high and _restrict_padded(s, x, low, high)


@compiled
def bound_link(s: State, link: int, backwards: bool) -> bool:
    """Bound a link's result by its argument and, with `backwards`, the argument by the result."""
    (y, x, t), c = columns_of(s, link), curve_of(s, link, 1.0)
    low, high = interval_of(s, link)
    if s.link_is_scaled[link]:
        t_low, t_high = max(s.lower[t], 0.0), max(s.upper[t], 0.0)
        box = s.lower[x], s.upper[x], t_low, t_high
        y_low, y_high = least_scaled(c, box), -least_scaled(negated(c), box)
    elif high <= LOWEST[c[0]] > -math.inf and abs(value(c, high)) == math.inf:
        return False  # only the domain's open end is left
    else:
        t_low = t_high = 1.0
        y_low, y_high = least(c, low, high), -least(negated(c), low, high)
    is_held = s.lower[y] > y_low or s.upper[y] < y_high
    if not restrict(s, y, y_low, y_high):
        return False
    if not (backwards and is_held and t_low > 0.0):
        return True
    # As in a row, a bound that the data's last digits may have moved must not empty the box.
    y_low, y_high = s.lower[y] - ROW_SLACK * abs(s.lower[y]), s.upper[y] + ROW_SLACK * abs(s.upper[y])
    low, high = preimage(
        c, low, high, least_ratio(y_low, t_low, t_high), -least_ratio(-y_high, t_low, t_high)
    )
    if low > high:
        return not _is_plainly_outside(s, link)
    low, high = times(low, t_low if low > 0.0 else t_high), times(high, t_high if high > 0.0 else t_low)
    return _restrict_padded(s, x, low, high)


@compiled
def _is_plainly_outside(s: State, link: int) -> bool:
    """Whether no argument fits the result, even if that may miss its bounds as two bounds may cross."""
    (y, _, _), (low, high) = columns_of(s, link), interval_of(s, link)
    y_low, y_high = (
        s.lower[y] - CROSSING * (1.0 + abs(s.lower[y])),
        s.upper[y] + CROSSING * (1.0 + abs(s.upper[y])),
    )
    low, high = preimage(curve_of(s, link, 1.0), low, high, y_low, y_high)
    return low > high and not s.link_is_scaled[link]


@compiled
def _restrict_factors(s: State, column: int, low: float, high: float) -> bool:
    """For a certificate, a row's bound on a product goes straight to the factors and is then forgotten."""
    old_low, old_high = s.lower[column], s.upper[column]
    s.lower[column], s.upper[column] = max(low, old_low), min(high, old_high)
    is_open = _bound_factors(s, column - s.num_variables)
    s.lower[column], s.upper[column] = old_low, old_high
    return is_open


@compiled
def _propagate_side(s: State, row: int, sign: float, limit: float) -> bool:
    """Tighten by `sign * row <= limit`."""
    lower, upper, index, value = s.lower, s.upper, s.index, s.value
    least, magnitude, unbounded, widest = 0.0, abs(limit), 0, 0.0
    s.cause = row if sign > 0.0 else -row
    for at in range(s.start[row], s.start[row + 1]):
        coef, column = sign * value[at], index[at]
        term = coef * (lower[column] if coef > 0.0 else upper[column])
        widest = max(widest, abs(coef) * (upper[column] - lower[column]))
        if term == -math.inf:
            unbounded += 1
        else:
            least += term
            magnitude += abs(term)
    length = s.start[row + 1] - s.start[row]
    rounding = (
        PAD + ROUNDING_PER_TERM * length + 3.0 * s.relative_error[row]
    ) * magnitude + s.absolute_error[row]
    room = limit - least + rounding + ROW_SLACK * (s.row_unit[row] + abs(limit))
    if unbounded > 1 or not room < widest:
        return True
    if unbounded == 0 and room < 0.0:
        return room > -CROSSING * (s.row_unit[row] + abs(limit))
    for at in range(s.start[row], s.start[row + 1]):
        coef, column = sign * value[at], index[at]
        end = lower[column] if coef > 0.0 else upper[column]
        if unbounded:
            if abs(end) < math.inf:
                continue
            end = 0.0
        elif abs(coef) * (upper[column] - lower[column]) <= room:
            continue
        reach = end + room / coef
        low, high = (-math.inf, reach) if coef > 0.0 else (reach, math.inf)
        if s.slice_capacity and column >= s.num_variables:
            if not _restrict_factors(s, column, low, high):
                return False
        elif not restrict(s, column, low, high):
            return False
    return True


@compiled
def propagate(s: State, rounds: int) -> bool:
    """Visit the pending ids until none is left or the rounds are used up. False if the box is empty."""
    pending, first_linear, objective = s.pending, s.first_linear, s.num_ids - 1
    for _ in range(rounds):
        visited = False
        for row in range(s.num_columns, s.num_ids):
            if pending[row] != PENDING:
                continue
            visited = True
            s.visits += s.start[row + 1] - s.start[row] + LINK_ENTRIES * (s.first_link <= row < first_linear)
            if row < s.first_link:
                product = row - s.num_columns
                feasible = bound_product(s, product) and (s.slice_capacity > 0 or _bound_factors(s, product))
            elif row < first_linear:
                feasible = bound_link(s, row - s.first_link, True)
            elif s.slice_capacity and s.num_slices + 8 * s.num_columns >= s.slice_capacity:
                return True  # the log might not hold this row's slices
            else:
                high = s.cutoff - s.offset + PAD * abs(s.offset) if row == objective else s.row_upper[row]
                feasible = high == math.inf or _propagate_side(s, row, 1.0, high)
                if feasible and s.row_lower[row] > -math.inf:
                    feasible = _propagate_side(s, row, -1.0, -s.row_lower[row])
            pending[row] = 0
            if not feasible:
                _log_slice(s, WHOLE_BOX, 0, 0.0)
                return False
        if not visited:
            break
    return True
