"""The cuts on integer rows, against every whole point of small models, in exact arithmetic."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from small_models import INF, model

import esblab
from esblab.benchmarks.hunt import integer_families
from esblab.benchmarks.hunt.trials import make_model
from esblab.cuts import DefaultCuts
from esblab.cuts.integers import Families, IntegerCuts
from esblab.cuts.integers.selection import MOST_PARALLEL
from esblab.engines import Highs, Native
from esblab.heuristics import NoHeuristic
from esblab.presolve import NoPresolve
from esblab.relaxations import McCormick
from esblab.rules import Bisect
from esblab.search.tightening import Tightening

DENSE, SPARSE = Native(), Native(max_columns=0)


def at_root(problem, *switches, engine=DENSE):
    """With nothing else that could move the bound."""
    return esblab.solve(
        problem,
        cuts=DefaultCuts(**{name: name in switches for name in DefaultCuts.switches()}),
        **{"presolve": NoPresolve(), "relaxation": McCormick(), "heuristic": NoHeuristic(), "rule": Bisect()},
        tightening=Tightening(False, False),
        engine=engine,
        node_limit=1,
    )


@pytest.fixture
def rounds(monkeypatch):
    """The cuts of each round, with their lifted problem."""
    found, separate = [], IntegerCuts.separate

    def recorded(self, node):
        if (cuts := separate(self, node)) is not None:
            found.append((cuts, node.lifted))
        return cuts

    monkeypatch.setattr(IntegerCuts, "separate", recorded)
    return found


@pytest.fixture
def whole_points(monkeypatch):
    """Those that the hunt has enumerated for its latest model."""
    points, enumerate_points = [], integer_families.feasible_points

    def recorded(*arguments):
        points[:] = enumerate_points(*arguments)
        return points

    monkeypatch.setattr(integer_families, "feasible_points", recorded)
    return points


@pytest.mark.parametrize(
    ("switch", "family", "engine"),
    [
        *(("rounding", family, DENSE) for family in ("knapsacks", "remainders", "fixed_charges")),
        *(("gomory", family, DENSE) for family in ("knapsacks", "fixed_charges", "integer_products")),
        ("gomory", "remainders", SPARSE),
        ("row_products", "integer_products", DENSE),
    ],
)
def test_no_cut_removes_a_whole_point(rounds, whole_points, switch, family, engine):
    checked = 0
    for seed in range(12):
        rounds.clear()
        at_root(make_model(family, seed).to_problem(), switch, engine=engine)
        for cuts, lifted in rounds[:2] + rounds[2:][-1:]:
            entries = list(zip(cuts.terms.row, cuts.terms.var, map(Fraction, cuts.terms.coef), strict=True))
            checked += len(cuts.lower)
            for x in whole_points:
                z = [*x, *(x[i] * x[j] for i, j in zip(lifted.first, lifted.second, strict=True))]
                totals = Counter()
                for row, column, coef in entries:
                    totals[row] += coef * z[column] if z[column] else 0
                assert all(totals[row] >= side for row, side in enumerate(cuts.lower.tolist()))
    assert checked >= 5


REMAINDER = model(
    lambda a, b, c, s: [s, (50, 12 * a + 20 * b + 28 * c + s, 50)],
    "abc",
    **dict.fromkeys("abcs", (0, 50)),
)
KNAPSACK = model(
    lambda a, b, c: [-a - b - c, (-INF, 5 * a + 6 * b + 7 * c, 10)], "abc", **dict.fromkeys("abc", (0, 1))
)
# Neither row can be rounded, but their sum can.
WEDGE = model(lambda a, b: [-b, (-INF, b - a, 0), (-INF, a + b, 3)], "ab", a=(0, 9), b=(0, 9))
ONE_OF_TWO = model(
    lambda a, b, c: [2 * c + a + b - 3 * a * c - 3 * b * c, (-INF, a + b, 1)],
    "abc",
    **dict.fromkeys("abc", (0, 1)),
)


@pytest.mark.parametrize("engine", [DENSE, SPARSE], ids=["dense", "sparse"])
@pytest.mark.parametrize(
    ("switch", "problem", "without", "optimum"),
    [
        ("rounding", REMAINDER, 0, 2),
        ("rounding", KNAPSACK, -11 / 6, -1),
        ("gomory", WEDGE, -1.5, -1),
        ("row_products", ONE_OF_TWO, -1, 0),
    ],
)
def test_each_family_closes_a_root_that_is_open_without_it(switch, problem, without, optimum, engine):
    assert at_root(problem, engine=engine).bound == pytest.approx(without, abs=1e-6)
    assert optimum - 1e-3 < at_root(problem, switch, engine=engine).bound <= optimum


def test_an_engine_without_a_tableau_still_gets_the_other_cuts():
    assert at_root(KNAPSACK, *Families._fields, engine=Highs()).bound == pytest.approx(-1, abs=1e-3)


def test_no_two_cuts_of_a_round_are_nearly_parallel(rounds):
    for seed in range(10):
        at_root(make_model("knapsacks", seed).to_problem(), *Families._fields)
    assert max(len(cuts.lower) for cuts, _ in rounds) > 2
    for cuts, lifted in rounds:
        rows = np.zeros((len(cuts.lower), lifted.num_columns))
        rows[cuts.terms.row, cuts.terms.var] = cuts.terms.coef
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        assert np.triu(rows @ rows.T, 1).max() <= MOST_PARALLEL + 1e-9
