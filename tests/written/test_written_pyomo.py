"""Pyomo models beyond a QCQP. Each optimum is worked out by hand, and each solution is checked by Pyomo."""

import io
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import esblab
from esblab.feasibility.domain import into_domain
from esblab.interfaces.pyomo.hook import register_with_pyomo
from esblab.readers.pyomo.model import from_pyomo


def model(objective, *rows, x=(0, 4), y=(0, 4), domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=x), pyo.Var(bounds=y, domain=domain)
    m.cost, m.rows = pyo.Objective(expr=objective(m.x, m.y)), pyo.ConstraintList()
    for row in rows:
        m.rows.add(row(m.x, m.y))
    return m


def printed(m):
    m.pprint(text := io.StringIO())
    return text.getvalue()


def optimum(m, **options):
    register_with_pyomo()
    before = printed(m)
    from_pyomo(m)
    assert printed(m) == before
    results = pyo.SolverFactory("esblab").solve(m, options={"gap": 1e-5, "node_limit": 5000} | options)
    pyo.assert_optimal_termination(results)
    for row in m.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) >= -1.01e-6
    assert pyo.value(m.cost) == pytest.approx(results.problem.upper_bound, abs=1e-7)
    return pytest.approx(pyo.value(m.cost), rel=2e-5, abs=3e-6)


FREE = (None, None)
ALGEBRAIC = {
    "cubic": (model(lambda x, y: -x * x * y, lambda x, y: x + y <= 3), -4),
    "free quartic": (model(lambda x, y: x**4 - 2 * x**2, x=FREE), -1),
    "can with no upper bounds": (
        model(lambda x, y: x * (x + y), lambda x, y: x * x * y == 16, x=(0, None), y=(0, None)),
        12,
    ),
    "high power": (model(lambda x, y: x**101 - 101 * x, x=(0, 1.1)), -100),
    "power of a far sum": (model(lambda x, y: (x - 1e8) ** 4 - 4 * (x - 1e8), x=(1e8 - 5, 1e8 + 5)), -3),
    "far square": (model(lambda x, y: (x - 3000000000.3) ** 2 + 1, x=(0, 1e13)), 1),
    "far product": (model(lambda x, y: (x - 1e9) * (y - 1e9), x=(1e9 - 1, 1e9 + 2), y=(1e9 - 3, 1e9)), -6),
    "reciprocal": (model(lambda x, y: x + 4 / x), 4),
    "negative power": (model(lambda x, y: 2 * x + x**-2), 3),
    "half powers": (model(lambda x, y: x**1.5 - 3 * x + 16 * y**-0.5 + y), 8),
    "mean of weights that may vanish": (
        model(lambda x, y: y - x, lambda x, y: (9 * y + x) / (x + y) >= 3),
        -8 / 3,
    ),
    "whole denominator": (
        model(lambda x, y: x + y * y, lambda x, y: x / y >= 0, y=(-3, 3), domain=pyo.Integers),
        1,
    ),
    "edge of a root's domain": (model(lambda x, y: -x - y + 9 * pyo.sqrt(2 - x * x - y * y)), -2),
    "root that only restricts": (model(lambda x, y: x + pyo.sqrt(x - 1) - pyo.sqrt(x - 1)), 1),
    "apex of a norm": (model(lambda x, y: pyo.sqrt((x - 1.3) ** 2 + (y - 2.7) ** 2)), 0),
    "absolute values": (model(lambda x, y: abs(x - 1) - abs(y - 1) + abs(x - y), x=FREE), 0),
    "max and min": (model(lambda x, y: MinExpression((x, 3 - x)) + MaxExpression((y, 2 - y, 0.5))), 0),
}


@pytest.mark.parametrize("name", ALGEBRAIC)
def test_algebraic_models(name):
    m, best = ALGEBRAIC[name]
    assert optimum(m.clone()) == best


@pytest.mark.parametrize("name", ["cubic", "reciprocal", "half powers", "absolute values"])
def test_the_same_through_an_nl_file(name, tmp_path):
    m, best = ALGEBRAIC[name]
    m.clone().write(str(tmp_path / "m.nl"))
    assert esblab.solve(tmp_path / "m.nl", gap=1e-5).objective == pytest.approx(best, rel=2e-5, abs=3e-6)


def test_a_point_of_0_over_0_is_no_solution():
    result = esblab.solve(
        model(lambda x, y: x + y, lambda x, y: x / y == 2, x=(0, 0), y=(0, 0)), node_limit=500
    )
    assert (result.objective, result.solution) == (None, {})
    assert result.status != "optimal"


def test_a_pole_is_named_when_it_stands_in_the_way():
    result = esblab.solve(model(lambda x, y: 1 / x, x=(-1, 1)), node_limit=500)
    assert result.status in ("stalled", "node_limit") and result.bound is None
    assert "keep the denominators from 0 in: the objective" in result.message
    assert list(result.solution) == ["x"]


