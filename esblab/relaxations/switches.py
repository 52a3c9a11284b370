"""Variables that a row of two terms holds at zero while a binary is off."""

import numpy as np

from esblab.model.arrays import Floats, Ints, has_any
from esblab.relaxations.lifted import Lifted


def held_at_zero(lifted: Lifted, lower: Floats, upper: Floats) -> Ints:
    """Three rows: the variable, the binary, and the binary's value at which the variable is zero."""
    is_binary = lifted.integer & (lower == 0) & (upper == 1)
    if not has_any(is_binary):
        return np.zeros((3, 0), np.int64)
    terms, errors = lifted.terms, lifted.row_errors
    is_usable = (np.bincount(terms.row, minlength=len(errors.absolute)) == 2) & (errors.absolute == 0)
    row, var, coef = terms.where(is_usable[terms.row])
    partner = np.arange(len(row)) ^ 1
    is_pair = ~is_binary[var] & is_binary[var[partner]]
    row, var, coef, binary, weight = (part[is_pair] for part in (row, var, coef, var[partner], coef[partner]))
    keys, found = var * lifted.num_columns + binary, []
    for off in (0, 1):
        # With the binary at `off`, each side of the row may hold the variable on one side of zero.
        is_exact = (off == 0) | (np.maximum(errors.linear, errors.quadratic)[row] == 0)
        caps = is_exact & (lifted.row_upper[row] <= off * weight)
        floors = is_exact & (lifted.row_lower[row] >= off * weight)
        never_above = np.isin(keys, keys[np.where(coef > 0, caps, floors)]) | (upper[var] <= 0)
        never_below = np.isin(keys, keys[np.where(coef > 0, floors, caps)]) | (lower[var] >= 0)
        found.append(np.stack((var, binary, np.full(len(var), off)))[:, never_above & never_below])
    return np.unique(np.hstack(found), axis=1)
