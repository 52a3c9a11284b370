"""Branching on integer variables, and finding a first solution."""

import csv
import math
from dataclasses import fields

import numpy as np
import pyomo.environ as pyo
import pytest
from small_models import INF, model

import esblab
from esblab.benchmarks.hunt.trials import make_model
from esblab.cuts import NoCuts
from esblab.heuristics import Auto, NoHeuristic
from esblab.model import ParameterError, Status
from esblab.model.clock import Stop
from esblab.rules import ReliabilityEsb
from esblab.rules.pseudocosts import Move, Pseudocosts
from esblab.search import set_up
from esblab.search.events import NewIncumbent
from esblab.selectors import BestBound


def knapsack(size=24):
    random = np.random.default_rng(0)
    weights = random.integers(10, 60, (4, size))
    worth = weights.sum(0) + random.integers(0, 40, size)
    return model(
        lambda *x: [
            -sum(map(math.prod, zip(x, worth.tolist(), strict=True))),
            *(
                (-INF, sum(map(math.prod, zip(x, row, strict=True))), sum(row) // 2)
                for row in weights.tolist()
            ),
        ],
        names := [f"x{var}" for var in range(size)],
        **dict.fromkeys(names, (0, 1)),
    )


def test_a_pseudocost_is_the_mean_gain_for_each_unit():
    costs = Pseudocosts(3)
    costs.record(Move(var=0, side=1, distance=0.5, bound=10), 11, math.inf)
    costs.record(Move(var=0, side=1, distance=0.25, bound=10), math.inf, 11)
    costs.record(Move(var=1, side=0, distance=0.5, bound=10), 10.5, math.inf)
    costs.record(Move(var=1, side=1, distance=0.5, bound=10), math.inf, math.inf)
    assert costs.of(np.arange(3)).tolist() == [[2, 1, 2], [3, 2, 2]]
    assert [costs.fewest_tries(var) for var in range(3)] == [0, 1, 0]


def test_pseudocosts_take_fewer_lps_for_each_node():
    probed, learned = (
        esblab.solve(
            knapsack(), rule=ReliabilityEsb(pseudocosts=each), cuts=NoCuts(), heuristic=NoHeuristic()
        )
        for each in (False, True)
    )
    assert learned.status == probed.status == "optimal"
    assert learned.objective == pytest.approx(probed.objective, rel=1e-3)
    assert learned.lp_solves / learned.nodes < 0.7 * probed.lp_solves / probed.nodes


def test_a_dive_may_not_climb_more_than_the_whole_gap():
    assert BestBound().dives_on_integers(4, 0, 10) and not BestBound().dives_on_integers(6, 0, 10)
    assert not BestBound(integer_reach=0).dives_on_integers(1, 0, math.inf)
    with pytest.raises(ParameterError, match="integer_reach"):
        BestBound(integer_reach=2)


def first_incumbent(problem, switch):
    """With one search alone, which does not wait for the root LP."""
    events, names = [], {field.name for field in fields(Auto)} - {"large_from"}
    heuristic = Auto(**{name: name == switch for name in names}, large_from=0)
    esblab.solve(problem, heuristic=heuristic, listeners=[events.append], node_limit=1)
    return next(event for event in events if isinstance(event, NewIncumbent))


@pytest.mark.parametrize(("least", "most", "value"), [(-1, 1, 0), (6, INF, -16), (-INF, -3, -4)])
def test_zero_and_both_corners_are_tried(least, most, value):
    problem = model(
        lambda x, y, z: [x * y - 4 * y * z - z * z, (least, x + y + z, most)], **dict.fromkeys("xyz", (-1, 2))
    )
    first = first_incumbent(problem, "obvious_points")
    assert (first.source, first.progress.objective) == ("obvious points", value)


def test_a_long_polynomial_gets_its_obvious_point_before_it_is_rewritten(monkeypatch):
    def too_slow(*_):
        raise Stop(Status.TIME_LIMIT)

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(set_up.MANY_EXPRESSIONS), bounds=(-2, 3))
    m.goal = pyo.Objective(expr=sum(x**4 for x in m.x.values()))
    monkeypatch.setattr(set_up, "rewrite", too_slow)
    assert esblab.solve(m).objective == 0
    assert esblab.solve(m, heuristic=Auto(obvious_points=False)).objective is None


def test_fixing_finds_a_solution_before_the_root_lp():
    found = [first_incumbent(make_model("fixed_charges", seed).to_problem(), "fixing") for seed in range(5)]
    assert [event.progress.bound for event in found] == [None] * 5


def test_the_small_models_that_users_could_not_end(instances):
    folder = instances.parent / "reported/stalls"
    with (folder / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            result = esblab.solve(folder / row["file"], work_limit=5)
            assert result.status == row["expect"], row["file"]
            if row["objective"]:
                assert result.objective == pytest.approx(float(row["objective"]), rel=1e-3)
