"""The search without LPs: it never empties a box that holds a solution, and it closes packings."""

import itertools
import math

import numpy as np
import pytest

import esblab
from esblab import ProblemBuilder
from esblab.benchmarks.hunt.trials import make_model
from esblab.bounds.branch_and_prune import Ending, Pruner
from esblab.model import OBJECTIVE, ParameterError, Settings, Status
from esblab.model.clock import Clock
from esblab.presolve import Presolve
from esblab.rewriting import rewrite
from esblab.search.tightening import Tightening

NAME = "branch and prune"
# The largest squared distance between so many points in the unit square (Schaer, Meir and Graham).
BEST = {5: 0.5, 6: 13 / 36, 7: (4 - 2 * math.sqrt(3)) ** 2, 8: 2 - math.sqrt(3)}


def points_in_square(count):
    model = ProblemBuilder(f"points{count}")
    model.maximize = True
    points = [[model.add_variable(f"{axis}{at}", 0, 1) for axis in "xy"] for at in range(count)]
    least = model.add_variable("least", -math.inf, math.inf)
    model.add_linear(OBJECTIVE, least, 1)
    for one, other in itertools.combinations(points, 2):
        row = model.add_constraint(f"apart{one}{other}", 0, math.inf)
        model.add_linear(row, least, -1)
        for x, y in zip(one, other, strict=True):
            for first, second, coef in ((x, x, 1), (y, y, 1), (x, y, -2)):
                model.add_quadratic(row, first, second, coef)
    return model.build()


def pruner_of(problem):
    clock = Clock()
    problem = Presolve().reduce(rewrite(problem, clock.check, True).problem, Settings(), clock).for_tree
    return Pruner.of(problem, (problem.lower, problem.upper), clock)


@pytest.mark.parametrize("count", BEST)
def test_it_empties_the_box_just_beyond_the_optimum_and_not_at_it(count):
    pruner = pruner_of(points_in_square(count))
    assert pruner.search(-BEST[count] * 1.001, math.inf) is Ending.EMPTY
    assert pruner.search(-BEST[count] * (1 - 1e-12), math.inf) is Ending.STUCK
    points = pruner.last_point[: 2 * count].reshape(-1, 2)
    least = min(((one - other) ** 2).sum() for one, other in itertools.combinations(points, 2))
    assert least == pytest.approx(BEST[count], rel=1e-4)


def test_going_on_at_lower_levels_ends_at_the_optimum():
    pruner, level = pruner_of(points_in_square(6)), -0.2
    ending = pruner.search(level, math.inf)
    while ending is Ending.STUCK:
        ending = pruner.go_on(level := level - 0.01, math.inf)
    assert level == pytest.approx(-0.37)


def test_dives_tell_a_short_search_from_a_long_one():
    assert pruner_of(points_in_square(6)).seems_affordable(-0.4, 100_000)
    assert not pruner_of(points_in_square(16)).seems_affordable(-0.112, 100_000)


@pytest.mark.parametrize(
    "family",
    [
        *("ordinary", "objective_variable", "semidefinite_forms", "big_m", "far_discs", "spread_points"),
        *("knapsacks", "integer_products", "quotients", "compositions", "periods"),
    ],
)
def test_no_level_above_a_planted_point_is_proven(family):
    searched = 0
    for seed in range(15):
        model = make_model(family, seed)
        if pruner := pruner_of(model.to_problem()):
            level, searched = float(model.objective.at(model.point)), searched + 1
            assert pruner.search(level + 1e-9 * (1 + abs(level)), 10_000) is not Ending.EMPTY
    assert searched >= 3


def test_it_closes_a_packing_that_the_tree_leaves_open():
    result = esblab.solve(points_in_square(8), work_limit=1)
    assert result.status is Status.OPTIMAL and NAME in result.statistics
    assert result.objective == pytest.approx(BEST[8], rel=1e-3) and result.bound >= BEST[8]
    plain = esblab.solve(points_in_square(8), work_limit=0.5, tightening=Tightening(branch_and_prune=False))
    assert plain.gap > 0.1 and NAME not in plain.statistics


def test_its_bound_survives_a_checkpoint(tmp_path):
    first = esblab.solve(points_in_square(13), work_limit=0.4, checkpoint=tmp_path / "saved")
    again = esblab.solve(points_in_square(13), node_limit=2, checkpoint=tmp_path / "saved")
    assert 0.1340 < again.bound <= first.bound < 0.3


def test_the_paper_s_set_up_does_without_it():
    tightening = Tightening(fbbt=False, reduced_cost=False, prune_from=0)
    assert NAME not in esblab.solve(points_in_square(6), tightening=tightening, node_limit=15).statistics


def test_a_certified_solve_does_without_it(tmp_path):
    options = {"tightening": Tightening(prune_from=0), "node_limit": 15}
    assert NAME in esblab.solve(points_in_square(6), **options).statistics
    assert NAME not in esblab.solve(points_in_square(6), certificate=tmp_path / "proof", **options).statistics


@pytest.mark.parametrize("value", [-1, np.nan, "soon"])
def test_its_start_must_be_an_amount_of_work(value):
    with pytest.raises(ParameterError, match="prune_from"):
        Tightening(prune_from=value)
