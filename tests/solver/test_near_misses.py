"""`infeasible` means that no point lies within the tolerance, and `unbounded` never rests on it."""

import numpy as np
import pytest
from random_models import assert_solved
from small_models import INF, model

import esblab
from esblab.analysis.solve import POINTER
from esblab.engines import Highs
from esblab.feasibility.enclosure import feasible_radius
from esblab.feasibility.rays import is_ray
from esblab.heuristics import NoHeuristic
from esblab.model.clock import Clock

FREE, UNIT = (-INF, INF), (0, 1)
SETUPS = {"defaults": {}, "highs": {"engine": Highs()}, "threads": {"threads": 2}}


def two_rows_apart(distance):
    return model(lambda x, y: [-x * y, (-INF, x + y, 2), (2 + distance, x + y, INF)], x=(0, 3), y=(0, 3))


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.parametrize("distance", [2e-8, 3e-7, 1.5e-6, 1.95e-6])
def test_a_near_miss_is_solved_and_the_message_says_how_near(distance, setup):
    problem = two_rows_apart(distance)
    result = esblab.solve(problem, **SETUPS[setup], node_limit=5000)
    assert_solved(problem, result, -1)
    assert "No point satisfies the model exactly" in result.message
    assert "only within feas_tol = 1e-06: constraint 'c" in result.message


@pytest.mark.parametrize("setup", SETUPS)
def test_just_beyond_the_tolerance_is_infeasible(setup):
    result = esblab.solve(two_rows_apart(2.2e-6), **SETUPS[setup], node_limit=5000)
    assert (result.status, result.message) == ("infeasible", POINTER)
    assert esblab.solve(two_rows_apart(3e-7), **SETUPS[setup], feas_tol=1e-7).status == "infeasible"


def test_a_plain_infeasibility_is_proven_at_the_root():
    assert esblab.solve(two_rows_apart(0.5), node_limit=1).status == "infeasible"


@pytest.mark.parametrize(
    "problem",
    [
        model(lambda x, y: [x + y, (1000.0004, 1000 * x, INF)], x=UNIT, y=UNIT),
        model(lambda x, y: [x + y], x=(1 + 3e-7, 1), y=UNIT),
    ],
    ids=["a steep row", "crossed bounds"],
)
def test_bounds_have_the_tolerance_too(problem):
    assert_solved(problem, esblab.solve(problem), 1)


def test_integer_variables_stay_whole():
    problem = model(lambda x, b: [x, (-INF, x - 1e8 * b, 0), (-INF, b, 0.5)], integers="b", x=(1, 2), b=UNIT)
    assert esblab.solve(problem).status == "infeasible"


def test_a_poor_point_within_the_tolerance_does_not_pass_for_the_optimum():
    class OffersAPoorPoint(NoHeuristic):
        def before_search(self, context):
            context.offer_original(np.array([2.0, 0.0]), "test")

    problem = two_rows_apart(3e-7)
    assert_solved(problem, esblab.solve(problem, heuristic=OffersAPoorPoint()), -1)


def test_maxmineig2(instances):
    result = esblab.solve(instances / "large" / "maxmineig2.nl", node_limit=200)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.3955, abs=1e-4))
    assert "only within feas_tol" in result.message


def margin_of(best):
    """The amount q earns p - 2, and p is at most `best`."""
    return model(
        lambda p, q: [-p - q * (p - 2), (-INF, p * p + 3 * p, best * (best + 3))], p=(0, INF), q=(0, INF)
    )


@pytest.mark.parametrize("setup", SETUPS)
def test_a_margin_of_zero_is_not_unbounded_but_a_small_one_is(setup):
    assert esblab.solve(margin_of(2), **SETUPS[setup], node_limit=200).status != "unbounded"
    assert esblab.solve(margin_of(2.01), **SETUPS[setup], node_limit=200).status == "unbounded"


def test_a_ray_counts_only_from_an_exactly_feasible_point():
    along_q = np.array([0.0, 1.0])
    assert not is_ray(margin_of(2), np.array([2 + 1e-9, 0.0]), along_q, Clock())
    assert is_ray(margin_of(3), np.array([3 + 1e-9, 0.0]), along_q, Clock())


def test_a_ray_from_an_irrational_point():
    problem = model(lambda p, q: [-q * (p - 1), (2, p * p, 2)], p=(0, 5), q=(0, INF))
    assert esblab.solve(problem, node_limit=200).status == "unbounded"


def test_a_slope_in_the_last_digit_stops_a_ray():
    problem = model(
        lambda x, y: [-x, (-INF, x - y, 0), (-INF, (1 + 2**-52) * y - x, 1)], x=(0, INF), y=(0, INF)
    )
    assert not is_ray(problem, np.zeros(2), np.ones(2), Clock())


def test_an_enclosure_is_found_only_where_a_point_exists():
    x, nothing_held = np.array([2**0.5]), np.zeros(1, bool)
    assert 0 < feasible_radius(model(lambda x: [x, (2, x * x, 2)], x=FREE), x, nothing_held)[0] < 1e-14
    just_misses = model(lambda x: [x, (-INF, x * x, -1e-12)], x=FREE)
    assert feasible_radius(just_misses, np.array([1e-6]), nothing_held) is None
