"""Finding symmetries, checking them exactly, and breaking them without losing an optimum."""

import itertools
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest

import esblab
from esblab import Problem, ProblemBuilder
from esblab.benchmarks.hunt.integer_families import feasible_points
from esblab.benchmarks.hunt.trials import make_model, run_trial
from esblab.heuristics import NoHeuristic
from esblab.model import OBJECTIVE, Settings, Status
from esblab.model.clock import Clock
from esblab.model.rounding import RowErrors
from esblab.presolve import NoPresolve, Presolve
from esblab.presolve.symmetry import find_ordering, with_ordering
from esblab.presolve.symmetry.breaking import _rounded_down
from esblab.presolve.symmetry.check import Checker

PLAIN = Presolve(symmetry=False)


def machines(count=4, jobs=(17, 16, 15, 14, 13, 12, 11)):
    """Jobs on identical machines, with the least sum of squared loads."""
    model = ProblemBuilder("machines")
    rows = [model.add_constraint(f"job{job}", 1, 1) for job in range(len(jobs))]
    for machine in range(count):
        load, row = model.add_variable(f"load{machine}", 0, 60), model.add_constraint(f"sum{machine}", 0, 0)
        model.add_linear(row, load, -1)
        model.add_quadratic(OBJECTIVE, load, load, 1)
        for job, length in enumerate(jobs):
            var = model.add_variable(f"on{job}_{machine}", 0, 1, integer=True)
            model.add_linear(rows[job], var, 1)
            model.add_linear(row, var, length)
    return model.build()


def two_corners():
    """Its optima are (0, 1) and (1, 0)."""
    return Problem.from_matrices(
        Q=np.array([[0.0, 3], [0, 0]]), c=[-1, -1], lower=0, upper=1, integer=[True] * 2
    )


def reductions(result):
    return result.statistics.get("presolve: symmetry", {}).get("reductions", 0)


def test_identical_units_need_fewer_nodes_for_the_same_optimum():
    broken, plain = (esblab.solve(machines(), presolve=each, gap=0) for each in (Presolve(), PLAIN))
    assert broken.status is plain.status is Status.OPTIMAL
    assert broken.objective == pytest.approx(2476) == plain.objective
    assert reductions(broken) == 3 and reductions(plain) == 0
    assert 2 * broken.nodes < plain.nodes


def test_exchangeable_variables_get_a_chain_of_rows():
    problem = Problem.from_matrices(Q=np.triu(np.ones((6, 6)), 1), lower=0, upper=1)
    terms, lower, _ = find_ordering(problem, Clock()).rows
    assert terms.var.reshape(-1, 2).tolist() == [[var, var + 1] for var in range(5)]
    assert terms.coef.tolist() == [1, -1] * 5 and not lower.any()


@pytest.mark.parametrize(("integer", "least"), [(False, 3.5), (True, 4)])
def test_a_reflection_keeps_the_upper_half(integer, least):
    problem = Problem.from_matrices(Q=-np.eye(1), c=[7], lower=2, upper=5, integer=[integer])
    assert find_ordering(problem, Clock()).lower == {0: least}


def test_each_item_of_an_assignment_opens_one_more_unit():
    choices = np.kron(np.eye(3), np.ones(3))  # three items, each in one of three units
    clashes = np.kron([[0, 1, 2], [0, 0, 3], [0, 0, 0]], np.eye(3))
    options = {"row_lower": 1, "row_upper": 1, "lower": 0, "upper": 1, "integer": [True] * 9}
    terms = find_ordering(Problem.from_matrices(Q=clashes, A=choices, **options), Clock()).rows.terms
    assert terms.var.reshape(-1, 2).tolist() == [[0, 1], [0, 2], [4, 5]]


def test_a_recycle_network_is_ordered_although_its_colours_mix_two_orbits():
    model, units = ProblemBuilder(), range(5)
    flows = {pair: model.add_variable(f"flow{pair}", 0, 1) for pair in itertools.product(units, units)}
    for unit in units:
        size = model.add_variable(f"size{unit}", 0, 2)
        into, out = model.add_constraint(f"in{unit}", 1, 1), model.add_constraint(f"out{unit}", 2, 2)
        for other in units:
            model.add_quadratic(into, size, flows[other, unit], 1)
            model.add_quadratic(out, size, flows[unit, other], 1)
    assert len(find_ordering(model.build(), Clock()).rows.lower) == 4


@pytest.mark.parametrize("family", ["identical_units", "nearly_identical_units", "regular_graphs"])
def test_every_objective_value_survives_the_ordering(family):
    removed = 0
    for seed in range(12):
        model = make_model(family, seed)
        problem = NoPresolve().reduce(model.to_problem(), Settings(), Clock()).problem
        ordered = with_ordering(problem, found) if (found := find_ordering(problem, Clock())) else problem
        points = list(feasible_points(model))
        kept = [x for x in points if ordered.violation(np.array(x, float)) == 0]
        assert {*map(model.objective.at, kept)} == {*map(model.objective.at, points)}
        removed += len(points) - len(kept)
    assert removed > 20


