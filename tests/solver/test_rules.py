import math
from types import SimpleNamespace

import numpy as np
import pytest
from random_models import PLAIN, assert_solved

import esblab
from esblab.instances import Haverly, RandomBilinear
from esblab.model.terms import LinearTerms
from esblab.rules import Balance, Basic, Bisect, Branch, Esb, ReliabilityEsb
from esblab.rules.shortlist import Shortlister
from esblab.search.tightening import Tightening

LEFT_CURVE = {0.25: 7.8, 0.3125: 5.5, 0.375: 4, 0.5: 2.5, 0.5625: 2, 1: 0}
RIGHT_CURVE = {0: 0, 0.3125: 1, 0.375: 1.5, 0.5: 3, 0.5625: 4.5, 0.625: 6.2, 0.75: 7.5}


class FigureNode:
    """One variable on [0, 1], with the curves of the paper's figure."""

    candidates, integer, point, bound, cutoff = (0,), (False,), (0.9,), 0.0, 6.0

    def __init__(self):
        self.low, self.high, self.left, self.right = 0.0, 1.0, {}, {}

    def interval(self, var):
        return self.low, self.high

    def can_split(self, var, at):
        return self.low < at < self.high

    def probe_left(self, var, at):
        return self.left.setdefault(at, np.interp(at, list(LEFT_CURVE), list(LEFT_CURVE.values())))

    def probe_right(self, var, at):
        return self.right.setdefault(at, np.interp(at, list(RIGHT_CURVE), list(RIGHT_CURVE.values())))

    def raise_lower(self, var, at):
        self.low = at

    def reduce_upper(self, var, at):
        self.high = at


def test_esb_visits_the_points_of_the_papers_figure():
    node = FigureNode()
    branch = Esb(iter_max=4).choose(node)
    assert list(node.left) == [0.5, 0.25, 0.375, 0.3125, 0.5625]
    assert list(node.right) == [0.5, 0.75, 0.625, 0.5625, 0.375, 0.3125]
    assert (node.low, node.high) == (0.25, 0.625)
    assert branch == Branch(0, 0.5625)  # 2 * 4.5 is the largest product


def test_esb_without_tightening_leaves_the_box():
    node = FigureNode()
    assert Esb(tighten=False).choose(node) == Branch(0, 0.625)
    assert (node.low, node.high) == (0.0, 1.0)


def test_esb_without_its_point_branches_at_basics_in_the_tightened_box():
    assert Esb(search_point=False).choose(FigureNode()) == Branch(0, 0.25 * 0.625 + 0.75 * 0.4375)


def test_basic_probes_one_blended_point():
    node = FigureNode()
    assert Basic().choose(node) == Branch(0, pytest.approx(0.6))
    assert (len(node.left), len(node.right), node.low, node.high) == (1, 1, 0.0, 1.0)


@pytest.mark.parametrize(
    ("error", "expected"), [(0.3, Branch(1, 3 - 0.3 / 1.25)), (-0.3, Branch(1, 3 - 0.3 / 1.75))]
)
def test_balance_takes_the_factor_with_the_largest_shift(error, expected):
    node = SimpleNamespace(
        names=("x", "y"),
        integer=np.zeros(2, bool),
        first=np.array([0]),
        second=np.array([1]),
        lower=np.zeros(3),
        upper=np.array([1.0, 5.0, 5.0]),
        point=np.array([0.75, 3.0, 2.25 + error]),
        product_errors=np.array([error]),
        can_split=lambda var, at: True,
    )
    assert Balance().choose(node) == expected


def rule_from(choose):
    return SimpleNamespace(choose=choose)


def test_integer_variables_are_probed_at_integer_points():
    builder = esblab.ProblemBuilder()
    builder.add_variable("n", 0, 10, integer=True)
    builder.add_linear(builder.add_constraint("most", upper=13), 0, 2.0)
    builder.add_linear(-1, 0, -1.0)
    seen = []

    def choose(node):
        seen.append((node.probe_left(0, 4.7), node.probe_right(0, 6.2)))

    assert esblab.solve(builder.build(), rule=rule_from(choose), **PLAIN).objective == -6
    assert seen[0] == (pytest.approx(-4), math.inf)


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda node: node.raise_lower(node.candidates[0], node.upper[node.candidates[0]]), "not cut off"),
        (lambda node: Branch(10**6, 0.5), "named variable 1000000"),
        (lambda node: node.probe_left(-1, 0.5), "named variable -1"),
        (lambda node: node.probe_right(0, math.nan), "nan"),
        (lambda node: "x", "must return Branch"),
    ],
)
def test_a_rule_cannot_make_the_search_wrong(choose, message):
    with pytest.raises(esblab.EsblabError, match=message):
        esblab.solve(Haverly().load(), rule=rule_from(choose), **PLAIN)


@pytest.mark.parametrize("choose", [lambda node: None, lambda node: Branch(0, node.lower[0])])
def test_a_rule_without_a_usable_point_is_replaced_by_bisection(choose):
    result = esblab.solve(Haverly().load(), rule=rule_from(choose), **PLAIN)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-600, rel=1e-3))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Esb(iter_max=0),
        lambda: Esb(eps=0),
        lambda: Basic(weight=2),
        lambda: ReliabilityEsb(lookahead=0),
    ],
)
def test_rules_check_their_parameters(make):
    with pytest.raises(esblab.EsblabError, match="must be"):
        make()


def test_a_tightening_of_ones_own_runs_before_the_rule():
    class Halving(Tightening):
        def at_node(self, node):
            for var in node.candidates:
                middle = sum(node.interval(var)) / 2
                if node.probe_left(var, middle) >= node.cutoff:
                    node.raise_lower(var, middle)
                elif node.probe_right(var, middle) >= node.cutoff:
                    node.reduce_upper(var, middle)

    problem = RandomBilinear(seed=1).load()
    plain, halved = (
        esblab.solve(problem, rule=Bisect(), tightening=kind(False, False)) for kind in (Tightening, Halving)
    )
    assert_solved(problem, halved, plain.objective)
    assert halved.nodes < plain.nodes / 2


def test_the_shortlist_follows_the_duals_and_not_the_violations():
    """Variable 0 is in every product, and only the product with variable 5 is in a row that has a dual."""
    size = 20
    node = SimpleNamespace(
        names=[""] * size,
        candidates=list(range(size)),
        first=np.zeros(size - 1, int),
        second=np.arange(1, size),
        lower=np.zeros(2 * size - 1),
        upper=np.ones(2 * size - 1),
        cost=np.zeros(2 * size - 1),
        rows=LinearTerms.of([0, 1], [size + 4, size + 18], [2.0, 1.0]),
        duals=np.array([-0.5, 0.0]),
        product_errors=np.linspace(0.01, 0.2, size - 1),
        violation=np.linspace(0, 1, size),
    )
    chosen, weighed = Shortlister(node).choose(node)
    assert chosen == [0, 1, 2, 5, 19, 18] and weighed[5] > 4 * weighed[19] > 0
