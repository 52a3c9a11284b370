"""Floating-point arithmetic that keeps track of what it rounds away."""

import math
from typing import NamedTuple

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints

ULP = 2.0**-52  # twice the relative error of one operation, so that it also covers an error bound's own
_SPLITTER = 2.0**27 + 1


class RowErrors(NamedTuple):
    """How far each row of a rewritten model may lie from the exact one. The objective comes last."""

    linear: Floats  # relative to each coefficient
    quadratic: Floats
    absolute: Floats  # of the row's value, anywhere in the box

    @staticmethod
    def none(rows: int) -> "RowErrors":
        return RowErrors(np.zeros(rows + 1), np.zeros(rows + 1), np.zeros(rows + 1))

    @property
    def is_exact(self) -> Flags:
        return self.linear + self.quadratic + self.absolute == 0

    def for_rows(self, rows: int) -> "RowErrors":
        """If a user's component has added or dropped rows, each row gets the largest error of any."""
        if len(self.absolute) == rows + 1:
            return self
        return RowErrors(*(np.append(np.full(rows, part[:-1].max(initial=0.0)), part[-1]) for part in self))

    def merged_into(self, target: Ints) -> "RowErrors":
        """Each row's target gets at least that row's errors."""
        merged = RowErrors(*(part.copy() for part in self))
        for new, old in zip(merged, self, strict=True):
            np.maximum.at(new, target, old)
        return merged

    def with_new_rows(self, relative: Floats, absolute: Floats) -> "RowErrors":
        """Add rows just before the objective."""
        parts = zip(self, (relative, relative, absolute), strict=True)
        return RowErrors(*(np.concatenate((old[:-1], new, old[-1:])) for old, new in parts))


def two_product(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The rounded products, and exactly what rounding took off them (Dekker 1971)."""
    product = one * other
    (a_high, a_low), (b_high, b_low) = _halves(one), _halves(other)
    return product, a_low * b_low - (((product - a_high * b_high) - a_low * b_high) - a_high * b_low)


def two_sum(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The rounded sums, and exactly what rounding took off them (Knuth)."""
    total = one + other
    share = total - one
    return total, (one - (total - share)) + (other - share)


def product_parts(a: Floats, b: Floats, c: Floats) -> Floats:
    """Four numbers a row that add up to `a * b * c` exactly. The first is the largest."""
    high, low = two_product(a, b)
    return np.array((*two_product(high, c), *two_product(low, c))).T


def exact_sum(parts: list[float]) -> float:
    """The sum, rounded once. NaN if it overflows."""
    try:
        return math.fsum(parts)
    except (OverflowError, ValueError):
        return math.nan


def quotient(top: Floats, top_error: Floats, bottom: Floats, relative_error: Floats) -> tuple[Floats, Floats]:
    """`top / bottom` and a bound on its error, given that of `top` and the relative one of `bottom`."""
    value = top / bottom
    product, rest = two_product(value, bottom)
    rounding = ULP * ((product != top) | (rest != 0))
    error = top_error / np.abs(bottom) + (relative_error + rounding) * np.abs(value)
    return value, np.where(np.isfinite(value), error * (1 + 2 * relative_error + 4 * ULP), 0.0)


def outwards(value: Floats, error: Floats, side: int) -> Floats:
    """A lower (`side=-1`) or upper (`side=+1`) bound on a value with that error."""
    return np.where(error > 0, np.nextafter(value + side * error, side * np.inf), value)


def _halves(value: Floats) -> tuple[Floats, Floats]:
    spread = _SPLITTER * value
    high = spread - (spread - value)
    return high, value - high