def test_the_check_agrees_with_evaluation_on_every_signed_permutation():
    verdicts = []
    for seed in range(25):
        random = Random(seed)
        lower = np.array([random.choice((0.0, 0.0, -1.0, 0.25)) for _ in range(3)])
        matrices = [
            np.triu([[random.choice((0, 0, 1, -1)) for _ in range(3)] for _ in range(3)]) for _ in "ab"
        ]
        slopes = [random.choice((0, 1)) * -(each + each.T) @ (lower + 0.5) for each in matrices]
        problem = Problem.from_matrices(
            Q=matrices[0],
            c=slopes[0],
            A=[slopes[1]],
            row_Q=[matrices[1]],
            row_upper=9,
            lower=lower,
            upper=lower + 1,
        )
        checker, centred = Checker(problem), np.random.default_rng(seed).integers(-64, 64, (6, 3)) / 8
        for order, signs in itertools.product(itertools.permutations(range(3)), np.ndindex(2, 2, 2)):
            moved = centred[:, order] * (1 - 2 * np.array(signs))
            before, after = (
                [problem.activities(y + lower + 0.5).tolist() for y in each] for each in (centred, moved)
            )
            verdicts.append(checker.is_symmetry(2 * np.array(order) + signs))
            assert verdicts[-1] == (before == after)
    assert 50 < sum(verdicts) < len(verdicts) / 2


@pytest.mark.parametrize("field", ["coefficient", "side", "bound", "integer", "error"])
def test_the_last_digit_spoils_a_symmetry(field):
    problem = Problem.from_matrices(Q=-np.eye(2), A=np.eye(2), row_upper=0.7, lower=0, upper=1)
    assert find_ordering(problem, Clock())

    def nudged(values):
        return np.append(np.nextafter(values[0], 9), values[1:])

    changes = {
        "coefficient": {"linear": problem.linear._replace(coef=nudged(problem.linear.coef))},
        "side": {"row_upper": nudged(problem.row_upper)},
        "bound": {"upper": nudged(problem.upper)},
        "integer": {"integer": np.array([True, False])},
        "error": {"errors": RowErrors.none(2)._replace(absolute=np.array([1e-16, 0, 0]))},
    }
    flawed = replace(problem, **changes[field])
    assert find_ordering(flawed, Clock()) is None and not Checker(flawed).is_symmetry(np.array([2, 0]))


def test_a_centre_between_two_doubles_is_rounded_outwards():
    lower, upper = 1.0, 1 + 3 * 2.0**-52
    problem = Problem.from_matrices(c=[0.0, 1.0], lower=[lower, 0], upper=[upper, 1], integer=[False, False])
    checker = Checker(problem)
    assert checker.centre(0) == (Fraction(lower) + Fraction(upper)) / 2
    assert _rounded_down(checker.centre(0)) == 1 + 2.0**-52 < float(checker.centre(0))


def test_the_hunt_notices_a_check_that_accepts_everything(monkeypatch):
    monkeypatch.setattr(Checker, "is_symmetry", lambda *_: True)
    assert any(
        run_trial("nearly_identical_units", seed, "no_heuristic", node_limit=300).fault for seed in range(60)
    )


def test_the_heuristics_keep_the_whole_model():
    done = Presolve().reduce(machines(), Settings(), Clock())
    assert done.for_tree.num_constraints == done.problem.num_constraints + 3


def test_an_order_gives_the_differences_their_signs():
    laplacian = [np.outer(each, each) for each in ([1, -1, 0], [1, 0, -1], [0, 1, -1])]
    rows = [[0, 0, 0]] * 3 + [[-1, 1, 0], [0, 1, -1]]  # x1 <= x0, and x1 >= x2
    sides = {"row_lower": [0.1, 0.2, 0.3, -np.inf, 0], "row_upper": [np.inf] * 3 + [0, np.inf]}
    problem = Problem.from_matrices(
        c=[1, 2, 3], A=rows, row_Q=dict(enumerate(laplacian)), lower=0, upper=2, **sides
    )
    done = Presolve().reduce(problem, Settings(), Clock())
    assert done.for_tree.lower[3:].tolist() == [0, 0, 0] and np.isinf(done.problem.lower[3:]).all()


def test_further_solutions_and_ranges_include_mirror_images():
    options = {"presolve": Presolve(dynamic_programming=False), "heuristic": NoHeuristic()}
    result = esblab.solve(two_corners(), solutions=2, **options)
    assert reductions(result) == 1
    assert sorted(list(each["solution"].values()) for each in result.solutions) == [[0, 1], [1, 0]]
    ranges = esblab.ranges(two_corners(), two_corners().variable_names, level=-0.9, **options)
    assert [tuple(each.attained) for each in ranges.values()] == [(0, 1), (0, 1)]


def test_a_certificate_covers_the_whole_model(tmp_path):
    result = esblab.solve(machines(3, (3, 2, 2)), certificate=tmp_path / "proof")
    assert result.status is Status.OPTIMAL and not reductions(result) and (tmp_path / "proof").exists()


def test_a_checkpoint_from_before_symmetry_goes_on_without_it(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("esblab.checkpoints.identity.NEWER_STEPS", ("roundoff", "links", "integers"))
        earlier.setattr("esblab.presolve.default.find_ordering", lambda *_: None)
        assert esblab.solve(machines(), checkpoint=tmp_path / "old", node_limit=9, gap=0).nodes == 9
    assert reductions(esblab.solve(machines(), checkpoint=tmp_path / "new", node_limit=9, gap=0))
    for name in ("old", "new"):
        result = esblab.solve(machines(), checkpoint=tmp_path / name, gap=0)
        assert "Resumed" in result.message and "begins again" not in result.message
        assert result.objective == pytest.approx(2476) and bool(reductions(result)) == (name == "new")
