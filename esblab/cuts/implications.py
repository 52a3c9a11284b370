"""Implications of binary variables: a row is lifted by a literal that leaves it slack.

Propagation shows the box that is left where a binary has one value. If `a z <= side` cannot pass `most` on
that box, then `a z + (side - most) * literal <= side` holds everywhere. On a bound that is an implied-bound
cut, on a row with a big-M it shrinks that, and on a function's tangent it is the perspective cut.
"""

import numpy as np

from esblab.cuts.base import CutNode, Cuts
from esblab.kernel.envelopes import OVER, UNDER
from esblab.kernel.functions import LinkDerivatives
from esblab.kernel.links import lines_near
from esblab.kernel.propagator import Propagator
from esblab.model.arrays import Floats, Ints, sum_by
from esblab.model.links import NO_SCALE
from esblab.model.rounding import ULP
from esblab.model.terms import LinearTerms

MOST_ENTRIES = 20_000_000  # literals times terms
WORK_PER_ENTRY = 0.02  # counted microseconds
LEAST_VIOLATION = 1e-4  # of a cut's terms
LARGEST_GAIN = 1e6  # of a row's largest coefficient. A larger one would only be another big-M.
SWITCHED_OFF = 1e-6  # of an argument's magnitude: an interval that narrow counts as one point