@pytest.mark.parametrize(
    ("row", "status"),
    [
        (lambda x, y: pyo.sqrt(x - 5) >= 0, "infeasible"),
        (lambda x, y: x**3 >= 64 + 1e-5, "optimal"),  # x may pass its bound by 1e-6
        (lambda x, y: (x + 1) / y <= -5, "infeasible"),  # but not y, past a pole
        (lambda x, y: x**3 >= 64.001, "infeasible"),
        (lambda x, y: abs(x - y) <= -5e-7, "optimal"),
        (lambda x, y: MinExpression((x, y)) >= 4.00001, "infeasible"),
    ],
)
def test_infeasible_means_not_even_within_the_tolerance(row, status):
    assert esblab.solve(model(lambda x, y: x + y + 1, row), node_limit=2000).status == status


def test_a_ray_proves_a_rewritten_model_unbounded():
    assert esblab.solve(model(lambda x, y: abs(x - 1) - 2 * x, x=FREE)).status == "unbounded"


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (pyo.sinh, "'sinh'"),
        (pyo.asin, "'asin'"),
        (lambda x: (-2) ** x, "negative base -2"),
        (lambda x: x**1e9, "power 1000000000"),
    ],
)
def test_other_functions_are_refused_by_name_and_place(term, cause):
    with pytest.raises(esblab.EsblabError, match=rf"constraint 'rows\[1\]'.*{cause}"):
        from_pyomo(model(lambda x, y: x, lambda x, y: pyo.sqrt(y * term(x)) <= 1))


def test_growth_has_a_limit(monkeypatch):
    monkeypatch.setattr("esblab.rewriting.form.MAX_NEW_VARIABLES", 3)
    with pytest.raises(esblab.EsblabError, match="limit of 3 new variables, in the objective"):
        esblab.solve(model(lambda x, y: sum(pyo.sqrt(x + k) for k in range(5))))


@pytest.mark.parametrize("representation", ["SOS2", "DCC", "INC"])
def test_piecewise(representation, tmp_path):
    m = model(lambda x, y: y + x / 10, lambda x, y: x >= 0.5, y=FREE)
    m.curve = pyo.Piecewise(
        m.y, m.x, pw_pts=[0, 1, 2, 4], f_rule=[0, 3, 1, 2], pw_constr_type="EQ", pw_repn=representation
    )
    for extension in ("lp", "mps", "nl"):
        m.write(str(path := tmp_path / f"m.{extension}"))
        assert esblab.solve(path, gap=1e-6).objective == pytest.approx(1.2), extension
    assert optimum(m) == 1.2


def test_a_set_in_suffixes():
    m = model(lambda x, y: -2 * x - 3 * y)
    m.sosno, m.ref = pyo.Suffix(direction=pyo.Suffix.EXPORT), pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.x] = m.sosno[m.y] = 1
    assert optimum(m) == -12


PAIRS = {
    "two inequalities": (lambda x, y: complements(y >= 0, y - x + 1 >= 0), 0),  # y = max(0, x - 1)
    "from above": (lambda x, y: complements(y <= 1, y <= x), -2),  # y = min(1, x)
    "a range": (lambda x, y: complements(y - x, pyo.inequality(1, y, 2)), -3),  # y = x, clipped
    "an equality": (lambda x, y: complements(y == x / 4, x), 0),
}


@pytest.mark.parametrize("name", PAIRS)
def test_complementarity(name, tmp_path):
    pair, best = PAIRS[name]
    m = model(lambda x, y: x - 3 * y, x=(0, 1.5), y=FREE)
    m.pair = Complementarity(expr=pair(m.x, m.y))
    assert optimum(m) == best
    if name == "a range":
        return  # Pyomo cannot write this one
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    m.write(str(tmp_path / "m.nl"))
    assert esblab.solve(tmp_path / "m.nl", gap=1e-6).objective == pytest.approx(best, abs=1e-5)


def nested():
    """The branches give 4, 3 (inner: 1 + 2) and 5 (inner: 3 + 2)."""
    m = model(lambda x, y: x + y, x=(0, 9), y=(0, 9))
    m.big, m.small = Disjunct(), Disjunct()
    m.big.c, m.small.c = pyo.Constraint(expr=m.x * m.y >= 4), pyo.Constraint(expr=m.y >= 2)
    m.small.inner = Disjunction(expr=[[m.x == 1], [m.x >= 3]])
    m.unit = Disjunction(expr=[m.big, m.small])
    return m


def test_nested_disjunctions():
    m = nested()
    assert optimum(m) == 3
    assert [each.indicator_var.value for each in (m.big, m.small, *m.small.inner.disjuncts)] == [
        False,
        True,
        True,
        False,
    ]
    m.small.inner.disjuncts[0].deactivate()
    assert optimum(m) == 4
    assert m.small.inner.disjuncts[1].indicator_var.value is False
    m.small.indicator_var.fix(True)
    assert optimum(m) == 5


@pytest.mark.parametrize("transformation", ["gdp.hull", "gdp.bigm"])
def test_transformed_disjunctions(transformation):
    m = model(lambda x, y: -3 * x - 4 * y, x=(0, 9), y=(0, 9))
    m.zone = Disjunction(
        expr=[[(m.x - 1) ** 2 + (m.y - 5) ** 2 <= 4], [(m.x - 6) ** 2 + (m.y - 1) ** 2 <= 1]]
    )
    pyo.TransformationFactory(transformation).apply_to(m)
    assert optimum(m) == -33


