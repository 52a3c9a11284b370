import pyomo.environ as pyo
import pytest
from grid_models import haverly, random_model
from pyomo.contrib.solver.common.factory import SolverFactory as NewerFactory

import esblab
from esblab.heuristics import NoHeuristic

STEP = 1e-3


def slopes(model, change):
    """Of the optimum, to the left and to the right. `change` adds to a side or a bound."""
    values = []
    for step in (-STEP, 0.0, STEP):
        change(moved := model.clone(), step)
        values.append(esblab.solve(moved, gap=1e-8, abs_gap=1e-8, feas_tol=1e-9, work_limit=1).objective)
    return (values[1] - values[0]) / STEP, (values[2] - values[1]) / STEP


@pytest.mark.parametrize("seed", range(24))
def test_duals_match_finite_differences(seed):
    model = random_model(seed, 3, 3, integers=int(seed % 4 == 0))
    result = esblab.solve(model, duals=True, gap=1e-5)
    assert list(result.duals) == [row.name for row in model.row.values()] and not result.ambiguous_duals
    for var in model.x.values():
        if var.is_integer():
            var.fix(result.solution[var.name])
    for at, row in model.row.items():
        left, right = slopes(model, lambda m, step, at=at: m.side[at].set_value(m.side[at].value + step))
        assert result.duals[row.name] == pytest.approx((left + right) / 2, rel=2e-3, abs=1e-4)
    for name, cost in result.reduced_costs.items():

        def shift(m, step, name=name):
            var = m.find_component(name)
            var.bounds = var.lb + step, var.ub + step

        assert cost == pytest.approx(sum(slopes(model, shift)) / 2, rel=2e-3, abs=1e-4)


def fence():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, 8))
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    m.fence = pyo.Constraint(expr=2 * m.x + m.y <= 8)
    m.idle = pyo.Constraint(expr=m.x + m.y <= 100)
    return m


def test_a_solution_that_is_only_within_the_gap_is_polished():
    keywords = {"heuristic": NoHeuristic(), "gap": 0.05}
    model = fence()
    model.x.bounds, model.y.bounds = (0.3, 2.9), (1.1, 7)
    rough, result = esblab.solve(model, **keywords), esblab.solve(model, duals=True, **keywords)
    assert rough.objective < 8 - 1e-4 and not rough.duals
    assert result.objective == pytest.approx(8) and result.duals == pytest.approx({"fence": 2, "idle": 0})


def test_a_large_model_is_polished_by_ipopt():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(200), bounds=(0.1, 9))
    m.goal = pyo.Objective(expr=sum((1 + at / 200) / var for at, var in m.x.items()))
    m.total = pyo.Constraint(expr=sum(m.x.values()) <= 200)
    result = esblab.solve(m, duals=True, gap=0.02, heuristic=NoHeuristic())
    assert result.duals["total"] == pytest.approx(
        -((sum((1 + at / 200) ** 0.5 for at in m.x) / 200) ** 2), rel=1e-4
    )


def test_twice_the_same_row_shares_one_dual():
    m = fence()
    m.again = pyo.Constraint(expr=4 * m.x + 2 * m.y <= 16)
    result = esblab.solve(m, duals=True)
    assert result.duals["fence"] + 2 * result.duals["again"] == pytest.approx(2)
    assert (
        result.ambiguous_duals == {"rows": ["fence", "again"]}
        and "not unique: fence, again" in result.message
    )


@pytest.mark.parametrize("second_center", [None, 2])
def test_where_none_exist(second_center):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-3, 3))
    m.goal = pyo.Objective(expr=m.y)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= (1 if second_center else 0))
    if second_center:
        m.touching = pyo.Constraint(expr=(m.x - second_center) ** 2 + m.y**2 <= 1)
    result = esblab.solve(m, duals=True, abs_gap=1e-2)
    assert result.status == "optimal" and result.duals == {} and "no duals" in result.message


def test_at_kinks():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-9, 9))
    m.goal = pyo.Objective(expr=sum(weight * abs(m.x[at] - 1) for at, weight in enumerate((5, 2, 3))))
    m.total = pyo.Constraint(expr=sum(m.x.values()) >= 6)
    result = esblab.solve(m, duals=True)
    assert result.duals == pytest.approx({"total": 2}) and not result.ambiguous_duals
    m.total.set_value(sum(m.x.values()) == 3)
    result = esblab.solve(m, duals=True)
    assert abs(result.duals["total"]) <= 2 + 1e-9 and result.ambiguous_duals == {"rows": ["total"]}


def test_beside_a_slope_without_limit():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, 20))
    m.cost = pyo.Objective(expr=3 * m.x**0.6 + pyo.sqrt(m.y))
    m.demand = pyo.Constraint(expr=m.x + m.y >= 4)
    result = esblab.solve(m, duals=True)
    assert result.duals == pytest.approx({"demand": 0.25}) and result.ambiguous_duals == {"bounds": ["x"]}


def test_with_a_set_and_a_disjunction_fixed():
    from pyomo.gdp import Disjunction

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 10))
    m.goal = pyo.Objective(expr=3 * m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    m.choice = Disjunction(expr=[[m.x[0] <= 1, m.x[1] <= 1], [m.x[0] <= 2, m.x[1] <= 4]])
    duals = esblab.solve(m, duals=True).duals
    assert {name: dual for name, dual in duals.items() if dual} == {"choice_disjuncts[1].constraint[2]": 2}


def test_they_are_saved_with_the_result(tmp_path):
    result = esblab.solve(haverly(), duals=True, solutions=1)
    result.save(tmp_path / "result.json")
    assert esblab.Result.load(tmp_path / "result.json") == result and result.duals[
        "premium_demand"
    ] == pytest.approx(2)


def linear(sense):
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(1, 9))
    m.goal = pyo.Objective(expr=sense * (2 * m.x + 3 * m.y + 7 * m.z), sense=sense)
    m.demand = pyo.Constraint(expr=m.x + m.y + m.z >= 6)
    m.order = pyo.Constraint(expr=m.y >= m.x)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def load_later(model):
    model.solutions.load_from(pyo.SolverFactory("esblab").solve(model, load_solutions=False))


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(
    "solve",
    [lambda m: pyo.SolverFactory("esblab").solve(m), lambda m: NewerFactory("esblab").solve(m), load_later],
)
def test_pyomo_gets_the_signs_that_highs_gives_it(solve, sense):
    own, peer = linear(sense), linear(sense)
    solve(own)
    loader = NewerFactory("highs").solve(peer).solution_loader
    assert [own.dual[own.demand], own.dual[own.order]] == pytest.approx(
        [loader.get_duals()[peer.demand], loader.get_duals()[peer.order]]
    )
    assert own.rc[own.z] == pytest.approx(loader.get_reduced_costs()[peer.z]) == sense * 4.5