class Implications:
    name = "implication cuts"

    @staticmethod
    def of(root: CutNode) -> "Implications | None":
        lifted, (lower, upper) = root.lifted, root.root_box
        if lifted.links is None:
            return None
        binaries = (lifted.integer & (lower == 0) & (upper == 1))[: lifted.num_variables].nonzero()[0]
        entries = 4 * len(binaries) * (len(lifted.terms.coef) + lifted.num_columns)
        return Implications(root, binaries) if 0 < entries <= MOST_ENTRIES else None

    def __init__(self, root: CutNode, binaries: Ints) -> None:
        # Literal k is 1 where `binary[k]` has the value `value[k]`.
        self._binary, self._value = binaries.repeat(2), np.tile([0.0, 1.0], len(binaries))
        self._box = Propagator(root.lifted)
        self._is_prepared = False

    def separate(self, node: CutNode) -> Cuts | None:
        literals = np.abs(node.point[self._binary] + self._value - 1)
        if not (np.minimum(literals, 1 - literals) > LEAST_VIOLATION).any():
            return None
        if not self._is_prepared:
            self._prepare(node)
        node.work += 200 + 0.05 * (len(self._row) + len(self._terms.coef))
        parts = [self._of_rows(node, literals)]
        parts += [self._of_links(node, literals, sign) for sign in self._switched_sides]
        starts = np.cumsum([0, *(len(sides) for _, sides, _, _ in parts)])
        if not starts[-1]:
            return None
        shifted = (
            terms._replace(row=terms.row + start) for (terms, *_), start in zip(parts, starts, strict=False)
        )
        row, var, coef = map(np.concatenate, zip(*shifted, strict=True))
        sides, literal, gain = map(np.concatenate, list(zip(*parts, strict=True))[1:])
        # The literal is `1 - b` or `b`. Its coefficient is rounded when it is added to the row's own.
        sides = sides - gain * (1 - self._value[literal])
        sides += 4 * ULP * (np.abs(sides) + gain + sum_by(row, np.abs(coef), len(sides)))
        own = np.arange(len(sides)), self._binary[literal], gain * (2 * self._value[literal] - 1)
        return Cuts(
            LinearTerms.of(np.append(row, own[0]), np.append(var, own[1]), -np.append(coef, own[2])), -sides
        )

    def _prepare(self, node: CutNode) -> None:
        """Probe each literal, and list the pairs of a row and a literal that leaves it slack."""
        box, count = self._box, len(self._binary)
        self._lower, self._upper = np.empty((2, count, node.lifted.num_columns))
        for literal, (var, value) in enumerate(zip(self._binary.tolist(), self._value.tolist(), strict=True)):
            node.clock.check()
            box.lower[:], box.upper[:] = node.root_box
            box.lower[var] = box.upper[var] = value
            if not box.tighten(propagate=True):  # the literal is never 1, so any box will do
                box.lower[var] = box.upper[var] = 1 - value
            self._lower[literal], self._upper[literal] = box.lower, box.upper
        box.state.arrays["lower"][:], box.state.arrays["upper"][:] = node.root_box
        terms, sides = self._terms, self._sides = _one_sided_rows(node)
        gains = sides - self._most(terms, np.arange(count)[:, None])
        largest = np.maximum.reduceat(np.abs(terms.coef), _starts(terms))
        self._literal, self._row = ((gains > 1e-6 * largest) & (gains < LARGEST_GAIN * largest)).nonzero()
        self._gain, self._is_prepared = gains[self._literal, self._row], True
        links = node.lifted.links
        assert links
        low, high = self._lower[:, links.argument], self._upper[:, links.argument]
        self._is_off = (high - low <= SWITCHED_OFF * (1 + np.abs(low))) & (links.scale == NO_SCALE)
        self._derivatives = LinkDerivatives(links)
        sides_of_links = (UNDER, links.under), (OVER, links.over)
        self._switched_sides = [sign for sign, has_side in sides_of_links if (self._is_off & has_side).any()]
        node.work += WORK_PER_ENTRY * count * len(terms.coef)

    def _most(self, terms: LinearTerms, literals: Ints) -> Floats:
        """An upper bound on each row, on the box of the literal that each term names."""
        ends = np.where(terms.coef > 0, self._upper[literals, terms.var], self._lower[literals, terms.var])
        values, starts = np.where(terms.coef != 0, terms.coef * ends, 0.0), _starts(terms)
        rounding = ULP * (np.bincount(terms.row) + 4) * np.add.reduceat(np.abs(values), starts, -1)
        return np.add.reduceat(values, starts, -1) + rounding

    def _of_rows(self, node: CutNode, literals: Floats) -> tuple[LinearTerms, Floats, Ints, Floats]:
        terms, sides = self._terms, self._sides
        values = terms.coef * node.point[terms.var]
        excess, size = (
            sum_by(terms.row, values, len(sides)) - sides,
            sum_by(terms.row, np.abs(values), len(sides)),
        )
        violation = excess[self._row] + self._gain * literals[self._literal]
        violated = (violation > LEAST_VIOLATION * (size[self._row] + self._gain)).nonzero()[0]
        violated = violated[(-violation[violated]).argsort(kind="stable")]
        rows, best = np.unique(self._row[violated], return_index=True)
        chosen = terms.where(np.isin(terms.row, rows))
        pairs = violated[best]
        return (
            chosen._replace(row=rows.searchsorted(chosen.row)),
            sides[rows],
            self._literal[pairs],
            self._gain[pairs],
        )

    def _of_links(
        self, node: CutNode, literals: Floats, sign: float
    ) -> tuple[LinearTerms, Floats, Ints, Floats]:
        """The best tangent is that at the point which the argument has where it is switched on."""
        links, point = node.lifted.links, node.point
        assert links
        weights = self._is_off * (literals * (literals < 1))[:, None]
        literal, each = weights.argmax(0), np.arange(len(links.kind))
        off, share = self._lower[literal, links.argument], weights[literal, each]
        place = point.copy()
        place[links.argument] = np.where(share > 0, off + (point[links.argument] - off) / (1 - share), 0.0)
        place = place.clip(*node.root_box)
        place[links.result] = np.nan_to_num(self._derivatives.at(place)[0])
        a, b, _ = lines_near(self._box.state, sign, place)
        link = ((share > 0) & ~np.isnan(a)).nonzero()[0]
        variables = np.stack((links.result, links.argument), 1)[link]
        coefs, sides = sign * np.stack((np.full(len(a), -1.0), b), 1)[link], -sign * a[link]
        if not len(link):
            return LinearTerms.of(), sides, link, sides
        terms = LinearTerms(np.arange(len(link)).repeat(2), variables.ravel(), coefs.ravel())
        gain, values = sides - self._most(terms, literal[link].repeat(2)), coefs * point[variables]
        is_cut = values.sum(1) - sides + gain * share[link] > LEAST_VIOLATION * (np.abs(values).sum(1) + gain)
        is_cut &= (gain > 0) & (gain < LARGEST_GAIN * np.abs(coefs).max(1))
        terms = LinearTerms(
            np.arange(is_cut.sum()).repeat(2), variables[is_cut].ravel(), coefs[is_cut].ravel()
        )
        return terms, sides[is_cut], literal[link][is_cut], gain[is_cut]


def _starts(terms: LinearTerms) -> Ints:
    return np.flatnonzero(np.diff(terms.row, prepend=-1))


def _one_sided_rows(node: CutNode) -> tuple[LinearTerms, Floats]:
    """Each finite side of a row or of a variable, as `terms <= side`. A side includes its row's errors."""
    ((row, var, coef), row_lower, row_upper), (lower, upper) = node.safe_rows, node.root_box
    count, size = len(row_lower), node.lifted.num_variables
    empty = np.where(np.bincount(row, minlength=count) == 0, np.inf, 0.0)
    sides = np.concatenate((row_upper + empty, upper[:size], empty - row_lower, -lower[:size]))
    row, var = np.append(row, count + np.arange(size)), np.append(var, np.arange(size))
    coef, is_finite = np.append(coef, np.ones(size)), np.isfinite(sides)
    both = LinearTerms(np.append(row, row + count + size), np.tile(var, 2), np.append(coef, -coef))
    both, sides = both.where(is_finite[both.row]), sides[is_finite]
    return both._replace(row=(is_finite.cumsum() - 1)[both.row]), sides + ULP * np.abs(sides)
