"""What a certified solve writes for each kind of model and ending. The hunt covers random models."""

import math
import signal
from decimal import Decimal

import pytest

import esblab
from esblab import Status, check
from esblab.benchmarks import certificates as benchmark
from esblab.certificates.exact import ExactModel
from esblab.certificates.leaves import Leaf
from esblab.engines import Highs, Native
from esblab.instances import Haverly
from esblab.model import ParameterError, Problem
from esblab.rules import Bisect, Esb
from esblab.search.events import NodeDone
from esblab.search.tightening import Tightening

BOX = "Bounds\n -3 <= x <= 4\n -2 <= y <= 5\n"


@pytest.fixture
def certify(tmp_path):
    def run(model, **options):
        if isinstance(model, str):
            (tmp_path / "model.lp").write_text(model + "\nEnd\n")
            model = tmp_path / "model.lp"
        result = esblab.solve(model, certificate=tmp_path / "proof.gz", **options)
        assert not list(tmp_path.glob("*.partial"))
        return result, check.check(str(tmp_path / "proof.gz")) if (tmp_path / "proof.gz").exists() else None

    return run


def hard_model():
    """A box QP that bisection needs hundreds of nodes for."""
    size = 9
    rows = [[math.sin(7 * i + 3 * j * j) for j in range(size)] for i in range(size)]
    return Problem.from_matrices(Q=rows, c=[math.cos(i) for i in range(size)], lower=-1, upper=1)


@pytest.mark.parametrize(
    "engine", [Native(), Native(max_columns=0), Highs()], ids=["dense", "sparse", "highs"]
)
@pytest.mark.parametrize("options", [{}, {"rule": Esb()}, {"tightening": Tightening(False, False)}], ids=str)
def test_an_optimum_is_certified(certify, engine, options):
    result, verdict = certify(Haverly().load(), engine=engine, **options)
    assert result.status is Status.OPTIMAL and "Switched off for the proof: presolve, cuts" in result.message
    assert Decimal(result.bound) <= verdict.bound <= -600 + Decimal("1e-6")
    assert float(verdict.objective) == pytest.approx(result.objective) and verdict.violation <= 1e-6


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (f"Maximize\n o: [ 2 x * y ] / 2\nSubject To\n c: 2 x + 3 y <= 10.5\n{BOX}General\n x y", 6),
        (
            "Minimize\n o: [ 2 x^2 + 2 y^2 ] / 2\nSubject To\n c: 0.3 x + 0.7 y = 0.1\n"
            "Bounds\n x free\n y free",
            1 / 58,
        ),
        (
            "Minimize\n o: t\nSubject To\n"
            f" c: 0.1 t - 0.3 u - [ x * y ] = 0\n d: u - 0.7 v >= 0\n{BOX} t free",
            -150,
        ),
        (f"Minimize\n o: x + y\nSubject To\n c: [ x * y ] >= 2\n{BOX}SOS\n s: S1:: a:1 b:2", -5),
    ],
    ids=["integers", "free and convex", "unbounded columns", "rewritten"],
)
def test_other_kinds_of_model_are_certified(certify, model, optimum):
    result, verdict = certify(model)
    assert result.status is Status.OPTIMAL
    assert (float(verdict.bound), float(verdict.objective)) == pytest.approx((optimum, optimum), rel=1.1e-3)
    assert verdict.statement["rewritten"] == ("SOS" in model)


@pytest.mark.parametrize(
    "rest",
    [
        f" c: [ x * y ] >= 7\n d: x + y = 1\n{BOX}",
        f" c: 2 x + 2 y = 3\n{BOX}General\n x y",
        " c: x + y >= 1\nBounds\n 0.2 <= x <= 0.8\nGeneral\n x",
    ],
)
def test_infeasibility_is_certified(certify, rest):
    result, verdict = certify(f"Minimize\n o: x\nSubject To\n{rest}")
    assert (result.status, verdict.bound, verdict.objective) == (Status.INFEASIBLE, Decimal("inf"), None)


def test_a_row_whose_sides_cross_is_certified(certify):
    problem = Problem.from_matrices(c=[1.0], A=[[1.0]], row_lower=[2.0], row_upper=[1.0])
    assert certify(problem)[1].bound == Decimal("inf")


@pytest.mark.parametrize("limit", [{"node_limit": 30}, {"iteration_limit": 1}])
def test_the_bound_at_a_limit_is_certified(certify, limit):
    result, verdict = certify(hard_model(), rule=Bisect(), **limit)
    assert result.status is Status.NODE_LIMIT and result.gap > 0.01
    assert Decimal(result.bound) <= verdict.bound <= Decimal(result.bound + 1e-9)


def test_the_bound_at_ctrl_c_is_certified(certify):
    def interrupt(event):
        if isinstance(event, NodeDone) and event.progress.nodes > 20:
            signal.raise_signal(signal.SIGINT)

    result, verdict = certify(hard_model(), rule=Bisect(), listeners=[interrupt])
    assert result.status is Status.INTERRUPTED and Decimal(result.bound) <= verdict.bound


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        ("Maximize\n o: [ 2 x * y ] / 2\nSubject To\n c: x - y <= 1", {}, "no proof of unboundedness"),
        (
            f"Minimize\n o: [ 2 x * y ] / 2\nSubject To\n c: x <= 1\n{BOX}",
            {"time_limit": 0},
            "before it had a bound",
        ),
    ],
)
def test_without_a_proof_there_is_a_reason_and_no_file(certify, model, options, reason):
    result, verdict = certify(model, **options)
    assert verdict is None and "No proof was written" in result.message and reason in result.message


def test_an_earlier_proof_is_kept_and_called_so(certify):
    _, first = certify(Haverly().load())
    result, second = certify(hard_model(), time_limit=0)
    assert second == first and "is from an earlier solve" in result.message


def test_a_full_disk_costs_the_proof_and_not_the_solve(certify, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("gzip.GzipFile.write", fail)
    result, verdict = certify(Haverly().load())
    assert (result.status, verdict) == (Status.OPTIMAL, None) and "No space left" in result.message


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"certificate": True}, "must be the name of a file"),
        ({"certificate": "absent/proof.gz"}, "cannot write the certificate"),
        ({"certificate": "."}, "it is a folder"),
        ({"certificate": "proof.gz", "workers": 2}, "needs workers=1 and no checkpoint"),
        ({"certificate": "proof.gz", "checkpoint": "saved"}, "needs workers=1 and no checkpoint"),
    ],
)
def test_bad_options_are_named_before_the_solve(tmp_path, monkeypatch, options, complaint):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ParameterError, match=complaint):
        esblab.solve(Haverly().load(), **options)
    assert not list(tmp_path.iterdir())


def test_a_multiplier_that_no_double_can_be_is_made_exact():
    # min x with 3 x >= 1 and x free: the multiplier is a third.
    problem = Problem.from_matrices(
        c=[1.0], A=[[3.0]], row_lower=[1.0], row_upper=[math.inf], lower=-math.inf
    )
    leaf = ExactModel(problem, lambda: None).mend(
        Leaf(0.33, 1, [(1 / 3, 1, 1.0)]), problem.lower, problem.upper
    )
    assert leaf == Leaf(0.33, 3, [(1, 1, 1.0)])


def test_the_benchmark_counts_the_certified(tmp_path, capsys):
    (tmp_path / "a.lp").write_text(f"Minimize\n o: [ 2 x * y ] / 2\nSubject To\n c: x + y = 1\n{BOX}End\n")
    assert benchmark.main([str(tmp_path)]) == 0
    assert "certified 1 of 1" in capsys.readouterr().out
