"""Permutations and reflections that map a problem onto itself, and rows that keep one of each set of images.

A variable is measured from the centre of its interval, so a reflection is a change of sign. A *literal* is a
variable with a sign: `2 * var` stands for the centred variable, and `2 * var + 1` for its negative.
"""

from esblab.presolve.symmetry.breaking import Ordering, find_ordering, with_ordering

__all__ = ["Ordering", "find_ordering", "with_ordering"]
