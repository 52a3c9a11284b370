"""Models with functions whose optima have closed forms."""

import csv
import math
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import Expr_if, atan, ceil, cos, exp, floor, log, log10, sin, sqrt, tan, tanh

import esblab
from esblab import Status
from esblab.cuts import DefaultCuts
from esblab.engines import Highs, Native
from esblab.heuristics import Ipopt, NoHeuristic
from esblab.heuristics.local_nlp import DerivativesWithLinks
from esblab.model import ModelError, ParameterError
from esblab.model.clock import Clock
from esblab.presolve import NoPresolve, Presolve
from esblab.readers.pyomo.model import from_pyomo
from esblab.rewriting import rewrite
from esblab.rules import Balance, Basic, Bisect, Esb
from esblab.search.trace import Trace

FREE, E, PI = (None, None), math.e, math.pi


def model(bounds, objective, rows=lambda *x: (), whole=()):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds)))
    for var in whole:
        m.x[var].domain = pyo.Integers
    m.objective, m.rows = pyo.Objective(expr=objective(*m.x.values())), pyo.ConstraintList()
    for row in rows(*m.x.values()):
        m.rows.add(row)
    return from_pyomo(m)


def distances(x, y):
    return sum(sqrt((x - cos(k * PI / 10)) ** 2 + (y - sin(k * PI / 10)) ** 2) for k in range(20))


CONVEX = {
    "free log": (model([FREE], lambda x: x - 3 * log(x)), 3 - 3 * math.log(3)),
    "log10": (model([(0, 50)], lambda x: x - log10(x)), (1 + math.log(math.log(10))) / math.log(10)),
    "free exp": (model([FREE], lambda x: exp(x) + 4 * exp(-x)), 4),
    "constant base": (model([(-900, 900)], lambda x: 2**x + 0.5**x), 2),
    "reciprocals": (
        model([(0, 9)] * 8, lambda *x: sum(1 / each for each in x), lambda *x: [sum(x) <= 4]),
        16,
    ),
    "negative reciprocal": (model([(-9, -0.1)], lambda x: -4 / x - x), 4),
    "roots": (model([(0, None)] * 3, lambda *x: -sum(map(sqrt, x)), lambda *x: [sum(x) <= 12]), -6),
    "root of a disc": (model([FREE], lambda x: x - sqrt(2 - x**2)), -2),
    "distances": (model([FREE] * 2, distances), 20),
    "3-norm": (
        model([FREE] * 2, lambda x, y: (abs(x) ** 3 + abs(y) ** 3) ** (1 / 3), lambda x, y: [x + y >= 2]),
        2 ** (1 / 3),
    ),
    "fourth powers": (model([FREE] * 2, lambda x, y: x**4 + (y - 1) ** 4, lambda x, y: [x + y >= 5]), 32),
    "cube": (model([(0, None)], lambda x: x**3 - 3 * x), -2),
    "exp of a square": (model([FREE] * 2, lambda x, y: exp(x**2 + y**2), lambda x, y: [x + y >= 2]), E**2),
    "square of a convex sum": (model([FREE], lambda x: (x**2 + 1) ** 2 - 8 * x), -4),
    "log-sum-exp": (model([FREE] * 2, lambda x, y: log(exp(x) + exp(y) + exp(-x - y))), math.log(3)),
    "softplus": (model([(-2000, 2000)], lambda x: log(1 + exp(x)) - x / 2), math.log(2)),
    "entropy": (
        model([(0, 1)] * 4, lambda *x: sum(p * log(p) for p in x), lambda *x: [sum(x) == 1]),
        -math.log(4),
    ),
    "relative entropy": (model([(0, 9), (0, 2)], lambda x, y: x * log(x / y)), -2 / E),
    "Cobb-Douglas": (
        model([(0, None)] * 2, lambda x, y: -(x**0.3) * y**0.7, lambda x, y: [x + y <= 1]),
        -(0.3**0.3) * 0.7**0.7,
    ),
    "posynomial": (model([(0, None)] * 2, lambda x, y: 8 / (x * y) + x + y), 6),
    "square over linear": (model([FREE, (0, 2)], lambda x, y: x**2 / y - 2 * x), -2),
    "log-mean": (model([(1, 9)] * 2, lambda a, b: -(a - b) / log(a / b), lambda a, b: [a + b <= 6]), -3),
    "perspective": (model([(0, 9), (0.1, 2)], lambda x, t: x / 2 - t * log(1 + x / t)), 1 - 2 * math.log(2)),
    "objective variable": (
        model([FREE] * 2, lambda x, t: t, lambda x, t: [t == exp(x) - 2 * x]),
        2 - math.log(4),
    ),
    "bound as a row": (model([FREE], lambda x: x + 9 / x, lambda x: [2 * x >= 1]), 6),
}
NONCONVEX = {
    "economies of scale": (
        model([(0, 8)] * 2, lambda x, y: 3 * x**0.6 + 2 * y**0.6, lambda x, y: [x + y >= 9]),
        3 + 2 * 8**0.6,
    ),
    "periods": (model([(-500, 500)], lambda x: sin(x) + 1e-4 * (x - 7.5 * PI) ** 2), -1),
    "cos of an integer": (model([(1, 400)], cos, whole=[0]), math.cos(355)),
    "across a pole": (model([(0, 3)], lambda x: -x, lambda x: [tan(x) >= 1, tan(x) <= 5]), -math.atan(5)),
    "atan": (model([(-9, 9)], lambda x: atan(x) - x / 2, lambda x: [x <= 0]), 0.5 - PI / 4),
    "tanh": (model([FREE], lambda x: x, lambda x: [tanh(x) == 0.5]), math.atanh(0.5)),
    "signed power": (model([(-9, 9)], lambda x: x, lambda x: [x * abs(x) ** 0.5 == -8]), -4),
    "x^x": (model([(0, 3)], lambda x: x**x), math.exp(-1 / E)),
    "0^0": (model([(0, 2), (0, 2)], lambda x, y: 2 * x - x**y, whole=[0, 1]), -1),
    "x log x at 0": (model([(0, 3)], lambda n: n * log(n) + n + 1, whole=[0]), 1),
    "negative pair": (
        model([(-2, 1), (-3, 3)], lambda x, y: x * log(x / y), lambda x, y: [y * y >= 1]),
        -2 * math.log(2),
    ),
    "only in a function": (model([(0, 1)], lambda x: cos(6 * x)), -1),
    "open side": (model([(0, 9)], lambda x: floor(x) - x), -1),
    "closed side": (model([(0, 9)], lambda x: 3 * ceil(x / 2) - 2 * x), -4),
    "a tenth": (model([(30, 30)], lambda n: ceil(0.1 * n), whole=[0]), 3),
    "if": (model([(-3, 3)], lambda x: Expr_if(x > 1, -log(x - 1), x**2 + 5)), -math.log(2)),
}


