from pathlib import Path

import pyomo.environ as pyo
import pytest
from grid_models import haverly, random_model

import esblab
from esblab import Status
from esblab.check import main as check_proof
from esblab.search.events import NewIncumbent

SPREAD = Path(__file__).parents[2] / "examples" / "spread.lp"


@pytest.mark.parametrize("seed", range(18))
def test_a_cutoff_hides_only_what_does_not_beat_it(seed):
    model = random_model(seed, 3, 2, integers=seed % 4)
    sign, best = model.goal.sense, esblab.solve(model, gap=1e-7).objective
    for margin in (1.0, 1e-3):  # the second is within the gap
        found = esblab.solve(model, cutoff=best + sign * margin)
        assert found.status is Status.OPTIMAL and sign * found.objective < sign * best + margin
        assert sign * found.bound <= sign * best + 1e-5
        heard, cutoff = [], best - sign * margin
        none = esblab.solve(model, cutoff=cutoff, listeners=[heard.append])
        assert (none.status, none.objective, none.solution) == (Status.CUTOFF, None, {})
        assert sign * cutoff - 1e-6 <= sign * none.bound <= sign * best + 1e-5
        assert not any(isinstance(event, NewIncumbent) for event in heard)


def test_a_cutoff_of_zero_and_an_unbounded_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, None))
    m.goal = pyo.Objective(expr=m.x)
    condition = pyo.SolverFactory("esblab").solve(m, options={"cutoff": 0}).solver.termination_condition
    assert condition is pyo.TerminationCondition.minFunctionValue
    m.goal.sense = pyo.maximize
    assert esblab.solve(m, cutoff=1e6).status is Status.UNBOUNDED


def test_a_checkpoint_keeps_its_cutoff(tmp_path):
    file = tmp_path / "saved"
    assert esblab.solve(SPREAD, cutoff=1.1, checkpoint=file).status is Status.CUTOFF
    assert esblab.solve(SPREAD, cutoff=1.1, checkpoint=file).status is Status.CUTOFF
    with pytest.raises(esblab.EsblabError, match=r"it has cutoff = 1\.1"):
        esblab.solve(SPREAD, checkpoint=file)


def test_a_proof_of_a_cutoff(tmp_path):
    result = esblab.solve(haverly(), cutoff=410, certificate=tmp_path / "proof.gz")
    assert result.status is Status.CUTOFF and check_proof([str(tmp_path / "proof.gz")]) == 0


@pytest.mark.parametrize("threads", [1, 2])
def test_a_listener_stops_the_solve_and_keeps_the_result(threads):
    heard = []

    def stop_at_a_solution(event):
        if isinstance(event, NewIncumbent):
            raise esblab.StopSolve

    result = esblab.solve(SPREAD, gap=0, threads=threads, listeners=[stop_at_a_solution, heard.append])
    assert result.status is Status.INTERRUPTED and result.message.startswith("Stopped by a listener.")
    assert result.solution and heard[-1].result is result
    assert any(isinstance(event, NewIncumbent) for event in heard)
