"""Complex products in polar form: the columns `a b cos(d)` and `a b sin(d)`, beside `a a` and `b b`.

All four may share further factors, such as a line's switch. No factor may be negative. Then the first two
are the parts of `sqrt(u v) exp(i d)`, where u and v are the last two.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from esblab.functions import KINDS
from esblab.model.arrays import Floats, Ints, has_any
from esblab.model.links import NO_SCALE
from esblab.relaxations.lifted import Lifted

Monomial = tuple[int, ...]  # its variables, sorted
HIGHEST_DEGREE = 5


class Phasors(NamedTuple):
    """Columns, with `u < v`."""

    u: Ints
    v: Ints
    real: Ints
    imaginary: Ints
    angle: Ints


def find_phasors(lifted: Lifted, lower: Floats) -> Phasors | None:
    """They hold wherever the columns are at least `lower`."""
    if (links := lifted.links) is None or not has_any(links.kind == KINDS["cos"]):
        return None
    sines, cosines = (
        dict(zip(links.argument[chosen].tolist(), links.result[chosen].tolist(), strict=True))
        for chosen in ((links.kind == KINDS[name]) & (links.scale == NO_SCALE) for name in ("sin", "cos"))
    )
    angle_of = {cosine: angle for angle, cosine in cosines.items() if angle in sines}
    column_of, found = _columns_by_monomial(lifted), []
    for monomial, real in column_of.items():
        if len(own := [var for var in monomial if var in angle_of]) != 1:
            continue
        angle, factors = angle_of[own[0]], [var for var in monomial if var != own[0]]
        imaginary = column_of.get(tuple(sorted((*factors, sines[angle]))))
        for one, other in combinations(range(len(factors)), 2) if (lower[factors] >= 0).all() else ():
            u, v = (
                column_of.get(tuple(sorted((*factors[:gone], factors[twice], *factors[gone + 1 :]))))
                for twice, gone in ((one, other), (other, one))
            )
            if imaginary and u and v and u != v:
                found.append((min(u, v), max(u, v), real, imaginary, angle))
                break
    return Phasors(*np.array(found).T) if found else None


def _columns_by_monomial(lifted: Lifted) -> dict[Monomial, int]:
    """The products, with each factor that an exact row `x = y z` defines multiplied out."""
    (row, column, coef), size = lifted.terms, lifted.num_variables
    is_exact = lifted.is_zero_row
    at = row.searchsorted((is_exact & (np.bincount(row, minlength=len(is_exact)) == 2)).nonzero()[0])
    at = at[(column[at] < size) & (column[at + 1] >= size) & (coef[at] == -coef[at + 1])]
    product_of = dict(zip(column[at].tolist(), (column[at + 1] - size).tolist(), strict=True))
    factors = np.array((lifted.first, lifted.second)).T.tolist()

    def multiplied_out(product: int, depth: int) -> list[int]:
        parts = (
            multiplied_out(product_of[var], depth - 1) if depth and var in product_of else [var]
            for var in factors[product]
        )
        return [var for part in parts for var in part]

    monomials = (multiplied_out(product, HIGHEST_DEGREE) for product in range(len(factors)))
    return {tuple(sorted(each)): at for at, each in enumerate(monomials, size) if len(each) <= HIGHEST_DEGREE}