def test_a_disjunct_that_is_off_may_be_undefined_and_needs_no_bounds():
    m = model(lambda x, y: x + y, x=FREE, y=FREE)
    m.unit = Disjunction(expr=[[m.x == -1, m.y == 0], [pyo.sqrt(m.x) >= 1, 1 / m.y <= 2, m.y >= 0]])
    assert optimum(m) == -1


@pytest.mark.parametrize(
    "statement",
    [
        lambda a, b, c: a.implies(b) & (a | c),
        lambda a, b, c: pyo.exactly(2, a, b, c),
        lambda a, b, c: pyo.atleast(2, a, ~b, c).xor(pyo.atmost(1, a, b)),
        lambda a, b, c: ~(a.equivalent_to(b & c)),
    ],
)
def test_logical_constraints_agree_with_their_truth_tables(statement):
    m = pyo.ConcreteModel()
    m.flags = pyo.BooleanVar(range(3))
    m.rule = pyo.LogicalConstraint(expr=statement(*m.flags.values()))
    problem = from_pyomo(m)
    for bits in range(8):
        for at, flag in m.flags.items():
            flag.value = bool(bits >> at & 1)
        x = [float(m.find_component(name).value) for name in problem.variable_names]
        assert (problem.violation(np.array(x)) == 0) == pyo.value(m.rule.expr)
    m.cost = pyo.Objective(expr=0)
    assert optimum(m) == 0 and pyo.value(m.rule.expr)


def test_an_indicator_as_an_implication():
    m = nested()
    m.rule = pyo.LogicalConstraint(expr=m.small.indicator_var.implies(m.y >= 2.5))
    assert optimum(m) == 3.5


def test_loading_can_wait_with_disjunctions():
    register_with_pyomo()
    m = nested()
    m.solutions.load_from(pyo.SolverFactory("esblab").solve(m, load_solutions=False))
    assert (pyo.value(m.cost), m.small.indicator_var.value) == (pytest.approx(3, rel=1e-3), True)


def test_options_as_text_and_no_stale_duals():
    register_with_pyomo()
    m, solver = model(lambda x, y: -x * y, lambda x, y: x + y <= 2), pyo.SolverFactory("esblab")
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.dual[m.rows[1]] = 17
    solver.options["gap"] = "1e-6"
    results = solver.solve(
        m, options={"permute": "True", "seed": "3", "rule": "esb"}, options_string="time_limit=50"
    )
    assert results.problem.lower_bound == pytest.approx(-1, abs=2e-6)
    assert m.dual[m.rows[1]] == pytest.approx(-1)
    assert solver.solve(m, options="timelimit=0").solver.termination_condition == "maxTimeLimit"
    assert not m.dual
    for options, cause in {
        "gap=tight": "gap must be a number",
        "gap": "look like",
        "rule=ebs": "esb",
    }.items():
        with pytest.raises(esblab.EsblabError, match=cause):
            solver.solve(m, options=options)


def test_the_newer_factory():
    from pyomo.contrib.solver.common import util
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

    m, solver = nested(), SolverFactory("esblab")
    results = solver.solve(m, rel_gap=1e-6, load_solutions=False, solver_options={"rule": "esb"})
    assert solver.available() and results.solution_status == SolutionStatus.optimal and m.x.value is None
    assert (results.incumbent_objective, results.objective_bound) == pytest.approx((3, 3), abs=1e-5)
    results.solution_loader.load_vars()
    assert m.x.value == pytest.approx(1) and "optimal: objective" in results.solver_log
    with pytest.raises(util.NoDualsError):
        results.solution_loader.get_duals()
    m.cap = pyo.Constraint(expr=m.x + m.y <= 2)
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(m)
    results = solver.solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert (results.termination_condition, results.objective_bound) == (
        TerminationCondition.provenInfeasible,
        -math.inf,
    )


def test_both_factories_know_esblab_if_it_is_imported_first():
    code = (
        "import esblab, pyomo.environ as p; from pyomo.contrib.solver.common.factory import SolverFactory;"
        "print(*(type(factory('esblab')).__name__ for factory in (SolverFactory, p.SolverFactory)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "Esblab",
        "EsblabSolver",
    ]


def test_a_radicand_that_only_rounds_to_zero_is_raised():
    problem = from_pyomo(model(lambda x, y: pyo.sqrt(2.67 * x + 1.04 * y), x=(-1, 1), y=(2, 2)))
    edge = np.array([-0.7790262172284645, 2.0])
    radicands = [
        Fraction(2.67) * Fraction(x) + Fraction(1.04) * 2 for x, _ in (edge, into_domain(problem, edge, None))
    ]
    assert problem.objective(edge) == 0 and radicands[0] < 0 < radicands[1] < 1e-12


def test_the_edge_of_a_domain_may_be_a_whole_number():
    assert optimum(model(lambda x, y: pyo.sqrt(1 - y / 10) - y, y=(0, 20), domain=pyo.Integers)) == -10
