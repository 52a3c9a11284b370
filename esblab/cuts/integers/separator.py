"""One separator for all the families, so that the best cuts of any are chosen."""

from typing import NamedTuple

import numpy as np

from esblab.cuts.base import CutNode, Cuts
from esblab.cuts.integers.aggregation import cut_from_paths, cut_from_tableau, find_nearest_bounds
from esblab.cuts.integers.products import NO_PRODUCT, cut_from_products
from esblab.cuts.integers.rows import builder_for, move_to
from esblab.cuts.integers.selection import select_cuts
from esblab.cuts.integers.workspace import Builder
from esblab.model.arrays import Ints, has_any
from esblab.model.effort import Allowance
from esblab.model.terms import LinearTerms
from esblab.relaxations import Lifted

FRACTIONAL = 0.01
TIGHT = 0.1  # of a row's norm: a path starts at a row with less slack
TABLEAU_ROWS = 50
MOST_CHOSEN = 100
LONGEST_CUT = Allowance(40, 0.05)  # entries, beside the columns
OPERATIONS = Allowance(200_000, 200, most=10_000_000)  # of a family in one round, beside the rows' entries
WORK_PER_OPERATION = 0.004  # counted microseconds


class Families(NamedTuple):
    rounding: bool = True
    gomory: bool = True
    row_products: bool = True


class IntegerCuts:
    name = "integer cuts"

    @staticmethod
    def of(root: CutNode, families: Families) -> "IntegerCuts | None":
        applies = any(families) and has_any(root.lifted.integer) and len(root.lifted.row_lower)
        return IntegerCuts(families) if applies else None

    def __init__(self, families: Families) -> None:
        self._families = families

    def separate(self, node: CutNode) -> Cuts | None:
        lifted, families = node.lifted, self._families
        fractions = (np.abs(node.point - np.rint(node.point)) * lifted.integer)[: lifted.num_variables]
        if node.depth or fractions.max() < FRACTIONAL:
            return None
        wanted = (-fractions).argsort(kind="stable")[: min(TABLEAU_ROWS, (fractions >= FRACTIONAL).sum())]
        tableau = node.tableau_rows(wanted if families.gomory else wanted[:0])
        rows = node.safe_rows if tableau is None else node.safe_rows.followed_by(tableau.further_rows)
        builder = builder_for(node, rows)
        builder.longest_cut = int(LONGEST_CUT.beside(lifted.num_columns))
        move_to(builder, rows.terms, node.point)
        allowed = int(OPERATIONS.beside(len(rows.terms.row)))
        if families.rounding:
            builder.most_operations = builder.operations + allowed
            find_nearest_bounds.run(builder)
            cut_from_paths.run(builder, _tight_rows(builder, len(lifted.row_lower), node.round))
        if families.row_products:
            builder.most_operations = builder.operations + allowed
            cut_from_products.run(builder, *_products_with_integers(lifted), np.full(builder.one, NO_PRODUCT))
        if tableau is not None:
            builder.most_operations = builder.operations + allowed
            which, row, weight = tableau.weights
            cut_from_tableau.run(builder, which.searchsorted(np.arange(len(wanted) + 1)), row, weight)
        cuts = _chosen_cuts(builder)
        node.work += 400 + 0.1 * len(rows.terms.row) + WORK_PER_OPERATION * builder.operations
        return cuts


def _tight_rows(builder: Builder, count: int, round_number: int) -> Ints:
    """Each round begins elsewhere, in case the work does not last for all."""
    of_rows = slice(builder.num_columns, builder.num_columns + count)
    point, lower, upper, norm = (
        builder.arrays[name][of_rows] for name in ("point", "lower", "upper", "norm")
    )
    rows = (np.minimum(point - lower, upper - point) <= TIGHT * norm + 1e-6).nonzero()[0]
    return np.roll(rows, int(0.382 * round_number * len(rows)))


def _products_with_integers(lifted: Lifted) -> Ints:
    """Three rows: a factor, its partner and their product's column. They are sorted by the first."""
    first, second, columns = lifted.first, lifted.second, np.arange(lifted.num_variables, lifted.num_columns)
    pairs = np.hstack(((first, second, columns), (second, first, columns)))
    pairs = pairs[:, lifted.integer[pairs[0]] | lifted.integer[pairs[1]]]
    return np.ascontiguousarray(pairs[:, pairs[0].argsort(kind="stable")])


def _chosen_cuts(builder: Builder) -> Cuts | None:
    arrays, count = builder.arrays, builder.num_cuts
    if not count:
        return None
    order = (-arrays["efficacy"][:count]).argsort(kind="stable")
    chosen = order[: select_cuts.run(builder, order, MOST_CHOSEN, 1000 + 2 * builder.num_columns)]
    place, starts = np.full(count, -1), arrays["cut_start"][: count + 1]
    place[chosen] = np.arange(len(chosen))
    entries = slice(starts[-1])
    terms = LinearTerms(
        place.repeat(np.diff(starts)), arrays["cut_index"][entries], -arrays["cut_value"][entries]
    )
    return Cuts(terms.where(terms.row >= 0), -arrays["cut_side"][chosen])
