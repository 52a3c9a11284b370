"""Colour refinement, compiled. Literals that a symmetry can exchange end up with the same colour.

A row has two literals as well, since it can be multiplied by -1. Colours are hashes of rounded numbers.
So they only suggest symmetries, and `check.py` decides.
"""

import math

import numpy as np

from esblab.kernel.compiler import EntryPoint, compiled, inlined, struct
from esblab.kernel.structs import Indices, Reals, Struct
from esblab.model.arrays import Flags, Floats, Ints

CANCELLED = 1e-12  # of a sum's parts: what is left is rounding
DIGITS = 2.0**30  # of a number's mantissa, which its hash sees
LINEAR, SQUARE, PRODUCT = 1, 2, 3


@struct("presolve/symmetry")
class Graph(Struct):
    num_variables: int
    num_literals: int  # those of the rows follow the variables'
    num_edges: int
    rounds: int  # of all refinements so far

    # By edge, which is a term of the centred problem. A linear one or a square has `first == second`.
    row: Indices
    first: Indices
    second: Indices
    plus: Indices  # the hash of its kind and coefficient
    minus: Indices  # and of that coefficient's negative

    centre: Reals  # by variable
    slope: Reals  # of the row at hand, at the centre
    slope_size: Reals
    sums: Indices  # by literal
    table: Indices  # for counting colours


@inlined
def _mix(one: int, other: int) -> int:
    """A hash of 40 bits, so that many can be added up."""
    bits = np.uint64(one) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(other)
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits >> np.uint64(24)))


@compiled
def _hash(seed: int, value: float, size: float) -> int:
    if not abs(value) < math.inf:
        return _mix(seed, 1 + (value > 0.0))
    if abs(value) <= CANCELLED * size:
        return _mix(seed, 0)
    mantissa, exponent = math.frexp(value * 0.7390851332)  # round numbers must not lie on a boundary
    return _mix(_mix(seed, exponent), int(mantissa * DIGITS))


@compiled
def _add_edge(g: Graph, kind: int, row: int, first: int, second: int, coef: float) -> None:
    at = g.num_edges
    g.row[at], g.first[at], g.second[at] = 2 * (g.num_variables + row), 2 * first, 2 * second
    g.plus[at], g.minus[at] = _hash(kind, coef, 0.0), _hash(kind, -coef, 0.0)
    if kind == SQUARE:
        g.second[at] = -1
    g.num_edges += 1


@compiled
def _add_slope(g: Graph, row: int, var: int) -> None:
    if abs(g.slope[var]) > CANCELLED * g.slope_size[var]:
        _add_edge(g, LINEAR, row, var, var, g.slope[var])
    g.slope[var] = g.slope_size[var] = 0.0


@EntryPoint
def colour_variables(
    g: Graph, colours: Ints, lower: Floats, upper: Floats, integer: Flags, rigid: Flags
) -> None:
    """A rigid variable is neither centred nor reflected."""
    for var in range(g.num_variables):
        low, high, seed = lower[var], upper[var], int(integer[var])
        if rigid[var] or (low == -math.inf and high == math.inf):
            centre = 0.0
        else:
            centre = high if low == -math.inf else low if high == math.inf else 0.5 * low + 0.5 * high
        g.centre[var] = centre
        colours[2 * var] = _hash(_hash(seed + 2 * rigid[var], low - centre, 0.0), high - centre, 0.0)
        colours[2 * var + 1] = _hash(_hash(seed + 4 * rigid[var], centre - high, 0.0), centre - low, 0.0)
        if low == high:  # nothing is gained by moving it
            colours[2 * var], colours[2 * var + 1] = _mix(var, 0), _mix(var, 1)


