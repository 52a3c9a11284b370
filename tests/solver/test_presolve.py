import numpy as np
import pytest
from random_models import assert_solved, random_model
from small_models import INF, model

import esblab
from esblab.instances import Frame
from esblab.model import Problem, Settings, Status
from esblab.model.clock import Clock
from esblab.presolve import Presolve
from esblab.relaxations import McCormick, Rlt

FREE = (-INF, INF)


def reduce(problem, **switches):
    return Presolve(**switches).reduce(problem, Settings(), Clock())


def test_short_rows_and_fixed_variables_go_and_come_back():
    problem = model(
        lambda x, y, z, f: [x * z + f * y, (-INF, 2 * z, 6), (1, 2 * x - y, 1)],
        x=(0, 2),
        y=(-5, 5),
        z=(0, 9),
        f=(4, 4),
    )
    reduced = reduce(problem)
    assert (reduced.problem.variable_names, reduced.problem.num_constraints) == (("y", "z"), 0)
    assert (reduced.problem.lower.tolist(), reduced.problem.upper.tolist()) == ([-1, 0], [3, 3])
    point = np.array([2.0, 1.0])
    assert reduced.restore(point).tolist() == [1.5, 2, 1, 4]
    assert reduced.problem.objective(point) == problem.objective(reduced.restore(point)) == 9.5


def test_an_integer_variable_is_never_substituted():
    problem = model(lambda n, x: [-x, (0, 3 * n - x, 0)], integers="n", n=(0, 9), x=(0, 10))
    assert reduce(problem).problem.variable_names == ("n",)
    assert esblab.solve(problem).solution == {"n": 3, "x": 9}


@pytest.mark.parametrize("high", [0, INF])
def test_a_variable_that_only_names_the_objective_goes(high):
    reduced = reduce(model(lambda t, x: [t, (0, 2 * t - x * x + x, high)], t=FREE, x=(-3, 3)))
    assert (reduced.problem.variable_names, reduced.problem.num_constraints) == (("x",), 0)
    assert reduced.restore(np.array([3.0])).tolist() == [3, 3]


def test_only_semidefinite_forms_become_squares():
    distance = reduce(model(lambda x, y: [x, (1, (x - y) * (x - y), INF)], x=(0, 2), y=(0, 2))).problem
    assert distance.quadratic.first.tolist() == distance.quadratic.second.tolist() == [2]
    indefinite = model(lambda x, y: [(x - y) * (x - y) - 1e-3 * x * y], x=(0, 2), y=(0, 2))
    assert reduce(indefinite).problem.num_variables == 2


@pytest.mark.parametrize("miss", [2.0**-30, 2.0**-50])
def test_what_a_form_misses_of_being_semidefinite_is_kept(miss):
    problem = model(lambda x, y: [(x - y) * (x - y) - miss * x * y], x=(0, 2**30), y=(0, 2**30))
    assert_solved(problem, esblab.solve(problem, node_limit=2000), -miss * 2**60)


def test_a_frames_stiffnesses_become_flexibilities_and_its_optimum_stays():
    problem = Frame(storeys=6, seed=2).load()
    assert sum(name.startswith("1/(") for name in reduce(problem).problem.variable_names) == 6
    assert_solved(
        problem,
        esblab.solve(problem),
        esblab.solve(problem, presolve=Presolve(flows=False), gap=1e-4).objective,
    )


@pytest.mark.parametrize(("low", "rewritten"), [(0.5, True), (-1.0, False)])
def test_a_conductance_must_keep_away_from_zero(low, rewritten):
    box = (-2, 2)
    problem = model(
        lambda k, a, b, c, d: [
            a + c - b - d + k * (a - b),
            (1, 2 * k * (a - b) + d, 1),
            (0.5, k * (c - d) - b, 0.5),
        ],
        **{"k": (low, 3), "a": box, "b": box, "c": box, "d": box},
    )
    assert ("1/(k+0)" in reduce(problem).problem.variable_names) == rewritten
    assert_solved(
        problem,
        esblab.solve(problem),
        esblab.solve(problem, presolve=Presolve(flows=False), gap=1e-5).objective,
    )


def test_rlt_rows_hold_at_feasible_points():
    added = 0
    for seed in range(400):
        problem, x = random_model(seed, size=4)
        lifted = Rlt().lift(problem)
        z = np.concatenate((x, x[lifted.first] * x[lifted.second]))
        rows = np.bincount(lifted.terms.row, lifted.terms.coef * z[lifted.terms.var], len(lifted.row_lower))
        assert (lifted.row_lower - 1e-9 <= rows).all() and (rows <= lifted.row_upper + 1e-9).all()
        added += len(rows) - len(McCormick().lift(problem).row_lower)
    assert added > 100


def variance_through_definitions(matrix, scale=1.0, shift=0.0):
    """`min x'y` on the simplex, with `scale y = matrix x + shift`."""
    size, free = len(matrix), np.full(len(matrix), np.inf)
    sides = np.append(np.full(size, shift), 1.0)
    return Problem.from_matrices(
        Q=np.eye(2 * size, k=size),
        A=np.block([[-matrix, scale * np.eye(size)], [np.ones(size), np.zeros(size)]]),
        row_lower=sides,
        row_upper=sides,
        lower=np.append(np.zeros(size), -free),
        upper=np.append(np.ones(size), free),
    )


@pytest.mark.parametrize(("scale", "shift"), [(1.0, 0.0), (3.0, 0.7)])
def test_a_variance_that_is_written_with_defined_factors_closes_at_the_root(scale, shift):
    returns = np.random.default_rng(0).normal(size=(30, 12))
    matrix = returns.T @ returns
    result = esblab.solve(variance_through_definitions(matrix, scale, shift), node_limit=1)
    direct = Problem.from_matrices(Q=matrix, A=[np.ones(12)], row_lower=1, row_upper=1, lower=0, upper=1)
    assert (
        result.status is Status.OPTIMAL and result.statistics["presolve: defined_factors"]["reductions"] == 24
    )
    assert result.objective == pytest.approx((esblab.solve(direct).objective + shift) / scale, rel=1e-5)


def test_defined_factors_stay_if_the_form_is_not_convex():
    result = esblab.solve(variance_through_definitions(np.array([[1.0, 3, 2], [3, 1, 2], [2, 2, 5]])))
    assert (
        result.objective == pytest.approx(1)
        and not result.statistics["presolve: defined_factors"]["reductions"]
    )
