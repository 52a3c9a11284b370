"""The cuts that an LP holds. Each keeps its place for as long as it stays, so a stored basis can name it."""

import numpy as np

from esblab.model.arrays import Flags, Floats, Ints, distinct, sum_by
from esblab.model.terms import LinearTerms, Rows
from esblab.relaxations.lifted import Lifted

TIGHT_CUT = 1e-6  # of a cut's terms: with less slack it counts as tight


class CutPool:
    """Row k is `terms >= sides[k]`. A place that is free, or whose cut does not hold here, has no side."""

    def __init__(self, lifted: Lifted) -> None:
        self._lifted = lifted
        self.terms = LinearTerms.of()
        self._lower, self._age = np.zeros(0), np.zeros(0, np.int64)
        self._holds, self.num_added = np.zeros(0, bool), 0
        # Where each local cut holds: a place, a variable and its interval.
        self._domains = np.zeros((4, 0))

    def __len__(self) -> int:
        return int(np.isfinite(self._lower).sum())

    @property
    def sides(self) -> Floats:
        return np.where(self._holds, self._lower, -np.inf)

    def global_cuts(self, columns: int) -> Rows:
        """Those that hold everywhere, and have only the first so many columns."""
        is_chosen = np.isfinite(self._lower)
        is_chosen[self._domains[0].astype(np.int64)] = False
        is_chosen[self.terms.row[self.terms.var >= columns]] = False
        terms, lower = self.terms.where(is_chosen[self.terms.row]), self._lower[is_chosen]
        return Rows(
            terms._replace(row=(is_chosen.cumsum() - 1)[terms.row]), lower, np.full(len(lower), np.inf)
        )

    def add(self, terms: LinearTerms, lower: Floats, box: tuple[Floats, Floats] | None) -> None:
        """Take cuts that hold at the present node."""
        free = np.isinf(self._lower).nonzero()[0][: len(lower)]
        extra, self.num_added = len(lower) - len(free), self.num_added + len(lower)
        places = np.append(free, len(self._lower) + np.arange(extra))
        self._lower, self._age = np.pad(self._lower, (0, extra)), np.pad(self._age, (0, extra))
        self._holds = np.pad(self._holds, (0, extra))
        # Powers of two scale without rounding.
        largest = np.zeros(len(lower))
        np.maximum.at(largest, terms.row, np.abs(terms.coef))
        factor = np.exp2(1.0 - np.frexp(largest)[1].clip(-100, 100))
        self._lower[places], self._age[places], self._holds[places] = lower * factor, 0, True
        added = LinearTerms(places[terms.row], terms.var, terms.coef * factor[terms.row])
        merged = [np.concatenate(parts) for parts in zip(self.terms, added, strict=True)]
        order = merged[0].argsort(kind="stable")
        self.terms = LinearTerms(*(part[order] for part in merged))
        if box is not None:
            owners, variables = self._variables_of(added)
            self._domains = np.hstack(
                (self._domains, (owners, variables, box[0][variables], box[1][variables]))
            )

    def move_to(self, lower: Floats, upper: Floats) -> bool:
        """Switch on the cuts that hold on a box, and the others off. True if that has changed anything."""
        owners, variables = self._domains[:2].astype(np.int64)
        holds = np.isfinite(self._lower)
        holds[owners[(lower[variables] < self._domains[2]) | (upper[variables] > self._domains[3])]] = False
        has_changed, self._holds = bool((holds != self._holds).any()), holds
        return has_changed

    def grow_older(self, point: Floats) -> None:
        """A cut that is tight at an LP's optimum is new again."""
        values = self.terms.coef * point[self.terms.var]
        activity, size = (sum_by(self.terms.row, each, len(self._age)) for each in (values, np.abs(values)))
        self._age = np.where(activity - self.sides <= TIGHT_CUT * (size + 1e-2), 0, self._age + 1)

    def drop_older_than(self, age: int) -> bool:
        is_dropped: Flags = (self._age > age) & np.isfinite(self._lower)
        if not is_dropped.any():
            return False
        self._lower[is_dropped], self._holds[is_dropped] = -np.inf, False
        self.terms = self.terms.where(~is_dropped[self.terms.row])
        self._domains = self._domains[:, ~is_dropped[self._domains[0].astype(np.int64)]]
        return True

    def _variables_of(self, terms: LinearTerms) -> tuple[Ints, Ints]:
        lifted, size = self._lifted, self._lifted.num_variables
        plain, (row, column, _) = terms.where(terms.var < size), terms.where(terms.var >= size)
        variables = np.concatenate((plain.var, lifted.first[column - size], lifted.second[column - size]))
        return np.divmod(distinct(np.concatenate((plain.row, row, row)) * size + variables), size)
