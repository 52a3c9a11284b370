"""A checkpoint of release 0.2 still goes on, and its proofs still hold."""

import shutil

import pytest
from record_release import slow_search
from release_fixtures import SECOND, recorded

import esblab
from esblab import check
from esblab.model import Settings
from esblab.model.clock import Clock
from esblab.presolve import Presolve

SOLVES = recorded("solves", SECOND)
READ_ALIKE = sorted(SOLVES.keys() - {"mast.py"})


def go_on(name, folder, **options):
    model = SECOND / "models" / name
    checkpoint = shutil.copy(SECOND / f"{model.stem}.checkpoint", folder)
    return esblab.solve(model, checkpoint=checkpoint, **slow_search(), **options)


@pytest.mark.parametrize("name", SOLVES)
def test_a_checkpoint_goes_on_to_the_optimum(name, tmp_path):
    result = go_on(name, tmp_path)
    assert result.status == "optimal" and "Resumed after" in result.message
    assert result.objective == pytest.approx(SOLVES[name]["solved"]["objective"], rel=2e-3)


@pytest.mark.parametrize("name", READ_ALIKE)
def test_a_checkpoint_keeps_its_solution_bound_and_counts(name, tmp_path):
    result, then = go_on(name, tmp_path, time_limit=0), SOLVES[name]["stopped"]
    assert (result.solution, result.nodes) == (then["solution"], then["nodes"])
    assert result.bound == then["bound"] and then["status"] == "node_limit"


@pytest.mark.parametrize("name", SOLVES)
def test_a_proof_holds(name):
    verdict = check.check(str(SECOND / f"{name.partition('.')[0]}.proof.gz"))
    then = SOLVES[name]["certified"]
    assert f"the bound {float(verdict.bound):.10g}." in then["message"]
    assert float(verdict.objective) == pytest.approx(then["objective"], abs=1e-6)


@pytest.mark.parametrize("name", READ_ALIKE)
def test_a_proof_is_about_its_file(name):
    model = SECOND / "models" / name
    assert check.main([str(SECOND / f"{model.stem}.proof.gz"), "--model", str(model)]) == 0


@pytest.mark.parametrize("name", READ_ALIKE)
def test_a_checkpoint_keeps_its_tree_over_two_more_solves(name, tmp_path):
    assert "begins again" not in go_on(name, tmp_path, node_limit=4).message
    (checkpoint,) = tmp_path.glob("*.checkpoint")
    result = esblab.solve(SECOND / "models" / name, checkpoint=checkpoint, node_limit=4, **slow_search())
    assert "Resumed after" in result.message and "begins again" not in result.message


def test_the_integer_checkpoint_is_of_a_model_that_presolve_now_treats_otherwise():
    problem = esblab.read(SECOND / "models/crates.lp")
    now, then = (
        each.reduce(problem, Settings(), Clock()).problem
        for each in (Presolve(), Presolve().without_integer_steps())
    )
    assert now.integer.sum() > then.integer.sum() and now.num_constraints < then.num_constraints


def test_the_false_bound_of_a_misread_model_is_dropped_and_its_file_is_kept(tmp_path):
    result = go_on("mast.py", tmp_path, time_limit=0)
    assert result.bound is None and result.objective == pytest.approx(-2.25)
    assert "its bound is dropped" in result.message
    assert (tmp_path / "mast.checkpoint.old").read_bytes() == (SECOND / "mast.checkpoint").read_bytes()


def test_a_checkpoint_of_another_model_is_still_refused(tmp_path):
    checkpoint = shutil.copy(SECOND / "mast.checkpoint", tmp_path)
    with pytest.raises(esblab.EsblabError, match="another model"):
        esblab.solve(SECOND / "models/wells.py", checkpoint=checkpoint, **slow_search())


def test_the_proof_of_a_misread_model_is_not_about_its_file():
    assert check.main([str(SECOND / "mast.proof.gz"), "--model", str(SECOND / "models/mast.py")]) == 1