def assert_optimum(result, problem, optimum):
    assert result.status is Status.OPTIMAL, result
    assert result.objective == pytest.approx(optimum, rel=1.1e-3, abs=2e-6)
    assert result.bound <= optimum + 1e-9
    assert problem.violation(np.array(list(result.solution.values()))) <= 1e-6


@pytest.mark.parametrize("engine", [Native(), Native(0), Highs()], ids=["dense", "sparse", "highs"])
@pytest.mark.parametrize("name", CONVEX | NONCONVEX)
def test_closed_forms(name, engine):
    problem, optimum = (CONVEX | NONCONVEX)[name]
    result = esblab.solve(problem, engine=engine, work_limit=5)
    assert_optimum(result, problem, optimum)
    assert name not in CONVEX or result.nodes == 1


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_model_gives_a_rule_nothing_to_branch_on(name):
    class Refuses:
        def choose(self, node):
            raise AssertionError(node.violation)

    problem, optimum = CONVEX[name]
    assert_optimum(esblab.solve(problem, rule=Refuses(), work_limit=5), problem, optimum)


@pytest.mark.parametrize(
    "options",
    [
        *({"rule": rule} for rule in (Esb(), Basic(), Balance(), Bisect())),
        {"heuristic": NoHeuristic()},
        {"heuristic": Ipopt()},
        {"presolve": NoPresolve()},
        {"permute": True, "seed": 3},
        {"threads": 2},
    ],
    ids=str,
)
def test_other_components(options):
    for name in ("economies of scale", "periods", "x^x", "if"):
        assert_optimum(esblab.solve(NONCONVEX[name][0], work_limit=5, **options), *NONCONVEX[name])


@pytest.mark.parametrize(
    "problem",
    [
        model([(-3, 0)], log),
        model([(0, 2)] * 2, lambda x, y: (x - y - 3) ** 0.3),
        model([FREE], lambda x: x, lambda x: [exp(x) <= -0.1]),
        model([FREE], lambda x: x, lambda x: [sin(x) >= 1.1]),
        model([(0, 9)], lambda n: n, lambda n: [floor(n / 3) <= 1, n >= 6], whole=[0]),
    ],
)
def test_infeasible(problem):
    assert esblab.solve(problem, work_limit=5).status is Status.INFEASIBLE


@pytest.mark.parametrize("problem", [model([(0, 1)], log), model([(0, 3)], tan), model([(800, 900)], exp)])
def test_without_an_optimum_in_doubles_nothing_is_claimed(problem):
    assert esblab.solve(problem, work_limit=0.2).status in (Status.STALLED, Status.WORK_LIMIT)


def test_a_ray_is_still_proven_where_links_could_have_been_used():
    problem = model([FREE, (0, 4)], lambda x, y: x + y**4, lambda x, y: [sqrt(y) >= 1])
    assert esblab.solve(problem, work_limit=5).status is Status.UNBOUNDED


