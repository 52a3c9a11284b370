"""A quick slice of the hunt for wrong answers, and proof that its judge can tell."""

from dataclasses import replace

import pytest

from esblab.benchmarks.hunt.__main__ import main
from esblab.benchmarks.hunt.judge import find_fault
from esblab.benchmarks.hunt.planted import PlantedModel
from esblab.benchmarks.hunt.trials import FAMILIES, SETUPS, make_model, run_trial
from esblab.benchmarks.hunt.written import PlantedFormulas
from esblab.model import Result, Settings, Status


@pytest.mark.parametrize("family", FAMILIES)
def test_no_wrong_answer(family):
    trials = {
        (seed, setup): run_trial(family, seed, setup, node_limit=150)
        for seed, setup in enumerate([*SETUPS, "native", "native"] * 2, start=1000)
    }
    assert {key: trial.fault for key, trial in trials.items() if trial.fault} == {}
    usual = [trial for (_, setup), trial in trials.items() if setup == "native" and trial.is_bounded]
    assert sum(trial.is_closed for trial in usual) >= 0.75 * len(usual)


@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"near_misses"}))
def test_the_planted_point_is_exactly_feasible(family):
    for seed in range(20):
        model = make_model(family, seed)
        if isinstance(model, PlantedModel):
            assert min(slack.at(model.point) for slack in model.slacks()) >= 0
        else:
            assert model.violation(model.point) == 0
        assert all(x.denominator == 1 for x, whole in zip(model.point, model.integer, strict=True) if whole)


RIGHT = Result(Status.OPTIMAL, 2.0, 1.999, 5e-4, 0.0, 1, 1, {"x0": 1.0, "x1": 2.0})


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"status": Status.INFEASIBLE}, "infeasible"),
        ({"status": Status.UNBOUNDED}, "the optimum is finite"),
        ({"bound": 2.0000000000000004}, "passes the planted point"),
        ({"bound": 1.9}, "is open"),
        ({"objective": 1.9999}, "is 2.0 at the solution"),
        ({"solution": {"x0": 1.0, "x1": 1.999998}}, "misses row 0"),
        ({"solution": {"x0": 1.5, "x1": 2.0}}, "fractional"),
        ({"solution": {}}, "without a solution"),
    ],
)
def test_the_judge_names_each_kind_of_wrong_answer(change, fault):
    model = PlantedModel()
    x, y = model.add_variable(1, 1, 5, integer=True), model.add_variable(2, 0, 5)
    model.add_row(x * y, 0, None)
    model.objective = x * y
    found = find_fault(model, replace(RIGHT, **change), Settings())
    assert fault in found if fault else found == ""


@pytest.mark.parametrize(
    ("solution", "fault"),
    [
        ({"x0": 1.0, "x1": 2.0}, None),
        ({"x0": 0.0, "x1": 0.0}, "a denominator is zero"),
        ({"x0": 1.0, "x1": 3.0}, "misses a constraint by 1"),
        ({"x0": 1.0, "x1": 2.0, "(x1/x0)": 2.0}, "other variables"),
    ],
)
def test_the_judge_reads_the_formulas_as_written(solution, fault):
    model = PlantedFormulas()
    x, y = model.add_variable(1, 0, 5), model.add_variable(2, 0, 5)
    model.add_row(y / x, 0, 0)
    model.objective = x * y
    found = find_fault(model, replace(RIGHT, solution=solution), Settings())
    assert fault in found if fault else found == ""


def test_the_command_fails_on_a_wrong_answer_and_says_how_to_repeat_it(monkeypatch, capsys):
    arguments = ["--family", "big_m", "--setup", "native", "--seed", "7", "--models", "2"]
    assert main(arguments) == 0
    monkeypatch.setattr("esblab.solve", lambda *_, **__: replace(RIGHT, status=Status.INFEASIBLE))
    assert main(arguments) == 1
    assert "WRONG --family big_m --setup native --seed 8: infeasible" in capsys.readouterr().out


def test_an_lp_that_overflows_beside_a_pole_leaves_a_point_to_branch_at():
    assert run_trial("poles", 900071, "no_presolve", node_limit=400).fault == ""


@pytest.mark.parametrize("seed", [1036, 1038, 1043])
def test_a_certified_solve_does_not_take_the_rounding_of_decimals_for_a_ray(seed):
    trial = run_trial("degenerate_lps", seed, "certificate", node_limit=150)
    assert trial.fault == "" and "No proof was written" in trial.result.message
