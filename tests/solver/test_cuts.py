"""Every separator, against feasible points in exact arithmetic, and on every engine."""

import itertools
from collections import Counter
from fractions import Fraction
from pathlib import Path
from random import Random

import numpy as np
import pytest
import scipy.sparse

import esblab
from esblab import Problem, ProblemBuilder
from esblab.benchmarks.hunt.judge import find_fault
from esblab.benchmarks.hunt.trials import make_model, run_trial
from esblab.bounds.semidefinite import Semidefinite
from esblab.bounds.semidefinite.admm import Admm
from esblab.cuts import Bound, Cuts, DefaultCuts, NoCuts
from esblab.cuts.cones import Cones
from esblab.cuts.convex import ConvexForms, ConvexObjective, least_eigenvalue_near
from esblab.cuts.harmonic import HarmonicCones
from esblab.cuts.minors import Minors
from esblab.cuts.odd_cycles import OddCycles
from esblab.cuts.perspective import Perspective
from esblab.cuts.sparse_semidefinite import SparseSemidefinite
from esblab.engines import Highs, Native
from esblab.engines.cut_pool import CutPool
from esblab.heuristics import NoHeuristic
from esblab.lab.component_file import load_component
from esblab.model import OBJECTIVE, LinearTerms, ParameterError, Settings, Status
from esblab.model.grid import ObjectiveGrid
from esblab.presolve import NoPresolve, Presolve
from esblab.relaxations import McCormick

SEPARATORS = [
    (OddCycles, "odd_cycles", "cycles"),
    (Semidefinite, "semidefinite", "cycles"),
    (Semidefinite, "semidefinite", "semidefinite_forms"),
    (Perspective, "perspective", "switched_squares"),
    (Cones, "cones", "second_order_cones"),
    (HarmonicCones, "cones", "harmonic_means"),
    (Minors, "minors", "phasors"),
    (SparseSemidefinite, "sparse_semidefinite", "phasors"),
    (ConvexForms, "convex", "semidefinite_forms"),
    (ConvexObjective, "convex", "semidefinite_forms"),
]
ENGINES = pytest.mark.parametrize(
    "engine", [Native(), Native(max_columns=0), Highs()], ids=["dense", "sparse", "highs"]
)


def only(*switches):
    return DefaultCuts(**{name: name in switches for name in DefaultCuts.switches()}, min_products=0)


def listen(monkeypatch, kind):
    """The separator's answers, each with its lifted problem and the box on which it claims to hold."""
    method = "improve" if kind is Semidefinite else "separate"
    answers, separate = [], getattr(kind, method)

    def recorded(self, node):
        if (answer := separate(self, node)) is not None:
            box = (node.lower, node.upper) if isinstance(answer, Bound) else answer.box or node.root_box
            answers.append((answer, node.lifted, [end.copy() for end in box]))
        return answer

    monkeypatch.setattr(kind, method, recorded)
    return answers


def feasible_points(model, box, random):
    """The planted point, and points that differ from it by moves to the box's ends or its middle."""
    slacks = model.slacks()
    for share in (0.0, 0.2, 0.2, 0.5, 0.5, 1.0, 1.0):
        point = []
        for x, whole, low, high in zip(model.point, model.integer, *box, strict=False):
            ends = [Fraction(end) for end in (low, high) if abs(end) < np.inf] or [x]
            other = random.choice(ends if whole else [*ends, sum(ends) / len(ends)])
            point.append(other if random.random() < share else x)
        is_inside = all(
            low <= x <= high for x, low, high in zip(point, *(end.tolist() for end in box), strict=False)
        )
        if is_inside and min(slack.at(point) for slack in slacks) >= 0:
            yield point


@pytest.mark.parametrize(("kind", "switch", "family"), SEPARATORS)
def test_no_cut_removes_a_feasible_point(monkeypatch, kind, switch, family):
    answers, checked = listen(monkeypatch, kind), 0
    for seed in range(6 if family == "phasors" else 25):
        model, random = make_model(family, seed), Random(seed)
        model.round_to_doubles()
        answers.clear()
        heuristic = None if kind is ConvexObjective else NoHeuristic()
        esblab.solve(
            model.to_problem(), cuts=only(switch), presolve=NoPresolve(), heuristic=heuristic, node_limit=7
        )
        for answer, lifted, box in answers[:3] + answers[-2:]:
            for x in feasible_points(model, box, random):
                checked += 1
                if isinstance(answer, Bound):
                    assert answer.value <= model.objective.at(x)
                    continue
                z = [*x, *(x[i] * x[j] for i, j in zip(lifted.first, lifted.second, strict=True))]
                totals = Counter()
                for row, column, coef in zip(*(part.tolist() for part in answer.terms), strict=True):
                    totals[row] += Fraction(coef) * z[column]
                assert all(totals[row] >= side for row, side in enumerate(answer.lower.tolist()))
    assert checked >= 15


