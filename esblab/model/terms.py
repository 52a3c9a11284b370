"""Sparse linear and quadratic terms, as parallel arrays."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from esblab.model.arrays import Flags, Floats, Ints, has_any

# A sum this much smaller than its parts is what rounding left of an exact cancellation.
CANCELLATION = 4 * np.finfo(float).eps


class LinearTerms(NamedTuple):
    """`coef * x[var]` in `row`."""

    row: Ints
    var: Ints
    coef: Floats

    @staticmethod
    def of(row: ArrayLike = (), var: ArrayLike = (), coef: ArrayLike = ()) -> "LinearTerms":
        """Terms sorted by row and variable, with repeats added up and zeros dropped."""
        keys, summed = _merge([np.asarray(row, np.int64), np.asarray(var, np.int64)], coef)
        return LinearTerms(keys[0], keys[1], summed)

    def where(self, keep: Flags | slice) -> "LinearTerms":
        return LinearTerms(self.row[keep], self.var[keep], self.coef[keep])


class Rows(NamedTuple):
    """`lower <= terms <= upper`, with the terms sorted by row."""

    terms: LinearTerms
    lower: Floats
    upper: Floats

    def followed_by(self, other: "Rows") -> "Rows":
        moved = other.terms._replace(row=other.terms.row + len(self.lower))
        terms = LinearTerms._make(map(np.concatenate, zip(self.terms, moved, strict=True)))
        return Rows(terms, np.append(self.lower, other.lower), np.append(self.upper, other.upper))


class QuadraticTerms(NamedTuple):
    """`coef * x[first] * x[second]` in `row`, with no factor 1/2."""

    row: Ints
    first: Ints
    second: Ints
    coef: Floats

    @staticmethod
    def of(
        row: ArrayLike = (), first: ArrayLike = (), second: ArrayLike = (), coef: ArrayLike = ()
    ) -> "QuadraticTerms":
        """Sorted terms with `first <= second`, repeats added up and zeros dropped."""
        one, other = np.asarray(first, np.int64), np.asarray(second, np.int64)
        keys, summed = _merge(
            [np.asarray(row, np.int64), np.minimum(one, other), np.maximum(one, other)], coef
        )
        return QuadraticTerms(keys[0], keys[1], keys[2], summed)

    def where(self, keep: Flags | slice) -> "QuadraticTerms":
        return QuadraticTerms(self.row[keep], self.first[keep], self.second[keep], self.coef[keep])


Terms = TypeVar("Terms", LinearTerms, QuadraticTerms)


def slope_places(linear: LinearTerms, quadratic: QuadraticTerms) -> tuple[Ints, Ints]:
    """The row and the variable of each entry of `slope_values`. Entries at one place add up."""
    rows = np.concatenate((linear.row, quadratic.row, quadratic.row))
    return rows, np.concatenate((linear.var, quadratic.first, quadratic.second))


def slope_values(linear: LinearTerms, quadratic: QuadraticTerms, x: Floats) -> Floats:
    """The entries of the Jacobian at `x`."""
    _, first, second, coef = quadratic
    return np.concatenate((linear.coef, coef * x[second], coef * x[first]))


def sorted_groups(keys: list[Ints]) -> tuple[Ints, Ints]:
    """The order that sorts by the keys, and the places in it at which they change."""
    order = np.lexsort(keys[::-1])
    starts_group = np.zeros(len(order), bool)
    starts_group[:1] = True
    for key in keys:
        key = key[order]
        starts_group[1:] |= key[1:] != key[:-1]
    return order, starts_group.nonzero()[0]


def _merge(keys: list[Ints], coef: ArrayLike) -> tuple[list[Ints], Floats]:
    values = np.asarray(coef, np.float64)
    if not len(values):
        return keys, values
    order, starts = sorted_groups(keys)
    if len(starts) == len(values):  # nothing repeats
        kept = order[values[order] != 0] if has_any(values == 0) else order
        return [key[kept] for key in keys], values[kept]
    values = values[order]
    with np.errstate(invalid="ignore", over="ignore"):
        summed = np.add.reduceat(values, starts)
        # NaN and infinity stay, so that the problem's check can name them.
        keep = ~(np.abs(summed) <= CANCELLATION * np.add.reduceat(np.abs(values), starts)) | np.isinf(summed)
    kept = order[starts[keep]]
    return [key[kept] for key in keys], summed[keep]
