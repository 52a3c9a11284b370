"""Mixed-integer rounding (Nemhauser and Wolsey 1990), with the search for a divisor of Marchand and Wolsey.

Let the terms be at least 0, let x be whole, and `a x + g y <= b`. With f for a number's fractional part,

    sum ((1 - f(b)) floor(a) + max(f(a) - f(b), 0)) x + sum min(g, 0) y <= (1 - f(b)) floor(b).

The numbers are first weakened onto a grid, on which this formula needs no rounding.
"""

import math

import numpy as np

from esblab.cuts.integers.builder import (
    LEAST_EFFICACY,
    bound_of,
    keep_terms,
    safe_coefficient,
    safe_side,
    turn,
    width_of,
)
from esblab.cuts.integers.workspace import Builder
from esblab.kernel.compiler import compiled, inlined

GRID, LARGEST = 2.0**30, 2.0**20  # together they leave bits to spare in a double
LEAST_FRACTION = 0.02  # a side that is nearer to a whole number gives a cut with extreme coefficients
INSIDE = 1e-6  # a term with a larger value is not at its bound
MOST_DIVISORS = 8
LEAST_DIVISOR = 0.02  # a common one, beside each coefficient
MOST_TURNS = 20


@inlined
def _rounded(coef: float, fraction: float) -> float:
    whole = np.floor(coef)
    return (1.0 - fraction) * whole + max(coef - whole - fraction, 0.0)


@compiled
def _efficacy(b: Builder, factor: float) -> float:
    """An estimate, for the cut from the equation times `factor`."""
    side = activity = squares = 0.0
    for term in range(b.num_terms):
        side -= factor * b.term_coef[term] * bound_of(b, term)
    fraction = side - np.floor(side)
    b.operations += b.num_terms
    if not (LEAST_FRACTION < fraction < 1.0 - LEAST_FRACTION and abs(side) < LARGEST):
        return 0.0
    for term in range(b.num_terms):
        coef = factor * b.term_coef[term] * b.term_direction[term]
        coef = _rounded(coef, fraction) if term < b.num_integers else min(coef, 0.0)
        activity += coef * b.term_value[term]
        squares += (coef * b.norm[b.term_column[term]]) ** 2
    b.operations += 2 * b.num_terms
    return (activity - (1.0 - fraction) * np.floor(side)) / math.sqrt(squares + 1e-12)


@compiled
def keep_rounded(b: Builder, factor: float) -> bool:
    """Keep the cut from the equation times `factor`."""
    side = np.ceil(safe_side(b, factor) * GRID) / GRID
    fraction = side - np.floor(side)
    if not (LEAST_FRACTION < fraction < 1.0 - LEAST_FRACTION and abs(side) < LARGEST):
        return False
    for term in range(b.num_terms):
        coef = safe_coefficient(b, term, factor)
        if math.isnan(coef):
            return False
        if term < b.num_integers and coef > -LARGEST:
            b.term_weight[term] = _rounded(np.floor(min(coef, LARGEST) * GRID) / GRID, fraction)
        else:
            b.term_weight[term] = min(coef, 0.0)
    return keep_terms(b, (1.0 - fraction) * np.floor(side))


@compiled
def _common_divisor(b: Builder) -> float:
    """Of the integers' coefficients. It is 0 if it is tiny, or is itself one of them."""
    divisor, smallest = 0.0, math.inf
    for term in range(b.num_integers):
        rest = abs(b.term_coef[term])
        smallest = min(smallest, rest)
        while rest:
            divisor, rest = rest, divisor % rest
            if divisor < LEAST_DIVISOR * abs(b.term_coef[term]):
                return 0.0
    return divisor if divisor < smallest else 0.0


@compiled
def _best_factor(b: Builder, sign: float) -> tuple[float, float]:
    """The divisors tried are the coefficients of integers between their bounds, and halves of the best."""
    tried, count, best, best_factor = b.term_work, 0, 0.0, 0.0
    for term in range(b.num_integers):
        divisor = abs(b.term_coef[term])
        is_new = count < MOST_DIVISORS and b.term_value[term] > INSIDE and divisor > 1e-9
        for at in range(count if is_new else 0):
            is_new &= abs(tried[at] - divisor) > 1e-6 * divisor
        if is_new:
            tried[count], count = divisor, count + 1
            efficacy = _efficacy(b, sign / divisor)
            if efficacy > best:
                best, best_factor = efficacy, sign / divisor
    first = best_factor
    for power in range(1, 4 if best > 0.0 else 0):
        efficacy = _efficacy(b, first * 2.0**power)
        if efficacy > best + 1e-9:
            best, best_factor = efficacy, first * 2.0**power
    return best, best_factor


@compiled
def round_best(b: Builder, sign: float) -> bool:
    """Keep the best cut that a short search finds on one side of the equation."""
    # This cut looks shallow, since it is nearly parallel to its row. But it leaves no smaller remainder.
    common = _common_divisor(b)
    if common and _efficacy(b, sign / common) > LEAST_EFFICACY and keep_rounded(b, sign / common):
        return True
    best, factor = _best_factor(b, sign)
    if best == 0.0:
        return False
    turns = 0
    for term in range(b.num_integers):
        if turns < MOST_TURNS and b.term_value[term] > INSIDE and width_of(b, term) < math.inf:
            turn(b, term)
            efficacy, turns = _efficacy(b, factor), turns + 1
            if efficacy > best + 1e-9:
                best = efficacy
            else:
                turn(b, term)
    return best > LEAST_EFFICACY and keep_rounded(b, factor)
