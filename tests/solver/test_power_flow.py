"""The generated networks, and the sparse semidefinite bound whatever its library returns."""

import itertools
from random import Random

import numpy as np
import pytest

import esblab
from esblab.benchmarks.hunt.trials import run_trial
from esblab.bounds.chordal import polar
from esblab.bounds.chordal.cliques import eliminate, maximal_cliques
from esblab.bounds.chordal.program import Program
from esblab.cuts import DefaultCuts
from esblab.heuristics import NoHeuristic
from esblab.instances import PowerFlow
from esblab.model import ParameterError, Status
from esblab.model.edits import with_objective_as_row

BOUND, MINORS = "cuts: sparse semidefinite bound", "cuts: minor cuts"


@pytest.mark.parametrize("seed", range(20))
def test_the_cliques_cover_every_edge_and_none_holds_another(seed):
    random = Random(seed)
    edges = random.sample(list(itertools.combinations(range(12), 2)), random.randint(1, 25))
    order = eliminate(edges, 12)
    cliques = list(map(set, maximal_cliques(order)))
    assert all(any(set(edge) <= clique for clique in cliques) for edge in edges)
    assert all(any(set(around) <= clique for clique in cliques) for around in order.values())
    assert not any(one <= other for one, other in itertools.permutations(cliques, 2))
    assert eliminate(edges, max(map(len, cliques)) - 1) is None


@pytest.mark.parametrize(("buses", "lines_per_bus"), [(9, 1.4), (14, 1.4), (14, 1.0), (10, 2.0)])
def test_a_network_closes_at_the_root(buses, lines_per_bus):
    result = esblab.solve(PowerFlow(buses, lines_per_bus).load(), node_limit=1)
    assert result.status is Status.OPTIMAL and BOUND in result.statistics


def test_without_the_bound_the_minors_close_most_of_the_gap():
    problem = PowerFlow(9).load()
    best = esblab.solve(problem).objective
    cones, plain = (
        esblab.solve(
            problem,
            node_limit=1,
            cuts=DefaultCuts(minors=minors, sparse_semidefinite=False, semidefinite=False),
        )
        for minors in (True, False)
    )
    assert MINORS in cones.statistics and MINORS not in plain.statistics
    assert 0 <= 5 * (best - cones.bound) < best - plain.bound


def test_the_tree_closes_a_network_whose_bound_is_not_exact():
    result = esblab.solve(PowerFlow(9, seed=19, slack=0.03).load(), node_limit=60)
    assert result.status is Status.OPTIMAL and result.nodes > 1


def test_the_library_s_ray_proves_that_no_dispatch_is_that_cheap():
    problem = PowerFlow(9).load()
    result = esblab.solve(
        with_objective_as_row(problem, 0.995 * esblab.solve(problem).objective), node_limit=1
    )
    assert result.status is Status.INFEASIBLE and BOUND in result.statistics


@pytest.mark.parametrize("fault", ["noise", "indefinite", "ray", "nan", "huge"])
def test_the_bound_and_the_cut_hold_whatever_the_library_returns(monkeypatch, fault):
    problem, solve, random = PowerFlow(8, seed=1).load(), Program.solve, np.random.default_rng(0)
    best = esblab.solve(problem).objective

    def spoiled(self, *arguments):
        (point, multipliers, matrices, _), work = answer = solve(self, *arguments)
        factor = {"noise": random.normal(1, 1e-3, len(multipliers)), "nan": np.nan, "huge": 1e300}.get(
            fault, 1.0
        )
        shift = {"indefinite": 50.0, "nan": np.nan}.get(fault, 0.0)
        matrices = [each - shift * np.eye(len(each)) for each in matrices]
        return type(answer[0])(point * np.mean(factor), multipliers * factor, matrices, fault == "ray"), work

    monkeypatch.setattr(Program, "solve", spoiled)
    result = esblab.solve(problem, node_limit=3, heuristic=NoHeuristic())
    assert BOUND in result.statistics and result.status is Status.NODE_LIMIT and result.bound <= best


def test_a_panic_of_the_library_costs_only_its_bound(monkeypatch):
    def panic(*_):
        raise type("PanicException", (BaseException,), {})("Eigval error")

    monkeypatch.setattr("clarabel.DefaultSolver", panic)
    result = esblab.solve(PowerFlow(9).load())
    assert result.status is Status.OPTIMAL and BOUND in result.statistics


def test_polar_angles_are_oriented_only_if_they_close_their_loop(monkeypatch):
    orient, found = polar._orientation, []
    monkeypatch.setattr(polar, "_orientation", lambda *each: found.append(orient(*each)) or found[-1])
    assert [run_trial("polar_grids", seed, "cuts", node_limit=3).fault for seed in range(5, 11)] == [""] * 6
    assert 0 < sum(signs is None for signs in found) < len(found)
    monkeypatch.setattr(polar, "_orientation", lambda _, phasors: np.ones(len(phasors.u)))
    assert any(run_trial("polar_grids", seed, "cuts", node_limit=3).fault for seed in range(5, 11))


def test_a_seed_gives_one_network():
    one, same, other = (PowerFlow(6, seed=seed).load().fingerprint() for seed in (3, 3, 4))
    assert one == same != other


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("buses", [2, 3])
def test_the_smallest_networks_have_a_solution_however_tight(buses, seed):
    assert esblab.solve(PowerFlow(buses, seed=seed, slack=0.01).load()).status is Status.OPTIMAL


@pytest.mark.parametrize("option", [{"buses": 1}, {"lines_per_bus": -1}, {"slack": 0}, {"seed": 0.5}])
def test_a_bad_option_is_named(option):
    with pytest.raises(ParameterError, match=next(iter(option))):
        PowerFlow(**option)
