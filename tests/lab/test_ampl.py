"""AMPL's protocol, through the installed command."""

import os
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import esblab
from esblab.interfaces.ampl.command import main

SCRIPTS = Path(sys.executable).parent


def model(kind="optimal"):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 8)), pyo.Var(bounds=(0, None))
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.area = pyo.Objective(expr=m.x * m.y + m.y / 100 - (m.n - 1.2) ** 2, sense=pyo.maximize)
    m.idle = pyo.Constraint(expr=m.x + m.n <= 100)
    if kind != "unbounded":
        m.fence = pyo.Constraint(expr=2 * m.x + m.y + m.n <= 9)
    if kind == "infeasible":
        m.large = pyo.Constraint(expr=m.x * m.y >= 11)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.fixture
def stub(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("esblab.interfaces.ampl.command.defer_loading", lambda: None)
    model().write("my model.nl")
    return "my model"


def sol(stub):
    message, rest = Path(f"{stub}.sol").read_text().split("\n\n")
    return message, rest.splitlines()


@pytest.mark.skipif(not (SCRIPTS / "esblab").exists(), reason="needs esblab installed")
@pytest.mark.parametrize(
    ("kind", "options"),
    [("optimal", {}), ("infeasible", {}), ("unbounded", {}), ("limited", {"node_limit": 1, "gap": 0})],
)
def test_pyomos_asl_agrees_with_the_direct_interface(kind, options, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    options = options and options | {"rule": "bisect", "presolve": "none", "abs_gap": 0}
    direct, asl = model(kind), model(kind)
    solver = pyo.SolverFactory("asl:esblab")
    assert solver.version()[:3] == pyo.SolverFactory("esblab").version()
    own, theirs = (
        pyo.SolverFactory("esblab").solve(direct, options=options),
        solver.solve(asl, options=options),
    )
    assert theirs.solver.termination_condition == own.solver.termination_condition
    assert str(own.solver.termination_condition) == kind.replace("limited", "maxIterations")
    if kind in ("optimal", "limited"):
        values = [[m.x.value, m.y.value, m.n.value, m.dual[m.fence], m.dual[m.idle]] for m in (asl, direct)]
        assert values[0] == pytest.approx(values[1], abs=1e-5) and asl.dual[asl.fence] > 1
    assert not list(tmp_path.iterdir())


def test_it_loads_neither_hydra_nor_mlflow_and_leaves_only_the_sol_file(stub):
    program = (
        "import sys; from esblab.__main__ import main; code = main();"
        "print(code, list({'hydra', 'omegaconf', 'mlflow', 'pyomo', 'cyipopt'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", program, stub, "-AMPL", "rule=esb", "iter_max=2"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "0 []\n"
    assert sorted(os.listdir()) == ["my model.nl", "my model.sol"]


def test_the_layout_of_the_file(stub):
    assert main([f"{stub}.nl", "-AMPL"]) == 0
    message, lines = sol(stub)
    assert message.startswith(f"esblab {esblab.__version__}: optimal: objective")
    assert lines[:9] == ["Options", "3", "1", "1", "0", "2", "2", "3", "3"] and lines[14:] == ["objno 0 0"]
    assert list(map(float, lines[9:14])) == pytest.approx([0, 1.1275 * 2, 2.245, 4.51, 0], abs=1e-6)


def test_the_headers_options_come_back(stub):
    file = Path(f"{stub}.nl")
    file.write_text(file.read_text().replace("g3 1 1 0", "g4 2 3 0 7 1e-05", 1))
    assert main([stub, "-AMPL", "duals=0"]) == 0
    assert sol(stub)[1][:11] == ["Options", "6", "2", "3", "0", "7", "2", "0", "3", "3", "1e-05"]


@pytest.mark.parametrize(
    ("environment", "arguments", "code"),
    [
        ("time_limit=0", [], 472),
        ("  time_limit 0 gap = 1e-4 ", [], 472),
        ("time_limit=0", ["TimeLimit=60", "wantsol=1"], 0),
        ("", ["cutoff", "100"], 475),
        ("checkpoint='a b' work_limit=0", [], 479),
        ("", ["rule=bisect", "presolve=none", "node_limit=1", "gap=0", "abs_gap=0"], 404),
    ],
)
def test_options_and_result_codes(stub, monkeypatch, environment, arguments, code):
    monkeypatch.setenv("esblab_options", environment)
    assert main([stub, "-AMPL", *arguments]) == 0
    lines = sol(stub)[1]
    assert lines[-1] == f"objno 0 {code}" and lines[8] == ("0" if code > 470 else "3")


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["missing"], "missing.nl"),
        ([], "needs a model"),
        (["my model", "gapp=1"], "unknown option 'gapp'"),
        (["my model", "gap"], "'gap' needs a value"),
        (["my model", "rule=best"], "rule has no option 'best'"),
        (["my model", "rule=basic", "rule.tighten=false"], "rule=basic has no key 'tighten'"),
    ],
)
def test_bad_input_is_one_line_and_no_file(stub, capsys, arguments, error):
    assert main([*arguments, "-AMPL"]) == 1
    assert error in capsys.readouterr().err and not list(Path().glob("*.sol"))
