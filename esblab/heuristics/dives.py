"""Starting dives: whose turn it is, how much work it gets, and what it learns from the tree."""

import numpy as np

from esblab.heuristics import roundings
from esblab.heuristics.base import Context
from esblab.heuristics.diving import Dive
from esblab.heuristics.lp_search import LpSearch
from esblab.model.arrays import Floats
from esblab.model.terms import Rows
from esblab.rules.base import Node
from esblab.rules.pseudocosts import Pseudocosts

NUM_ROUNDINGS = 5
NOISE = 0.3  # of a unit, in a dive's choices
LPS_PER_INTEGER = 2  # a dive's work, in the tree's LPs
LONGEST_DIVE = 500_000  # counted microseconds
FEWEST_LPS = 30  # before the tree's tell what one costs
NEW_CUTS = 1.2  # the tree's cuts are taken over once their count has grown by this factor


class Dives:
    def __init__(self, context: Context, search: LpSearch, random: np.random.Generator) -> None:
        self._context, self._search, self._random = context, search, random
        self._pseudocosts: Pseudocosts | None = None
        self._num_integers = int(context.problem.integer.sum())
        self._turns = self._cuts_seen = 0
        self._work = 0.0
        self.cuts: Rows | None = None  # the tree's

    def learn_from(self, node: Node) -> None:
        self._pseudocosts, tree, lp = node.pseudocosts, self._context.search_lp, self._search.lp
        if tree.lp_solves > FEWEST_LPS:
            self._work = min(LPS_PER_INTEGER * self._num_integers * tree.work / tree.lp_solves, LONGEST_DIVE)
        else:
            self._work = LONGEST_DIVE / 5
        if tree.cuts is not None and tree.cuts.num_added > NEW_CUTS * self._cuts_seen:
            self._cuts_seen, self.cuts = tree.cuts.num_added, tree.cuts.global_cuts(lp.lifted.num_columns)
            lp.add_cuts(self.cuts.terms, self.cuts.lower, None, age=-1)

    def start(self, low: Floats, high: Floats, extra_work: float) -> Dive:
        search = self._search
        box = search.with_products(low, high)
        return Dive(self._context, search.lp, box, self._next_rounding(), self._work + extra_work)

    def _next_rounding(self) -> roundings.Rounding:
        """They take turns. Later ones have noise, so that a dive on the same box goes another way."""
        best, lifted = self._context.best_point, self._search.lp.lifted
        turn, self._turns = self._turns, self._turns + 1
        noise = self._random.random(lifted.num_columns) * (NOISE if turn >= NUM_ROUNDINGS else 0.0)
        match turn % NUM_ROUNDINGS:
            case 1:
                return roundings.upwards(noise)
            case 2 if self._pseudocosts:
                return roundings.by_pseudocosts(self._pseudocosts, noise)
            case 3 if best is not None:
                return roundings.towards(best, noise)
            case 4:
                return roundings.by_locks(lifted, noise)
        return roundings.nearest
