"""The constraints that meet in an LP's optimum, written out as rows for the separators."""

from typing import NamedTuple

import numpy as np

from esblab.kernel.rows import IMPLIED
from esblab.kernel.state import State
from esblab.model.arrays import Floats, Ints
from esblab.model.rounding import ULP
from esblab.model.terms import LinearTerms, Rows
from esblab.relaxations.cut_node import TableauRows

NEGLIGIBLE_WEIGHT = 1e-11  # any weights give a valid sum


class Slots(NamedTuple):
    """Active constraints, as `kernel/state.py` names them."""

    ids: Ints
    kinds: Ints
    a: Floats
    b: Floats
    signs: Floats  # positive at a lower side


def written_out(state: State, slots: Slots) -> Rows:
    """A slot that holds no valid row gets no sides."""
    arrays, ids = state.arrays, slots.ids
    starts = arrays["start"][ids]
    lengths = arrays["start"][ids + 1] - starts
    firsts, row = lengths.cumsum() - lengths, np.arange(len(ids)).repeat(lengths)
    entries = np.arange(len(row)) + (starts - firsts)[row]
    coef, lower, upper = arrays["value"][entries], arrays["row_lower"][ids], arrays["row_upper"][ids]
    at = ((ids >= state.num_columns) & (ids < state.first_linear)).nonzero()[0]
    a, b, link = slots.a[at], slots.b[at], ids[at] - state.first_link
    is_plain = link >= 0  # a link without a scale, which has `a` as its side
    if is_plain.any():
        is_plain[is_plain] = arrays["link_is_scaled"][link[is_plain]] == 0
    coef[firsts[at] + 1], coef[firsts[at] + 2] = -b, np.where(is_plain, 0.0, -a)
    side = np.where(link < 0, -a * b, a * is_plain)
    doubt = np.where(slots.kinds[at] < IMPLIED, 2 * ULP * np.abs(side), np.inf)
    lower[at] = np.where(slots.signs[at] > 0, side - doubt, -np.inf)
    upper[at] = np.where(slots.signs[at] < 0, side + doubt, np.inf)
    # A square names its variable twice. Adding the two up could round.
    return Rows(LinearTerms(row, arrays["index"][entries], coef).where(coef != 0), lower, upper)


def as_tableau_rows(state: State, slots: Slots, weights: Floats) -> TableauRows:
    """`weights` has a column for each slot. A bound needs none, since its column stays in the sum."""
    ids, num_rows = slots.ids, state.num_ids - 1 - state.first_linear
    is_own = (ids >= state.first_linear) & (ids < state.num_ids - 1)
    is_further = (ids >= state.num_columns) & ~is_own
    place = np.where(is_own, ids - state.first_linear, num_rows + is_further.cumsum() - 1)
    which, slot = ((np.abs(weights) > NEGLIGIBLE_WEIGHT) & (is_own | is_further)).nonzero()
    further = written_out(state, Slots._make(part[is_further] for part in slots))
    return TableauRows(further, LinearTerms(which.copy(), place[slot], weights[which, slot]))
