import pyomo.environ as pyo
import pytest
from grid_models import haverly, random_model

import esblab
from esblab import Status
from esblab.model.edits import LinearRow, with_more_rows
from esblab.search.events import StillWorking


def status_with_only(model, rows, sides):
    """Built in Pyomo, so that it shares nothing with the filter's own parts of a model."""
    part = model.clone()
    part.goal.deactivate()
    for row in part.row.values():
        row.activate() if row.name in rows else row.deactivate()
    for var in part.x.values():
        side = sides.get(var.name)
        var.bounds = (
            var.lb if side in ("lower", "both") else None,
            var.ub if side in ("upper", "both") else None,
        )
    return esblab.solve(part, work_limit=2).status


@pytest.mark.parametrize("seed", range(15))
def test_a_conflict_is_infeasible_and_feasible_without_any_one_member(seed):
    model = random_model(seed, 3, 8, integers=seed % 2, slack=(-4.0, 0.5))
    found = esblab.conflict(model)
    assert found.status == "infeasible" and found.is_minimal and found.bounds == tuple(found.sides)
    assert status_with_only(model, found.rows, found.sides) is Status.INFEASIBLE
    for row in found.rows:
        assert status_with_only(model, set(found.rows) - {row}, found.sides) is Status.OPTIMAL
    for name in found.bounds:
        assert status_with_only(model, found.rows, found.sides | {name: None}) is Status.OPTIMAL


def lp_file(tmp_path, rows, bounds=""):
    (path := tmp_path / "model.lp").write_text(
        f"Minimize\n x + y\nSubject To\n{rows}\nBounds\n{bounds}\nEnd\n"
    )
    return path


def test_an_infeasible_result_names_a_conflict_that_presolve_has_seen(tmp_path):
    result = esblab.solve(lp_file(tmp_path, "idle: x + y >= 1\nmore: x >= 9\nless: x <= 8"))
    assert result.message == "These contradict each other: the rows more, less."
    result = esblab.solve(lp_file(tmp_path, "idle: x + y >= 1\nmore: x >= 9", "x <= 8"))
    assert result.message == "These contradict each other: the row more; the upper bound of x."
    result = esblab.solve(lp_file(tmp_path, "idle: x + y >= 1", "9 <= x <= 8"))
    assert result.message == "These contradict each other: the bounds of x."


def with_contract():
    problem = haverly()
    problem.upper[problem.variable_names.index("sweet")] = 60
    coefs = {problem.variable_names.index(name): 1.0 for name in ("pool_premium", "direct_premium")}
    return with_more_rows(problem, [LinearRow("contract", coefs, 150)])


def test_any_other_points_to_the_command():
    result = esblab.solve(with_contract())
    assert result.status is Status.INFEASIBLE and "esblab conflict" in result.message


def test_a_feasible_model_has_no_conflict():
    found = esblab.conflict(haverly())
    assert (found.status, found.rows, found.bounds, found.is_minimal) == ("feasible", (), (), False)


def test_nothing_is_claimed_before_the_first_proof():
    found = esblab.conflict(with_contract(), time_limit=0)
    assert (found.status, found.rows) == ("time_limit", ()) and "not proven" in found.message


def test_a_search_that_is_cut_short_gives_the_smallest_set_found():
    def stop_at_first_step(event):
        if isinstance(event, StillWorking) and "are infeasible" in event.phase:
            raise esblab.StopSolve

    whole, found = (
        esblab.conflict(with_contract()),
        esblab.conflict(with_contract(), listeners=[stop_at_first_step]),
    )
    assert whole.is_minimal and not found.is_minimal and "may not be minimal" in found.message
    assert set(whole.rows) <= set(found.rows) and len(found.rows) < 7
    limited = esblab.conflict(with_contract(), work_limit=0.03)
    assert limited.status == "infeasible" and "work_limit" in limited.message and not limited.is_minimal


def test_a_dropped_row_takes_its_domain_along():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-5, 5)), pyo.Var(bounds=(-5, 5))
    m.other = pyo.Constraint(expr=pyo.sqrt(m.y) <= 2)
    m.root = pyo.Constraint(expr=pyo.sqrt(m.x) <= 100)
    m.negative = pyo.Constraint(expr=m.x <= -1)
    assert (found := esblab.conflict(m)).rows == ("root", "negative") and not found.bounds
    m.root.deactivate()
    m.goal = pyo.Objective(expr=pyo.log(m.x))
    assert esblab.conflict(m).rows == ("negative", "the objective")


def test_a_disjunction():
    from pyomo.gdp import Disjunction

    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.choice = Disjunction(expr=[[m.x <= 2, m.y <= 5], [m.x >= 8]])
    m.middle = pyo.Constraint(expr=(4, m.x, 6))
    found = esblab.conflict(m)
    assert found.is_minimal and {"choice", "middle"} < set(found.rows) and len(found.rows) == 4