@pytest.mark.parametrize(("kind", "switch", "family"), SEPARATORS)
def test_the_hunt_reaches_each_separator(monkeypatch, kind, switch, family):
    answers = listen(monkeypatch, kind)
    for seed in range(60):
        # The semidefinite bound would close the root before the minors had their turn.
        assert run_trial(family, seed, "native" if kind is Minors else "cuts", node_limit=30).fault == ""
        if answers:
            return
    pytest.fail(f"no model of {family} reached {kind.__name__}")


def test_a_semidefinite_bound_holds_for_any_multipliers(monkeypatch):
    answers, random, right = (
        listen(monkeypatch, Semidefinite),
        np.random.default_rng(0),
        Admm.multipliers.fget,
    )
    monkeypatch.setattr(
        Admm, "multipliers", property(lambda self: right(self) * random.normal(1, 0.3, len(right(self))))
    )
    for seed in range(15):
        model = make_model("cycles", seed)
        result = esblab.solve(
            model.to_problem(), cuts=only("semidefinite"), presolve=NoPresolve(), node_limit=5
        )
        assert find_fault(model, result, Settings(node_limit=5)) == ""
    assert len(answers) > 10


def test_the_semidefinite_bound_serves_a_minimax_objective_without_bounds():
    """Nine unit vectors in five dimensions, as far apart as can be. Rankin's bound is 2 + 2 / 8."""
    model = ProblemBuilder()
    least, model.maximize = model.add_variable("least", -np.inf, np.inf), True
    model.add_linear(OBJECTIVE, least, 1)
    points = [[model.add_variable(f"x{at}_{axis}", -1, 1) for axis in range(5)] for at in range(9)]
    for one, other in itertools.combinations_with_replacement(points, 2):
        sides = (1, 1) if one is other else (-np.inf, 1)
        row = model.add_constraint(f"{one}{other}", *sides)
        model.add_linear(row, least, 0.5 * (one is not other))
        for x, y in zip(one, other, strict=True):
            model.add_quadratic(row, x, y, 1)
    result = esblab.solve(model.build(), cuts=only("semidefinite"), heuristic=NoHeuristic(), node_limit=1)
    plain = esblab.solve(model.build(), cuts=NoCuts(), heuristic=NoHeuristic(), node_limit=1)
    assert 2.25 <= result.bound < plain.bound / 2


def box_qp(size, seed, density=1.0):
    random = np.random.default_rng(seed)
    matrix = np.triu(random.integers(-50, 51, (size, size)) * (random.random((size, size)) < density))
    return Problem.from_matrices(
        Q=matrix.astype(float), c=random.integers(-50, 51, size), lower=0.0, upper=1.0
    )


@ENGINES
@pytest.mark.parametrize(("switch", "density"), [("odd_cycles", 0.8), ("semidefinite", 1.0)])
def test_cuts_shrink_the_tree_and_keep_the_optimum(engine, switch, density):
    problem, presolve = box_qp(15, 1, density), Presolve(concave=False)
    plain = esblab.solve(problem, cuts=NoCuts(), presolve=presolve)
    result = esblab.solve(problem, cuts=only(switch), engine=engine, presolve=presolve)
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(plain.objective, rel=1e-3)
    assert result.lp_solves < plain.lp_solves


def test_threads_each_have_their_own_cuts():
    problem, options = box_qp(26, 2), {"cuts": only("odd_cycles"), "gap": 1e-5}
    for engine in (Native(), Native(max_columns=0)):
        one, two = (esblab.solve(problem, engine=engine, threads=count, **options) for count in (1, 2))
        assert two.status is Status.OPTIMAL and two.objective == pytest.approx(one.objective, rel=2e-5)


@ENGINES
def test_a_cone_needs_no_bounds(engine):
    problem = Problem.from_matrices(
        c=[11.0, -9.0], A=[[0.0, 0.0]], row_Q=[np.diag([-1.0, 1.0])], row_upper=-9.0, lower=0.0, upper=np.inf
    )
    result = esblab.solve(problem, engine=engine, node_limit=50)
    assert result.status is Status.OPTIMAL and result.bound <= 3 * 40**0.5 <= result.objective + 1e-5


@pytest.mark.parametrize("with_row", [False, True])
def test_a_large_convex_model_is_closed_with_no_tree(with_row):
    size = 450
    matrix = scipy.sparse.diags_array([-1.0, 2.1, -1.0], offsets=(-1, 0, 1), shape=(size, size))
    rows = {"A": np.ones((1, size)), "row_upper": 100.0} if with_row else {}
    problem = Problem.from_matrices(Q=matrix, c=-np.linspace(0, 1, size), lower=-5.0, upper=3.0, **rows)
    result = esblab.solve(problem, node_limit=1)
    assert (result.status, result.nodes) == (Status.OPTIMAL, 1)


