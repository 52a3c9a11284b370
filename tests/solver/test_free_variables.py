"""Free variables that several rows bound together, and rays of polynomials."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from small_models import INF, model

import esblab
from esblab.feasibility.polynomial_rays import is_polynomial_ray, is_small_polynomial
from esblab.model.clock import Clock
from esblab.readers.pyomo.model import from_pyomo
from esblab.relaxations import McCormick
from esblab.search.node.ball import enclosing_ball


def sliced_cone(tilt):
    """For a tilt below 1, the cut is an ellipse, and u reaches 1 / (1 - tilt)."""
    return model(
        lambda u, v, w: [-u, (-INF, u * u + v * v - w * w, 0), (1, w - tilt * u, 1), (-INF, u + v + w, 1e6)],
        **dict.fromkeys("uvw", (-INF, INF)),
    )


def radius_of(problem):
    lifted = McCormick().lift(problem)
    return enclosing_ball(lifted, lifted.lower, lifted.upper, Clock())[1]


@pytest.mark.parametrize("tilt", [0.25, 0.5, 0.875, 0.984375])
def test_a_ball_holds_the_whole_ellipse(tilt):
    assert 1 / (1 - tilt) <= radius_of(sliced_cone(tilt)) < 10 / (1 - tilt)
    result = esblab.solve(sliced_cone(tilt), node_limit=2000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1 / (1 - tilt), rel=2e-3))


@pytest.mark.parametrize("tilt", [1, 1 + 2**-30, 2])
def test_a_parabola_or_a_hyperbola_has_no_ball(tilt):
    assert radius_of(sliced_cone(tilt)) == math.inf


def cubic(row, lowest=None):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(lowest, None)), pyo.Var(bounds=(-1, 1))
    m.goal, m.row = pyo.Objective(expr=m.x**3 + 50 * m.x**2 + m.y**3), pyo.Constraint(expr=row(m.x, m.y))
    return from_pyomo(m)


def test_a_straight_ray_of_a_cubic_proves_it_unbounded():
    assert esblab.solve(cubic(lambda x, y: x**4 * y <= 1), node_limit=200).status == "unbounded"


@pytest.mark.parametrize(
    ("problem", "direction", "is_ray"),
    [
        (cubic(lambda x, y: x**4 * y <= 1), (-1, 0), True),
        (cubic(lambda x, y: x**4 * y <= 1), (1, 0), False),  # the objective rises
        (cubic(lambda x, y: x**4 * y <= 1), (-1, -1), False),  # y leaves its bounds
        (cubic(lambda x, y: x**4 * y <= 1, lowest=-1e15), (-1, 0), False),
        (cubic(lambda x, y: 2.0**-60 * x**4 + x**3 + y <= 1), (-1, 0), False),  # violated only far out
        (cubic(lambda x, y: x**3 * y == 1), (-1, 0), False),
    ],
)
def test_a_ray_is_checked_all_the_way_out(problem, direction, is_ray):
    assert is_polynomial_ray(problem, np.zeros(2), np.array(direction, float)) == is_ray


def test_a_quotient_is_no_polynomial():
    assert is_small_polynomial(cubic(lambda x, y: x**4 * y <= 1))
    assert not is_small_polynomial(cubic(lambda x, y: y / x <= 1))
