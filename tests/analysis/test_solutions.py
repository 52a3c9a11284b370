import itertools

import pyomo.environ as pyo
import pytest
from grid_models import feasible_grid, haverly, random_model

import esblab
from esblab import Status
from esblab.search.events import Finished, NewIncumbent, StillWorking


@pytest.mark.parametrize("seed", range(18))
def test_the_best_solutions_match_enumeration(seed):
    model = random_model(seed, 3, 2, integers=3, slack=(0.0, 3.0))
    ranked = sorted(feasible_grid(model, 0), key=lambda each: model.goal.sense * each[0])
    result = esblab.solve(model, solutions=6, gap=0)
    assert result.status is Status.OPTIMAL and result.solutions[0]["solution"] == result.solution
    assert [each["objective"] for each in result.solutions] == pytest.approx(
        [value for value, _ in ranked[:6]]
    )
    points = [each["solution"] for each in result.solutions]
    assert all(points.count(point) == 1 and point in [each for _, each in ranked] for point in points)
    assert ("no solution beyond" in result.message) == (len(ranked) < 6)


@pytest.mark.parametrize("seed", range(9))
def test_each_is_the_best_at_a_distance_from_the_earlier_ones(seed):
    model = random_model(seed, 2, 1, slack=(1.0, 3.0))
    sign, grid = model.goal.sense, feasible_grid(model, 31)
    found = esblab.solve(model, solutions=3, solution_distance=0.4, gap=1e-6).solutions

    def apart(one, other):
        return max(abs(one[name] - other[name]) for name in one)

    assert len(found) == 3
    assert all(apart(a["solution"], b["solution"]) > 0.4 - 2e-6 for a, b in itertools.combinations(found, 2))
    for at, each in enumerate(found):
        rest = [
            value for value, point in grid if all(apart(point, old["solution"]) >= 0.4 for old in found[:at])
        ]
        assert all(sign * each["objective"] <= sign * value + 1e-4 for value in rest)


def unbounded_integer():
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers), pyo.Var(bounds=(0, 1))
    m.goal = pyo.Objective(expr=(m.n - 0.3) ** 2 + m.x)
    return m


def test_an_integer_without_bounds_and_a_cutoff():
    assert [each["solution"]["n"] for each in esblab.solve(unbounded_integer(), solutions=4).solutions] == [
        0,
        1,
        -1,
        2,
    ]
    assert len(esblab.solve(unbounded_integer(), solutions=4, cutoff=1).solutions) == 2


def test_a_continuous_model_needs_a_distance():
    result = esblab.solve(haverly(), solutions=3)
    assert len(result.solutions) == 1 and "solution_distance" in result.message


def test_a_search_that_is_cut_short_says_so_and_finishes_once():
    events = []

    def listen(event):
        events.append(event)
        if isinstance(event, StillWorking) and event.phase == "solution 3 of 9":
            raise esblab.StopSolve

    result = esblab.solve(unbounded_integer(), solutions=9, listeners=[listen])
    assert result.status is Status.INTERRUPTED and len(result.solutions) == 2 and "2 of 9" in result.message
    assert [event for event in events if isinstance(event, Finished)] == [Finished(result)]
    assert [each.progress.objective for each in events if isinstance(each, NewIncumbent)][
        -1
    ] == result.objective


def test_pyomo_can_load_each():
    model = unbounded_integer()
    results = pyo.SolverFactory("esblab").solve(model, options={"solutions": 3})
    assert model.n.value == 0 and len(results.solution) == 3
    model.solutions.load_from(results, select=2)
    assert model.n.value == -1
    model.solutions.load_from(results)
    assert model.n.value == 0


@pytest.mark.parametrize(
    "keywords",
    [{"solutions": 0}, {"solutions": 1.5}, {"solution_distance": 1e-6}, {"duals": 1}, {"cutoff": "1"}],
)
def test_bad_requests(keywords):
    with pytest.raises(esblab.EsblabError, match=f"^{next(iter(keywords))} must be"):
        esblab.solve(haverly(), **keywords)