@pytest.mark.parametrize("seed", range(10))
def test_a_least_eigenvalue_is_never_overstated(seed):
    factor = np.random.default_rng(seed).integers(-3, 4, (8, 6 + seed % 4)).astype(float)
    matrix = factor @ factor.T
    least = np.linalg.eigvalsh(matrix)[0]
    assert least_eigenvalue_near(scipy.sparse.csc_array(matrix), least + 1e-3) == -np.inf
    assert least - 2e-3 < least_eigenvalue_near(scipy.sparse.csc_array(matrix), least - 1e-3) < least


def test_a_local_cut_is_switched_off_outside_its_box():
    lifted = McCormick().lift(Problem.from_matrices(Q=[[0.0, 1.0], [0.0, 0.0]], lower=0.0, upper=4.0))
    pool, box = CutPool(lifted), (np.array([1.0, 0, 0]), np.array([2.0, 4, 8]))
    pool.add(LinearTerms.of([0, 1], [2, 1], [1.0, 1.0]), np.array([0.5, 0.25]), box)
    assert pool.move_to(lifted.lower, lifted.upper) and pool.sides.tolist() == [-np.inf, 0.25]
    assert pool.move_to(*box) and pool.sides.tolist() == [0.5, 0.25]
    pool.grow_older(np.array([1.0, 3.0, 0.5]))
    assert pool.drop_older_than(0) and len(pool) == 1


@ENGINES
def test_the_example_separator_closes_a_knapsack_at_the_root(engine):
    path = Path(__file__).parents[2] / "examples/covers.py"
    model = ProblemBuilder()
    row = model.add_constraint("capacity", upper=12)
    for at, weight in enumerate((7.0, 8.0)):
        model.add_linear(row, model.add_variable(f"b{at}", 0, 1, True), weight)
        model.add_linear(OBJECTIVE, at, -weight - 0.1)
    options = {"engine": engine, "presolve": NoPresolve(), "heuristic": NoHeuristic()}
    plain, cut = (
        esblab.solve(model.build(), cuts=each, **options)
        for each in (NoCuts(), load_component("cuts", str(path)))
    )
    assert cut.objective == plain.objective == -8.1 and cut.lp_solves == 2 < plain.lp_solves
    assert len(path.read_text().splitlines()) <= 30


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("cut", "must return Cuts"),
        (Cuts(LinearTerms.of([0], [10**6], [1.0]), np.zeros(1)), "names a column outside"),
        (Cuts(LinearTerms.of([1], [0], [1.0]), np.zeros(1)), "a row that has no side"),
        (Cuts(LinearTerms([0, 0], [0, 0], [1.0, 1.0]), np.zeros(1)), "a column twice"),
        (Cuts(LinearTerms.of([0], [0], [1.0]), np.zeros(1), ([0.0], [1.0])), "box"),
        (Bound(0.0, violation=np.ones(1)), "one entry for each variable"),
    ],
)
def test_a_separators_slip_is_named(answer, cause):
    class Slip:
        def separate(self, node):
            return answer

    with pytest.raises(ParameterError, match=cause):
        esblab.solve(box_qp(12, 0), cuts=Slip(), presolve=NoPresolve())


@pytest.mark.parametrize("seed", range(12))
def test_whole_steps_and_concave_variables_keep_the_optimum(seed):
    random, size = np.random.default_rng(seed), 8
    matrix, cost = np.triu(random.integers(-6, 7, (size, size)) / 2), random.integers(-9, 9, size) * 1.0
    np.fill_diagonal(matrix, -np.abs(matrix.diagonal()))
    optimum = 0.3 + min(
        x @ matrix @ x + cost @ x for x in map(np.array, itertools.product((0, 1), repeat=size))
    )
    problem = Problem.from_matrices(Q=matrix, c=cost, constant=0.3, lower=0.0, upper=1.0)
    result = esblab.solve(problem, presolve=Presolve(dynamic_programming=False), heuristic=NoHeuristic())
    assert result.status is Status.OPTIMAL and result.objective == pytest.approx(optimum)
    assert optimum - 1e-9 < result.bound <= optimum + 1e-12


def test_a_grid_rounds_bounds_up_but_never_past_a_grid_point():
    grid, random = ObjectiveGrid(0.25, 0.1, 0.0), np.random.default_rng(0)
    for steps in random.integers(-(10**6), 10**6, 200).tolist():
        point = Fraction(0.1) + Fraction(steps, 4)
        assert float(point) - 1e-8 < grid.round_up(float(point) - 0.2) <= point
        assert grid.round_up(float(point)) == float(point)
        assert grid.round_up(grid.least_bound_for(float(point) - 0.01)) >= float(point) - 0.01
