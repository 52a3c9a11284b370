"""Values reach the variable that the model uses, whatever its name, and paths reach the solver unchanged."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewerFactory
from pyomo.gdp import Disjunction

import esblab
from esblab.interfaces.options import solve_keywords
from esblab.interfaces.pyomo.hook import register_with_pyomo
from esblab.readers.pyomo.model import Conversion, from_pyomo, load_solution


def legacy():
    register_with_pyomo()
    return pyo.SolverFactory("esblab")


def two_models():
    other, m = pyo.ConcreteModel(), pyo.ConcreteModel()
    other.level, m.level = pyo.Var(bounds=(7, 8)), pyo.Var(bounds=(-3, -2))
    return other, m


WAYS = {
    "legacy": lambda m: legacy().solve(m),
    "legacy, later": lambda m: m.solutions.load_from(legacy().solve(m, load_solutions=False)),
    "newer": lambda m: NewerFactory("esblab").solve(m),
    "newer, later": lambda m: (
        NewerFactory("esblab").solve(m, load_solutions=False).solution_loader.load_vars()
    ),
    "load_solution": lambda m: load_solution(m, esblab.solve(m)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("uses_both", [False, True])
def test_values_are_loaded_by_identity(way, uses_both):
    register_with_pyomo()
    other, m = two_models()
    m.cost = pyo.Objective(expr=other.level + m.level if uses_both else other.level)
    WAYS[way](m)
    assert (other.level.value, m.level.value) == (7, -3 if uses_both else None)


def test_a_block_can_load_its_solution_later():
    _, m = two_models()
    m.part = pyo.Block()
    m.part.cost = pyo.Objective(expr=m.level)
    results = legacy().solve(m.part, load_solutions=False)
    m.part.solutions.load_from(results)
    assert m.level.value == -3


def test_a_second_load_does_not_go_by_name():
    other, m = two_models()
    m.cost = pyo.Objective(expr=other.level)
    results = legacy().solve(m, load_solutions=False)
    for _ in range(2):
        m.solutions.load_from(results, delete_symbol_map=False)
    assert (other.level.value, m.level.value) == (7, None)


def test_the_models_own_variable_keeps_a_shared_name():
    other, m = two_models()
    m.cost = pyo.Objective(expr=other.level + m.level)
    other.level.value, m.level.value = 7.5, -2.5
    problem = Conversion(m).with_present_values()
    assert problem.variable_names == ("level (2)", "level")
    assert problem.start == {"level (2)": 7.5, "level": -2.5}


@pytest.mark.parametrize("interface", ["solver", "contrib"])
def test_a_warm_start_takes_the_values_by_identity(interface, monkeypatch):
    other, m = two_models()
    m.cost, starts = pyo.Objective(expr=other.level), []
    other.level.value, m.level.value = 7.5, -2.5
    solver = legacy() if interface == "solver" else NewerFactory("esblab")
    monkeypatch.setattr(
        "esblab.interfaces.pyomo.solver.solve",
        lambda problem, **_: starts.append(problem.start) or esblab.solve(problem),
    )
    solver.solve(m, warmstart=True)
    assert starts == [{"level": 7.5}]


def test_a_result_loads_after_a_variable_was_fixed():
    _, m = two_models()
    m.more = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=m.level + m.more)
    result = esblab.solve(m)
    m.more.fix(2)
    load_solution(m, result)
    assert (m.level.value, m.more.value) == (-3, 2)


def test_multiple_big_m_can_use_the_solver():
    m = pyo.ConcreteModel()
    m.u, m.v = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 6))
    m.gain = pyo.Objective(expr=3 * m.u + m.v, sense=pyo.maximize)
    m.mode = Disjunction(expr=[[m.u <= 2, m.u + m.v <= 7], [m.v <= 2, m.u <= 3.5]])
    transformation = pyo.TransformationFactory("gdp.mbigm")
    in_this_process = {"threads": 1} if "threads" in transformation.CONFIG else {}  # older Pyomos always are
    transformation.apply_to(m, solver=legacy(), **in_this_process)
    assert esblab.solve(m).objective == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("written", "path"),
    [
        (r"C:\runs\new.ckpt", r"C:\runs\new.ckpt"),
        (r'"D:\My Runs\a b.ckpt"', r"D:\My Runs\a b.ckpt"),
        (r"'D:\My Runs\'", "D:\\My Runs\\"),
        (r'"\\files\My Runs\"', "\\\\files\\My Runs\\"),
        (r"C:\Users\O'Hara\n=3", r"C:\Users\O'Hara\n=3"),
        ("runs\\", "runs\\"),
        (r"my\ runs/a", "my runs/a"),
    ],
)
def test_a_path_in_the_options(written, path):
    text, expected = f"checkpoint={written} gap=0.5 certificate={written}", {"gap": 0.5}
    expected |= dict.fromkeys(("checkpoint", "certificate"), path)
    solver = legacy()
    solver.set_options(text)
    assert (
        solve_keywords(text) == solve_keywords(expected) == solve_keywords(dict(solver.options)) == expected
    )


def test_a_space_in_a_path_needs_quotes():
    with pytest.raises(esblab.EsblabError, match="quotes around a value that holds a space"):
        solve_keywords(r"checkpoint=D:\My Runs\a.ckpt gap=0.5")


def test_crossed_bounds_of_an_unused_variable_get_a_warning(caplog):
    _, m = two_models()
    m.unknown = pyo.Param(mutable=True)
    m.cost, m.fine = pyo.Objective(expr=m.level), pyo.Var(bounds=(m.unknown, 1))
    from_pyomo(m)
    assert not caplog.text
    m.spare = pyo.Var(domain=pyo.NonNegativeReals, bounds=(None, -4))
    assert from_pyomo(m).variable_names == ("level",)
    assert "'spare' has the bounds [0, -4], which cross" in caplog.text


@pytest.mark.parametrize("way", WAYS)
def test_a_model_with_functions(way):
    register_with_pyomo()
    m = pyo.ConcreteModel()
    m.share = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=m.share * pyo.log(m.share) + pyo.Expr_if(m.share >= 0.75, -1, 0))
    WAYS[way](m)
    assert m.share.value == pytest.approx(0.75, abs=1e-2)
