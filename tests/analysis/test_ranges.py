import math

import pyomo.environ as pyo
import pytest
from grid_models import feasible_grid, haverly, random_model

import esblab
from esblab import Status


@pytest.mark.parametrize("seed", range(15))
def test_ranges_enclose_those_of_a_fine_grid(seed):
    model = random_model(seed, 2, 2, integers=int(seed % 4 == 0), slack=(0.5, 2.0))
    sign = model.goal.sense
    grid = sorted(feasible_grid(model, 41), key=lambda each: sign * each[0])
    level = grid[len(grid) // 4][0] + sign * 1e-4
    found = esblab.ranges(model, level=level)
    assert found.status is Status.OPTIMAL and found.level == level
    for name, each in found.items():
        values = [point[name] for objective, point in grid if sign * objective <= sign * level]
        assert each.proven[0] <= min(values) and max(values) <= each.proven[1]
        assert each.proven[0] <= each.attained[0] <= each.attained[1] <= each.proven[1]
        assert each.attained == pytest.approx(each.proven, abs=4e-3)
        for end in each.attained:  # a solution there reaches the level
            held = model.clone()
            held.find_component(name).bounds = (
                max(end - 1e-4, each.proven[0]),
                min(end + 1e-4, each.proven[1]),
            )
            assert sign * esblab.solve(held, gap=1e-6).objective <= sign * level + 1e-3


def disc(center=0.0):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2])
    m.goal = pyo.Objective(expr=(m.x[1] - center) ** 2 + 4 * m.x[2] ** 2 + 100)
    return m


@pytest.mark.parametrize("center", [0, 20])
def test_a_level_within_a_share_of_the_optimum(center):
    model = disc(center)
    found = esblab.ranges(model, model.x, within=0.04)
    assert found.level == pytest.approx(104, abs=0.11) and found.status is Status.OPTIMAL
    radius = math.sqrt(found.level - 100)
    assert found["x[1]"].proven == pytest.approx((center - radius, center + radius), abs=5e-3)
    assert found["x[2]"].attained == pytest.approx((-radius / 2, radius / 2), abs=5e-3)


def test_no_solution_reaches_the_level():
    found = esblab.ranges(haverly(), level=401)
    assert found == {} and found.status is Status.INFEASIBLE and "No solution reaches" in found.message


def test_a_variable_without_limit():
    model = disc()
    model.free = pyo.Var()
    model.above = pyo.Constraint(expr=model.free >= model.x[1])
    found = esblab.ranges(model, ["free"], level=101)
    assert found["free"].proven == (pytest.approx(-1, abs=2e-3), math.inf) and found["free"].is_closed


def test_at_a_limit_the_ranges_still_hold():
    exact, rough = (esblab.ranges(haverly(), level=300, work_limit=limit) for limit in (None, 0.01))
    assert rough.status is Status.WORK_LIMIT and "may be wider" in rough.message
    for name, each in rough.items():
        assert (
            each.proven[0] <= exact[name].attained[0] + 1e-6
            and exact[name].attained[1] - 1e-6 <= each.proven[1]
        )


def test_the_listeners_hear_of_each_end():
    phases = []
    esblab.ranges(haverly(), "sweet", listeners=[lambda event: phases.append(event.phase)])
    assert phases[:3] == ["solving the model", "end 1 of 2: sweet", "end 2 of 2: sweet"]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"variables": ["swet"]}, "no variable 'swet'. Did you mean 'sweet'"),
        ({"level": 1, "within": 0.1}, "not both"),
        ({"level": math.nan}, "level must be a finite number"),
        ({"within": -1}, "within must be"),
        ({"levle": 1}, "unknown setting 'levle'"),
    ],
)
def test_bad_arguments(arguments, error):
    with pytest.raises(esblab.EsblabError, match=error):
        esblab.ranges(haverly(), **arguments)
