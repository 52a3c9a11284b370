"""What large models need: sparse LPs, budgets, early solutions, and signs of life."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_models import random_model

import esblab
from esblab import Problem, ProblemBuilder
from esblab.benchmarks.lp_time import random_pooling
from esblab.engines import Highs, Native
from esblab.heuristics import Auto, NoHeuristic
from esblab.heuristics.annealing.integer_model import integer_model
from esblab.model import OBJECTIVE, ModelError, Status
from esblab.model.clock import Clock
from esblab.model.definitions import fill_in
from esblab.model.effort import Allowance
from esblab.presolve import NoPresolve
from esblab.relaxations import Rlt
from esblab.rules import ReliabilityEsb
from esblab.search.events import NewIncumbent, StillWorking
from esblab.search.node import processor

SWITCHES = (
    "lp_search",
    "local_search",
    "multistart",
    "mip",
    "neighbourhoods",
    "polish",
    "obvious_points",
    "fixing",
)


def only(*switches):
    return Auto(**{name: name in switches for name in SWITCHES}, large_from=0)


def incumbents(problem, **options):
    events = []
    result = esblab.solve(problem, listeners=[events.append], **options)
    return result, [event for event in events if isinstance(event, NewIncumbent)]


def assignment(size, seed):
    """A quadratic assignment problem whose costs pass through continuous variables, and its optimum."""
    random, model = np.random.default_rng(seed), ProblemBuilder()
    flow, distance = random.integers(0, 9, (2, size, size))
    x = np.array([[model.add_variable(f"x{i}_{j}", 0, 1, True) for j in range(size)] for i in range(size)])
    for at, line in enumerate([*x, *x.T]):
        row = model.add_constraint(f"once{at}", 1, 1)
        for var in line.tolist():
            model.add_linear(row, var, 1.0)
    for i, j in np.ndindex(size, size):
        cost, row = model.add_variable(f"y{i}_{j}", 0, np.inf), model.add_constraint(f"cost{i}_{j}", 0, 0)
        model.add_linear(row, cost, -1.0)
        model.add_quadratic(OBJECTIVE, cost, int(x[i, j]), 1.0)
        for k, m in np.ndindex(size, size):
            model.add_linear(row, int(x[k, m]), float(flow[i, k] * distance[j, m]))
    orders = map(list, itertools.permutations(range(size)))
    return model.build(), min((flow * distance[order][:, order]).sum() for order in orders)


def test_the_search_does_not_touch_the_kernels_struct():
    sources = list((Path(esblab.__file__).parent / "search").glob("*.py"))
    assert sources
    assert not [path.name for path in sources if re.search(r"\.state\b", path.read_text())]


@pytest.mark.parametrize("pools", [20, 45])
def test_the_sparse_method_agrees_with_highs_on_a_large_lp(pools):
    lifted, bounds = Rlt().lift(random_pooling(pools)), []
    for engine in (Native(), Highs()):
        solver = engine.start(lifted, Clock(), 0)
        solver.load(lifted.lower, lifted.upper)
        solver.tighten()
        bounds.append(solver.solve())
        assert not solver.has_stalled
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-6)


def test_a_long_lp_reports_rising_bounds_that_hold(monkeypatch):
    monkeypatch.setattr("esblab.engines.sparse.method.OPERATIONS_PER_CALL", 50_000)
    monkeypatch.setattr("esblab.engines.sparse.method.OPERATIONS_PER_REPORT", 50_000)
    lifted, reported = Rlt().lift(random_pooling(20)), []
    solver = Native().start(lifted, Clock(), 0)
    solver.load(lifted.lower, lifted.upper)
    solver.tighten()
    solver.report_bound = reported.append
    optimum = solver.solve()
    assert len(reported) > 3 and reported[0] < reported[-1] and max(reported) <= optimum + 1e-6


def test_the_root_is_left_sooner_with_a_budget(monkeypatch):
    monkeypatch.setattr(processor, "ROOT", replace(processor.ROOT, allowance=Allowance(1000, 1.5)))
    with_budget, without = (
        esblab.solve(random_pooling(15), rule=ReliabilityEsb(node_budget=each), node_limit=1, gap=1e-6)
        for each in (True, False)
    )
    assert with_budget.lp_solves < without.lp_solves


@pytest.mark.parametrize("seed", range(3))
def test_the_local_search_finds_an_assignments_optimum_before_the_root_lp(seed):
    problem, optimum = assignment(6, seed)
    _, found = incumbents(problem, heuristic=only("local_search"), node_limit=1)
    assert (found[-1].source, found[-1].progress.lp_solves) == ("local search", 0)
    assert found[-1].progress.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(20))
def test_substituting_defined_variables_keeps_the_objective_and_the_rows(seed):
    random, model = np.random.default_rng(seed), ProblemBuilder()
    known = [model.add_variable(f"n{at}", -2, 3, True) for at in range(4)]
    for at in range(3):  # the last is defined by a product, and so is no factor
        var, side = model.add_variable(f"y{at}", -4, 9), float(random.integers(-3, 4))
        row = model.add_constraint(f"define{at}", side, side)
        model.add_linear(row, var, random.choice([-2.0, 0.5]))
        for other in random.choice(known, 2).tolist():
            model.add_linear(row, other, random.normal())
        known.append(var)
    model.add_quadratic(row, 0, 1, 1.5)
    for row in (model.add_constraint("cap", upper=2.0), OBJECTIVE):
        for _ in range(4):
            model.add_quadratic(row, *random.choice(known[:-1], 2).tolist(), random.normal())
        model.add_linear(row, var, random.normal())
    problem = model.build()
    reduced, moves, definitions = integer_model(problem)
    x = np.append(random.integers(-2, 4, 4), np.zeros(3))
    full = fill_in(problem, x, definitions)
    assert moves.tolist() == [True] * 4 + [False] * 3
    assert reduced.objective(x) == pytest.approx(problem.objective(full))
    assert reduced.excesses(x)[1][-1] == pytest.approx(problem.excesses(full)[1][-1])
    is_inside = np.maximum(*reduced.excesses(x))[:3] <= 0
    assert is_inside.tolist() == ((full >= -4) & (full <= 9))[4:].tolist()


@pytest.mark.parametrize(
    ("switch", "integers", "sources"), [("multistart", 0.0, {"multistart"}), ("mip", 0.5, {"mip", "dive"})]
)
def test_a_search_finds_solutions_before_the_root_lp(switch, integers, sources):
    early = 0
    for seed in range(8):
        problem = random_model(seed, size=8, integers=integers)[0]
        result, found = incumbents(problem, heuristic=only(switch))
        early += found[0].progress.bound is None and found[0].source in sources | {"successive LPs", "ipopt"}
        assert result.objective == pytest.approx(esblab.solve(problem).objective, rel=2e-3, abs=2e-6)
    assert early >= 5


def test_neighbourhoods_improve_a_poor_starting_point():
    problem, _ = assignment(6, 0)
    x = np.append(np.eye(6).ravel(), np.zeros(36))
    x[36:] = problem.activities(x)[12:-1]
    problem = replace(problem, start=dict(zip(problem.variable_names, x.tolist(), strict=True)))
    result, found = incumbents(problem, heuristic=only("neighbourhoods"), node_limit=1)
    assert [event.source for event in found[:2]] == ["start", "dive"]
    assert result.statistics["heuristic: neighbourhood"]["calls"] > 0


def test_a_solve_with_every_search_is_reproducible():
    problem = random_model(5, size=14, integers=0.5)[0]
    first, second = (esblab.solve(problem, heuristic=Auto(large_from=0), node_limit=40) for _ in range(2))
    assert replace(first, time=0) == replace(second, time=0)


def two_basins():
    """Both ends of the interval are local optima, and the gap that is asked for accepts either."""
    return Problem.from_matrices(Q=[[-1.0]], c=[-0.01], constant=100.0, lower=-1.0, upper=1.0)


def test_a_feasible_starting_point_is_the_first_incumbent():
    problem = two_basins()
    _, found = incumbents(replace(problem, start={problem.variable_names[0]: -0.5}))
    assert (found[0].source, found[0].solution.tolist()) == ("start", [-0.5])


@pytest.mark.parametrize("start", [{"nobody": 1.0}, {"x0": "1"}])
def test_a_starting_point_that_does_not_fit_is_refused(start):
    with pytest.raises(ModelError, match="the starting point has"):
        esblab.solve(replace(two_basins(), variable_names=("x0",), start=start))


def pyomo_model():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4), initialize=2.5), pyo.Var(bounds=(1, 4))
    model.cap = pyo.Constraint(expr=model.x * model.y <= 6)
    model.cost = pyo.Objective(expr=-model.x - 2 * model.y)
    return model


def test_an_nl_files_starting_point_is_read_and_changes_no_fingerprint(tmp_path):
    pyomo_model().write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = esblab.read(tmp_path / "m.nl")
    assert problem.start == {"x": 2.5}
    assert problem.fingerprint() == replace(problem, start=None).fingerprint()
    assert incumbents(problem, permute=True)[1][0].progress.objective == -4.5


@pytest.mark.parametrize("warmstart", [True, False])
def test_pyomos_values_are_used_with_warmstart(warmstart):
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    for solver, key in (
        (pyo.SolverFactory("esblab"), "options"),
        (SolverFactory("esblab"), "solver_options"),
    ):
        events = []
        solver.solve(pyomo_model(), warmstart=warmstart, **{key: {"listeners": [events.append]}})
        sources = [event.source for event in events if isinstance(event, NewIncumbent)]
        assert ("start" in sources) == warmstart


def test_the_returned_point_is_a_local_optimum():
    # The most of x y z with x + 2 y + 3 z <= 18 lies at (6, 3, 2), and is no vertex.
    model = ProblemBuilder()
    x, y, z, area = (model.add_variable(name, 0, 50) for name in ("x", "y", "z", "area"))
    budget, base = model.add_constraint("budget", upper=18), model.add_constraint("base", 0, 0)
    for var, coef in ((x, 1.0), (y, 2.0), (z, 3.0)):
        model.add_linear(budget, var, coef)
    model.add_quadratic(base, x, y, 1.0)
    model.add_linear(base, area, -1.0)
    model.add_quadratic(OBJECTIVE, area, z, -1.0)
    rough, polished = (
        esblab.solve(model.build(), heuristic=replace(each, ipopt=False), gap=0.2)
        for each in (only(), only("polish"))
    )
    assert rough.objective > -35.999
    assert polished.status is Status.OPTIMAL and polished.objective == pytest.approx(-36, rel=1e-6)


def test_a_solve_tells_its_phase_and_bound_at_the_root(monkeypatch):
    monkeypatch.setattr("esblab.model.clock.BEAT", 0.0)
    events, options = [], {"heuristic": NoHeuristic(), "presolve": NoPresolve(), "node_limit": 1}
    result = esblab.solve(random_pooling(4), listeners=[events.append], **options)
    beats = [event for event in events if isinstance(event, StillWorking)]
    assert {"presolve", "root LP", "root probing"} <= {event.phase for event in beats}
    assert beats[-1].progress.bound <= result.bound