def test_a_negative_base_under_an_integer_exponent_is_refused():
    with pytest.raises(ModelError, match="base that may be negative"):
        esblab.solve(model([(-2, 2), (0, 3)], lambda x, n: x**n, whole=[1]))


@dataclass(frozen=True)
class OwnPresolve(Presolve):
    """It inherits the declaration, which says nothing about this `reduce`."""

    def reduce(self, problem, settings, clock):
        assert problem.links is None
        return super().reduce(problem, settings, clock)


def test_a_component_gets_links_only_if_it_declares_that_it_supports_them():
    problem, optimum = CONVEX["negative reciprocal"]
    assert_optimum(esblab.solve(problem, presolve=OwnPresolve()), problem, optimum)
    with pytest.raises(ParameterError, match=r"\(exp\), and the presolve OwnPresolve does not declare"):
        esblab.solve(CONVEX["free exp"][0], presolve=OwnPresolve())


def test_a_certificate_covers_quotients_and_no_function(tmp_path):
    with pytest.raises(ParameterError, match=r"certificate does not cover .*\(exp\)"):
        esblab.solve(CONVEX["free exp"][0], certificate=tmp_path / "exp.proof")
    assert not list(tmp_path.iterdir())
    esblab.solve(CONVEX["negative reciprocal"][0], certificate=tmp_path / "quotient.proof")
    assert (tmp_path / "quotient.proof").exists()


WAVES = model(
    [(-9, 9)] * 3, lambda x, y, z: sin(x * y) + cos(y * z) + sin(z + x) + 0.01 * (x * x + y * y + z * z)
)


def test_a_checkpoint_goes_on_and_a_trace_has_every_node(tmp_path):
    whole = esblab.solve(WAVES, rule=Bisect(), listeners=[trace := Trace()])
    assert whole.nodes > 50 and len(trace.rows) > 25
    options = {"rule": Bisect(), "checkpoint": tmp_path / "waves"}
    assert esblab.solve(WAVES, node_limit=20, **options).status is Status.NODE_LIMIT
    rest = esblab.solve(WAVES, **options)
    assert rest.objective == pytest.approx(whole.objective, rel=2e-3)
    assert "Resumed" in rest.message and "begins again" not in rest.message


def test_ipopt_gets_exact_derivatives():
    problem = model(
        [(0.5, 3)] * 3, lambda x, y, z: x * log(x / y) + sin(z) * y, lambda x, y, z: [z**0.3 * exp(x) <= 9]
    )
    lifted = rewrite(problem).problem
    callbacks, size = DerivativesWithLinks(lifted, Clock()), lifted.num_variables
    random = np.random.default_rng(0)
    x, weights = random.uniform(0.6, 2, size), random.normal(size=len(callbacks.sides[0]))

    def dense(places, values, rows):
        matrix = np.zeros((rows, size))
        np.add.at(matrix, places, values)
        return matrix

    def jacobian(x):
        return dense(callbacks.jacobianstructure(), callbacks.jacobian(x), len(weights))

    def differences(function):
        return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(size)]).T

    assert jacobian(x) == pytest.approx(differences(callbacks.constraints), abs=1e-6)
    hessian = dense(callbacks.hessianstructure(), callbacks.hessian(x, weights, 2.0), size)
    assert hessian == pytest.approx(
        np.tril(differences(lambda x: weights @ jacobian(x) + 2 * callbacks.gradient(x))), abs=1e-6
    )


def test_implication_cuts_give_the_hull_of_units_that_are_switched_on():
    worth, fixed = np.random.default_rng(0).uniform((4, 2), (9, 7), (12, 2)).T.tolist()

    def cost(*v):
        return sum(v[k] - worth[k] * v[12 + k] + fixed[k] * v[24 + k] for k in range(12))

    def rows(*v):
        for x, y, on in zip(v[:12], v[12:24], v[24:], strict=True):
            yield from (y - log(1 + x) + 5 * on <= 5, x <= 40 * on, y <= 9 * on)

    problem = model([(0, None)] * 24 + [(0, 1)] * 12, cost, rows, whole=range(24, 36))
    optimum = sum(min(w - 1 - w * math.log(w) + f, 0) for w, f in zip(worth, fixed, strict=True))
    plain = {"node_limit": 1, "rule": Bisect(), "presolve": replace(Presolve(), obbt=False)}
    assert optimum - 0.05 < esblab.solve(problem, **plain).bound <= optimum
    others = DefaultCuts(implications=False, rounding=False, gomory=False)
    assert esblab.solve(problem, cuts=others, **plain).bound < optimum - 5


def test_the_traps_that_users_of_other_solvers_reported(instances):
    folder = instances.parent / "reported/functions"
    with (folder / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            result = esblab.solve(folder / row["file"], work_limit=5)
            expected = pytest.approx(float(row["objective"]), rel=1.1e-3) if row["objective"] else None
            assert (result.status, result.objective) == (row["expect"], expected), row["file"]