@EntryPoint
def colour_rows(
    g: Graph,
    colours: Ints,
    lower: Floats,
    upper: Floats,
    linear_row: Ints,
    linear_var: Ints,
    linear_coef: Floats,
    row_of: Ints,
    first: Ints,
    second: Ints,
    coef: Floats,
) -> None:
    """Centre the terms, which are sorted by row. The objective comes last."""
    linear = quadratic = 0
    for row in range(len(lower) + 1):
        first_linear, first_quadratic, constant, size = linear, quadratic, 0.0, 0.0
        while linear < len(linear_row) and linear_row[linear] == row:
            x, a = linear_var[linear], linear_coef[linear]
            g.slope[x], g.slope_size[x] = g.slope[x] + a, g.slope_size[x] + abs(a)
            constant, size, linear = constant + a * g.centre[x], size + abs(a * g.centre[x]), linear + 1
        while quadratic < len(row_of) and row_of[quadratic] == row:
            x, y, a = first[quadratic], second[quadratic], coef[quadratic]
            _add_edge(g, SQUARE if x == y else PRODUCT, row, x, y, a)
            g.slope[x], g.slope_size[x] = g.slope[x] + a * g.centre[y], g.slope_size[x] + abs(a * g.centre[y])
            g.slope[y], g.slope_size[y] = g.slope[y] + a * g.centre[x], g.slope_size[y] + abs(a * g.centre[x])
            value = a * g.centre[x] * g.centre[y]
            constant, size, quadratic = constant + value, size + abs(value), quadratic + 1
        for at in range(first_linear, linear):
            _add_slope(g, row, linear_var[at])
        for at in range(first_quadratic, quadratic):
            _add_slope(g, row, first[at])
            _add_slope(g, row, second[at])
        literal = 2 * (g.num_variables + row)
        colours[literal], colours[literal + 1] = 1, 2
        if row < len(lower):
            low, high = lower[row] - constant, upper[row] - constant
            colours[literal] = _hash(_hash(8, low, size), high, size)
            colours[literal + 1] = _hash(_hash(8, -high, size), -low, size)


@compiled
def _hear_neighbours(g: Graph, colours: Ints, edge: int, row_sign: int, sign: int) -> None:
    row, x = g.row[edge] + row_sign, g.first[edge] + sign
    is_square = g.second[edge] < 0
    if is_square or g.second[edge] == g.first[edge]:
        code = g.minus[edge] if row_sign ^ (0 if is_square else sign) else g.plus[edge]
        g.sums[row] += _mix(code, colours[x])
        g.sums[x] += _mix(code, colours[row])
        return
    for other_sign in range(2):
        y, code = g.second[edge] + other_sign, g.minus[edge] if row_sign ^ sign ^ other_sign else g.plus[edge]
        g.sums[row] += _mix(code, colours[x] + colours[y])
        g.sums[x] += _mix(code + colours[row], colours[y])
        g.sums[y] += _mix(code + colours[row], colours[x])


@compiled
def _count_colours(g: Graph, colours: Ints) -> tuple[int, int]:
    """Among the variables' literals, and among all."""
    slots, count, of_variables = 2 * g.num_literals, 0, 0
    for slot in range(slots):
        g.table[slot] = -1
    for literal in range(g.num_literals):
        slot = colours[literal] % slots
        while g.table[slot] != -1 and g.table[slot] != colours[literal]:
            slot = slot + 1 if slot + 1 < slots else 0
        count += g.table[slot] == -1
        g.table[slot] = colours[literal]
        if literal < 2 * g.num_variables:
            of_variables = count
    return of_variables, count


@EntryPoint
def refine(g: Graph, colours: Ints, most_rounds: int) -> bool:
    """Recolour by the neighbours until no colour splits. True if two literals of variables share one."""
    before = 0
    for _ in range(most_rounds):
        for literal in range(g.num_literals):
            g.sums[literal] = 0
        for edge in range(g.num_edges):
            for signs in range(4):
                _hear_neighbours(g, colours, edge, signs >> 1, signs & 1)
        for literal in range(g.num_literals):
            colours[literal] = _mix(colours[literal], g.sums[literal])
        g.rounds += 1
        of_variables, count = _count_colours(g, colours)
        if of_variables == 2 * g.num_variables:
            return False
        if count <= before:
            break
        before = count
    return True
