"""The bound of a structure, against dense eigen-solves that share no code with it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh, null_space

import esblab
from esblab.benchmarks.structures import dense_misfit, dense_multistart, fault_of, random_structure
from esblab.heuristics import Incumbent, NoHeuristic
from esblab.instances import Frame, Structure, Truss
from esblab.lab.peers import Scip
from esblab.model import ModelError, ParameterError, ReadError
from esblab.model.clock import Clock
from esblab.search.trace import Trace
from esblab.structures.band import Band, Matrix
from esblab.structures.bound import floor as floors
from esblab.structures.bound.chart import chart_of
from esblab.structures.bound.floor import Floor
from esblab.structures.bound.reduction import Reduction, Unreducible
from esblab.structures.bound.tightening import Region, Tightener

FITS = ("minimax", "least_squares")


def box_around(point, misfit, share, random):
    """Of the parameters and the drops. Often the point is at a corner, where the remainder is largest."""
    model, measured = misfit.model, misfit.measured
    found = misfit.evaluate(point)
    drops = [1 - pair.eigenvalue / mode.eigenvalue for pair, mode in zip(found.pairs, measured, strict=True)]
    inside = np.append(point, drops)
    width = share * np.append(model.upper - model.lower, [0.5] * len(drops))
    lower = inside - width * random.choice([1e-9, 1 - 1e-9, random.random()], len(inside))
    upper = lower + width
    lower[: len(point)] = np.maximum(lower[: len(point)], model.lower)
    upper[: len(point)] = np.minimum(upper[: len(point)], model.upper)
    return found, inside, lower, upper


def cases(seeds):
    for seed in seeds:
        misfit, random = random_structure(seed).load().misfit, np.random.default_rng(seed)
        point = random.uniform(misfit.model.lower, misfit.model.upper)
        found, inside, lower, upper = box_around(point, misfit, random.choice([0.6, 0.2, 0.01]), random)
        norm = misfit.norm_at(found.value) * (1 + 1e-7)
        yield Floor(misfit, norm, Clock()), norm, found, inside, lower, upper


def test_no_round_discards_a_point_that_is_just_good_enough():
    shrunk = 0
    for floor, norm, _, inside, lower, upper in cases(range(60)):
        tightener, region = Tightener(floor, Clock()), Region(lower, upper, None)
        for _ in range(3):
            with np.errstate(all="ignore"):
                found = tightener.tighten(region, norm)
            assert found is not None and found.least_norm <= norm
            region = found.region
            assert ((region.lower <= inside + 1e-10) & (inside - 1e-10 <= region.upper)).all()
        shrunk += found.least_norm > 0.99 * norm
    assert shrunk > 15


def test_a_true_mode_satisfies_its_reduced_rows_and_comes_near_their_remainder():
    lengths = []
    for floor, norm, found, inside, lower, upper in cases(range(100, 250)):
        chart, count = chart_of(floor, lower, upper), len(found.parameters)
        for mode, (measured, pair) in enumerate(zip(floor.misfit.measured, found.pairs, strict=True)):
            try:
                reduction = Reduction(floor, chart, mode) if chart else None
                rows = reduction.rows(reduction.first_enclosure(norm)) if chart else None
            except Unreducible:
                continue
            if rows is None:
                continue
            change, own = inside - chart.centre, [*range(count), count + mode]
            x = (change / (chart.half_width + chart.bend * change))[own]
            low = floor.low_modes[mode].coordinates @ np.linalg.solve(floor.moving.toarray().T, pair.shape)
            x = np.append(x, (low - rows.enclosure.centre) / rows.enclosure.radius)
            assert np.abs(x).max() <= 1
            values = rows.constant + rows.linear @ x + x[: count + 1] @ rows.quadratic @ x
            left = np.append(0 * low, pair.shape[measured.dofs]) - values
            spread = np.hstack((rows.remainder, np.diag(rows.slack + 1e-12) * len(left)))
            lengths.append(np.linalg.norm(np.linalg.lstsq(spread, left)[0]))
    assert len(lengths) > 100 and 0.7 < max(lengths) <= 1


@pytest.mark.parametrize("seed", range(8))
def test_what_the_floor_claims(seed):
    misfit = random_structure(seed).load().misfit
    floor, model = Floor(misfit, 0.05, Clock()), misfit.model
    stiffness, mass, *parts = (
        (floor.moving @ each @ floor.moving.T).toarray()
        for each in (model.stiffness_at(model.lower, misfit.shift), model.mass, *model.parts)
    )
    assert 0.9 < eigh(np.tensordot(floor.capacities, parts, 1), stiffness)[0][-1] < 1
    for coordinates, ceiling, _ in floor.low_modes:
        rest = null_space(coordinates)
        assert not rest.size or ceiling * eigh(rest.T @ mass @ rest, rest.T @ stiffness @ rest)[0][-1] < 1


def test_a_matrix_that_only_rounding_makes_definite_is_not_proven():
    singular = np.outer(*[[0.1, 0.7, 0.3]] * 2)
    for added, is_proven in ((0.0, False), (1e-17, False), (1e-13, True)):
        band = Band([Matrix(singular + added * np.eye(3))])
        assert band.is_definite(band.entries[0]) is is_proven


@pytest.mark.parametrize("seed", range(1, 13))
def test_no_bound_passes_a_dense_multistart(seed):
    structure = random_structure(seed)
    result = esblab.solve(structure.load())
    assert result.status == "optimal" and not fault_of(structure, result, dense_multistart(structure, 60, 1))


@pytest.mark.parametrize("fit", FITS)
def test_the_slopes_are_exact(fit):
    given = Truss().structure(fit=fit, frequency_std=0.01, shape_std=[0.01, 0.02, 0.03])
    with_prior = given.parameters | {"posts": (*given.parameters["posts"], 0.1, 0.2)}
    misfit, point = replace(given, parameters=with_prior).load().misfit, np.full(6, 0.1)
    steps = [
        misfit.evaluate(point + step).errors - misfit.evaluate(point - step).errors
        for step in 1e-5 * np.eye(6)
    ]
    assert misfit.slopes(misfit.evaluate(point)) == pytest.approx(np.array(steps).T / 2e-5, abs=1e-4)


@pytest.mark.parametrize(("fit", "bays"), [("minimax", 8), ("least_squares", 30)])
def test_exact_data_give_the_true_parameters(fit, bays):
    truss = Truss(bays=bays, noise=0.0)
    result = esblab.solve(truss.structure(fit=fit).load())
    assert result.status == "optimal" and result.solution == pytest.approx(truss.true_values(), abs=1e-4)


def test_a_sparse_eigen_solve_agrees_with_a_dense_one():
    structure, point = Truss(bays=30).structure(), np.linspace(-0.2, 0.2, 6)
    assert structure.load().objective(point) == pytest.approx(dense_misfit(structure, point), rel=1e-7)


def test_a_measured_mode_may_be_any_of_the_model():
    given = Truss(modes=7, noise=0.0).structure()
    structure = replace(given, frequencies=given.frequencies[[6, 0]], shapes=given.shapes[[6, 0]])
    found = structure.load().misfit.evaluate(np.array(list(Truss().true_values().values())))
    assert [pair.number for pair in found.pairs] == [6, 0] and found.value < 1e-8


@pytest.mark.parametrize("fit", FITS)
def test_any_mix_of_a_repeated_eigenvalue_is_a_mode(fit):
    one_way = np.array([[2.0, -1], [-1, 1]])
    eigenvalues, shapes = np.linalg.eigh(1.1 * one_way)
    stiffness, shape = np.kron(np.eye(2), one_way), np.kron([1, 0.4], shapes[:, 0]) + 0.01 * np.eye(4)[0]
    data = {
        "frequencies": np.sqrt(eigenvalues[:1]) / (2 * math.pi),
        "sensors": [1, 2, 3, 4],
        "shapes": [shape],
    }
    square = Structure(
        parameters={"all": (stiffness, -0.3, 0.3)}, stiffness=stiffness, mass=np.eye(4), fit=fit, **data
    )
    result = esblab.solve(square.load())
    assert result.status == "optimal" and result.solution["all"] == pytest.approx(0.1, abs=0.015)
    assert result.objective == pytest.approx(0.01 / abs(shape[1]) if fit == "minimax" else 1.38e-4, rel=0.01)


@pytest.mark.parametrize("options", [{}, {"frequency_std": 0.01, "shape_std": 0.02, "prior_std": 0.1}])
@pytest.mark.parametrize("fit", FITS)
def test_a_frame_has_one_optimum_as_a_qcqp_and_as_a_structure(fit, options):
    frame = Frame(storeys=4, modes=2, sensors=4, fit=fit, max_change=[0.1, 0.4, 0.4, 0.05], **options)
    as_qcqp, as_structure = esblab.solve(frame.load()), esblab.solve(frame.structure().load())
    assert as_qcqp.status == as_structure.status == "optimal"
    assert as_qcqp.objective == pytest.approx(as_structure.objective, rel=2e-3)
    assert abs(as_qcqp.solution["a3"]) <= 0.05 and f"{as_qcqp.objective:.3g}"[:4] in frame.report(
        as_qcqp.solution
    )


def test_a_frames_limits_are_the_users():
    data = {"masses": [1, 1], "stiffnesses": [400, 400], "frequencies": [3.2], "shapes": [[0.62, 1]]}
    assert esblab.solve(Frame(**data).load()).status == "infeasible"
    wide = esblab.solve(Frame(**data, max_eigenvalue_error=0.6, max_change=0.5).load())
    assert wide.solution["a0"] == pytest.approx(0.5) and wide.objective == pytest.approx(0.433, abs=1e-3)


def test_a_frame_with_its_defaults_is_the_model_of_earlier_releases():
    frame = Frame(masses=[1, 2], stiffnesses=[400, 300], frequencies=[2.0], shapes=[[0.5, 1]])
    assert frame.load().fingerprint() == "090576ebb292bdc5658f599f959e117580beabcd1c87f2dd309e3262626ff775"


@pytest.fixture(scope="module")
def truss():
    problem = Truss().structure(fit="least_squares").load()
    return problem, esblab.solve(problem)


def test_a_solve_repeats_and_can_be_traced(truss):
    problem, first = truss
    again = esblab.solve(problem, listeners=[trace := Trace()])
    assert (again.nodes, again.work, again.solution) == (first.nodes, first.work, first.solution)
    assert len(trace.rows) == first.nodes > 5 and {row.outcome for row in trace.rows} == {
        "branched",
        "pruned",
    }
    assert trace.rows[0].branch_variable in problem.variable_names


@pytest.mark.parametrize("keywords", [{"threads": 2}, {"gap_cutoff": False}])
def test_other_settings_reach_the_same_optimum(truss, keywords):
    result = esblab.solve(truss[0], **keywords)
    assert result.status == "optimal" and result.objective == pytest.approx(truss[1].objective, rel=2e-3)


def test_the_tree_finds_the_optimum_without_a_local_search():
    problem = random_structure(3).load()
    plain = esblab.solve(problem, heuristic=NoHeuristic(), gap=0.01)
    assert plain.status == "optimal" and plain.objective == pytest.approx(
        esblab.solve(problem).objective, 0.011
    )


def test_a_checkpoint_goes_on_and_refuses_other_data(truss, tmp_path):
    (problem, whole), file = truss, tmp_path / "search.npz"
    part = esblab.solve(problem, node_limit=7, checkpoint=file)
    assert part.status == "node_limit" and 0 <= part.bound < whole.bound
    rest = esblab.solve(problem, checkpoint=file)
    assert rest.status == "optimal" and "Resumed" in rest.message and "begins again" not in rest.message
    assert rest.objective == pytest.approx(whole.objective)
    with pytest.raises(ReadError, match="another model"):
        esblab.solve(Truss(seed=2).structure(fit="least_squares").load(), checkpoint=file)


def test_a_worker_searches_nodes_of_a_structure(truss):
    from esblab.driver.solve import with_defaults
    from esblab.model import Settings
    from esblab.search.open_node import OpenNode
    from esblab.search.structure.model import StructureModel
    from esblab.workers import subtrees
    from esblab.workers.tasks import Best, Setup, Task

    problem, whole = truss
    model = StructureModel(problem, Floor(problem.misfit, math.sqrt(whole.objective), Clock()))
    best = Best(whole.objective, np.array(list(whole.solution.values())), None)
    packed = Setup(problem, None, with_defaults(), Settings(), model, model.box(), best, frozenset()).packed()
    subtrees.begin(packed, 1)
    with np.errstate(all="ignore"):
        report = subtrees._search.work_on(Task([OpenNode(0.0, 1, *model.box())], best, math.inf))
    assert report.counts.created > 0 and all(node.bound <= whole.objective for node in report.nodes)
    assert report.counts.discarded_bound <= whole.objective


def test_limits_hold_inside_the_local_search(truss):
    result = esblab.solve(truss[0], work_limit=0.003)
    assert (result.status, result.bound) == ("work_limit", 0.0) and result.objective > 2 * truss[1].objective


def test_a_structure_without_a_proof_says_why(truss, monkeypatch):
    monkeypatch.setattr(floors, "MOST_DOFS", 10)
    result = esblab.solve(truss[0])
    assert (result.status, result.bound) == ("stalled", 0.0) and "more than 10 DOFs" in result.message
    assert result.objective == pytest.approx(truss[1].objective)


def test_a_gap_that_rounding_cannot_prove_ends_as_stalled():
    result = esblab.solve(random_structure(3).load(), gap=0, abs_gap=0, node_limit=3000)
    assert result.status == "stalled" and 0 < result.gap < 1e-4


@pytest.mark.parametrize(
    "ask",
    [
        lambda problem: esblab.solve(problem, duals=True),
        lambda problem: esblab.solve(problem, solutions=2),
        lambda problem: esblab.solve(problem, certificate="proof.gz"),
        lambda problem: esblab.solve(problem, heuristic=Incumbent("best.sol")),
        esblab.conflict,
        Scip().solve,
    ],
)
def test_what_needs_formulas_is_refused(truss, ask):
    with pytest.raises(ParameterError, match="needs a model of formulas"):
        ask(truss[0])


def test_a_problem_cannot_be_edited_past_what_was_proven(truss):
    for edit in ({"lower": truss[0].lower - 0.1}, {"maximize": True}):
        with pytest.raises(ModelError, match="a structure's problem"):
            esblab.solve(replace(truss[0], **edit))


@pytest.mark.parametrize(("fit", "best_known"), [("minimax", 0.04089669), ("least_squares", 0.01740205)])
def test_the_bridge_with_four_parameters(instances, fit, best_known):
    result = esblab.solve(Structure(instances / "structures/bridge", "parameters4.csv", fit=fit).load())
    assert result.status == "optimal" and result.bound < best_known == pytest.approx(result.objective, 1e-6)
