"""The reductions that rest on integrality."""

import itertools
from random import Random

import numpy as np
import pytest
from small_models import INF, model

import esblab
from esblab.benchmarks.hunt.trials import make_model
from esblab.model import Settings
from esblab.model.clock import Clock
from esblab.presolve import Presolve
from esblab.presolve.lattice import Lattice

BINARY, FREE = (0, 1), (-INF, INF)


def reduce(problem, **switches):
    return Presolve(dynamic_programming=False, **switches).reduce(problem, Settings(), Clock())


def bounds_of(name, problem):
    var = problem.variable_names.index(name)
    return problem.lower[var], problem.upper[var]


@pytest.mark.parametrize(
    ("scale", "weight", "side", "is_whole"),
    [(1, 3, 4, True), (2, 6, -4, True), (2, 3, 4, False), (2, 6, 1, False), (1, 0.5, 0, False)],
)
def test_a_total_is_whole_only_if_all_else_in_its_row_is(scale, weight, side, is_whole):
    problem = model(
        lambda m, n, t: [m * t - n * t, (side, scale * t - 2 * m - weight * n, side)],
        "mn",
        **{"m": (0, 9), "n": (0, 9), "t": FREE},
    )
    assert reduce(problem).problem.integer.all() == is_whole
    assert not reduce(problem, integrality=False).problem.integer.all()


@pytest.mark.parametrize(
    ("floor", "cap", "is_whole"), [(1, 0, True), (0.5, 0, False), (0, 0, False), (1, 0.5, False)]
)
def test_the_or_of_binaries_is_whole(floor, cap, is_whole):
    problem = model(
        lambda a, b, x, y: [x * y - a - b, (0, x - a, INF), (-INF, floor * b - x, 0), (-INF, x - a - b, cap)],
        "ab",
        **dict.fromkeys("abx", BINARY),
        y=(-1, 2),
    )
    reduced = reduce(problem, concave=False).problem
    assert reduced.integer[reduced.variable_names.index("x")] == is_whole


def test_duplicate_rows_become_one_with_the_tightest_side():
    def formulas(m, x, y):
        load = m + 2.5 * x - y
        return [x * y, (-INF, load, 7), (-1, load, INF), (-INF, load, 5), (-INF, load + 1e-9 * y, 4)]

    problem = model(formulas, "m", m=(0, 9), x=(-9, 9), y=(-9, 9))
    reduced = reduce(problem).problem
    assert (reduced.row_lower.tolist(), reduced.row_upper.tolist()) == ([-INF, -1, -INF], [5, INF, 4])
    assert reduce(problem, duplicate_rows=False).problem.num_constraints == 4


def test_an_integer_model_may_have_no_rows():
    assert esblab.solve(model(lambda n: [-n], "n", n=(0, 3))).objective == -3


def two_remainders(first, second):
    return model(
        lambda x, y, z: [x, (first, x - 6 * y, first), (second, x - 10 * z, second)],
        "xyz",
        **dict.fromkeys("xyz", (0, INF)),
    )


def test_rows_that_make_a_variable_both_odd_and_even_are_infeasible():
    assert esblab.solve(two_remainders(3, 4), node_limit=1).status == "infeasible"


def test_a_bound_moves_to_the_first_value_with_both_remainders():
    assert bounds_of("x", reduce(two_remainders(5, 3), probing=False).problem) == (23, INF)
    assert bounds_of("x", reduce(two_remainders(5, 3), probing=False, lattice=False).problem)[0] < 23


@pytest.mark.parametrize("seed", range(20))
def test_a_lattice_holds_every_whole_solution_and_no_other_point(seed):
    random, lattice = Random(seed), Lattice([0, 1, 2, 3])
    rows = np.array([[random.randint(-6, 6) for _ in range(4)] for _ in range(2)])
    sides = rows @ [random.randint(-2, 2) for _ in range(4)] + [0, seed % 2]
    grid = np.array(list(itertools.product(range(-5, 6), repeat=4)))
    solutions = grid[(grid @ rows.T == sides).all(1)]
    pairs = zip(rows.tolist(), sides.tolist(), strict=True)
    if not all(lattice.restrict(dict(enumerate(row)), side) for row, side in pairs):
        assert not len(solutions)
        return
    point, *steps = np.array([[each.get(v, 0) for v in range(4)] for each in (lattice.point, *lattice.steps)])
    assert (rows @ point == sides).all() and not (steps @ rows.T).any()
    for var, stride in lattice.strides().items():
        assert np.gcd.reduce([stride, *solutions[:, var] - point[var]]) == stride


def test_probing_removes_a_value_that_leaves_no_point():
    problem = model(
        lambda a, b, c: [a * b - c - 3 * a, (0, b - a, INF), (0, c - a, INF), (-INF, b + c, 1)],
        "abc",
        **dict.fromkeys("abc", BINARY),
    )
    assert "a" not in reduce(problem).problem.variable_names
    assert "a" in reduce(problem, probing=False).problem.variable_names


def test_probing_keeps_what_both_values_imply():
    problem = model(
        lambda b, x, y: [x * y, (-INF, x - 6 * b, 3), (-INF, x + 5 * b, 9)],
        "b",
        b=BINARY,
        x=(0, 9),
        y=(-1, 1),
    )
    assert bounds_of("x", reduce(problem).problem) == pytest.approx((0, 4))


@pytest.mark.parametrize(("last", "rows"), [(1, 1), (2, 2)])
def test_rows_merge_only_where_all_their_terms_exclude_each_other(last, rows):
    problem = model(
        lambda a, b, c: [-a - 2 * b - 3 * c, (-INF, a + b, 1), (-INF, a + c, 1), (-INF, b + c, last)],
        "abc",
        **dict.fromkeys("abc", BINARY),
    )
    reduced = reduce(problem).problem
    assert np.bincount(reduced.linear.row)[:-1].max() == 4 - rows
    assert esblab.solve(problem).objective == (-3 if last == 1 else -5)


@pytest.mark.parametrize("seed", range(15))
def test_probing_and_cliques_keep_exactly_the_whole_points(seed):
    problem = make_model("exclusions", seed).to_problem()
    presolved = reduce(problem, concave=False)

    def whole_points(each):
        points = map(np.array, itertools.product((0.0, 1.0), repeat=each.num_variables))
        return [x for x in points if each.violation(x) < 1e-9]

    kept = {tuple(presolved.restore(x)) for x in whole_points(presolved.problem)}
    assert kept == set(map(tuple, whole_points(problem)))
