"""The checker on proofs that are written by hand, and on the solver's proofs after tampering."""

import ast
import gzip
import json
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import esblab
from esblab import check
from esblab.instances import Haverly

# min -x y with x + y <= 2 in [0, 2]^2, and an integer k that plays no part. The optimum is -1.
MODEL = {
    "sense": "min",
    "rewritten": False,
    "variables": [["x", 0, 2, False], ["y", 0, 2, False], ["k", 0, None, True]],
    "rows": [["sum", None, 2, [[1, 0], [1, 1]]]],
    "objective": [[-1, 0, 1]],
}
X, Y, K, SUM = range(4)
# -x y + 1 = x (2 - x - y) + (x - 1)^2
EXACT_TERMS = [[-1, SUM, 2, X, 0], [1, X, 1, X, 1]]
LP_FILE = "Minimize\n obj: [ -2 x * y ] / 2\nSubject To\n sum: x + y <= {}\nBounds\n x <= 2\n y <= 2\nEnd\n"


def end(bound, solution=None, violation=0, gap=None):
    return ["end", {"bound": bound, "solution": solution, "violation": violation, "gap": gap}]


def by_hand(*steps, **changes):
    return [{"format": "esblab-proof", "version": 1, "model": MODEL | changes}, *steps]


@pytest.fixture
def verdict_on(tmp_path):
    def verdict(lines):
        path = tmp_path / "changed.gz"
        path.write_bytes(gzip.compress("".join(json.dumps(line) + "\n" for line in lines).encode()))
        return check.check(str(path))

    return verdict


@pytest.fixture(scope="module")
def proof_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("proof") / "proof.gz"
    esblab.solve(Haverly().load(), certificate=path)
    return path


@pytest.fixture
def proof(proof_file):
    return [json.loads(line) for line in gzip.decompress(proof_file.read_bytes()).splitlines()]


def lp_leaves(proof):
    return [at for at, step in enumerate(proof[1:], 1) if step[0] == "leaf" and step[3] and len(step[4]) > 2]


def test_a_proof_by_hand_holds_and_gives_exact_values(verdict_on):
    verdict = verdict_on(by_hand(["leaf", 0, -1, 1, EXACT_TERMS], end(-1, [1.1, 1, 0], violation=0.11)))
    assert (verdict.bound, verdict.leaves) == (-1, 1)
    assert Fraction(verdict.objective) == -Fraction(1.1) and Fraction(verdict.violation) == Fraction(1.1) - 1


def test_the_last_bit_of_a_bound_counts(verdict_on):
    with pytest.raises(check.Invalid, match=r"line 2 \(leaf of node 0\): the terms do not prove"):
        verdict_on(by_hand(["leaf", 0, -1 + 2**-53, 1, EXACT_TERMS], end(-1)))


def test_a_maximised_objective_is_negated(verdict_on):
    lines = by_hand(["leaf", 0, -1, 1, EXACT_TERMS], end(-1), sense="max", objective=[[1, X, Y]])
    assert verdict_on(lines).bound == 1


def test_only_an_integer_variable_may_skip_the_space_between_two_whole_numbers(verdict_on):
    def split(var, left_end, right_end):
        leaves = [["leaf", node, -1, 1, EXACT_TERMS] for node in (1, 2)]
        return by_hand(["split", 0, var, left_end, right_end, 1, 2], *leaves, end(-1))

    assert verdict_on(split(K, 3, 4)).leaves == verdict_on(split(K, 3.5, 4)).leaves == 2
    for arguments in ((K, 3, 5), (K, 2.9, 3.1), (X, 0, 1), (X, 1, 1 + 2**-52)):
        with pytest.raises(check.Invalid, match=r"line 2 \(split of node 0\): the children leave a gap"):
            verdict_on(split(*arguments))


@pytest.mark.parametrize(
    ("weight", "terms", "complaint"),
    [
        (1, [[1, SUM, 2]], "term 0: its multiplier has the wrong sign"),
        (1, [[-1, SUM, 1.5]], "term 0: it can be negative"),
        (1, [[1, X, 0.5, X, 1.5]], "term 0: it can be negative"),
        (1, [[1, K, 0.5, K, 1.5]], "term 0: it can be negative"),
        (1, [[1, K, 1, K, 3]], "term 0: it can be negative"),
        (1, [[-1, K, 1, K, 1]], "term 0: it can be negative"),
        (1, [*EXACT_TERMS, [1e-300, K, 0]], "what is left can be -Infinity"),
        (-1, [], "weight is negative"),
        (0, [], "do not prove infeasibility"),
        (1, [[1, -1, 0]], "not an index"),
        (1, [[1, True, 0]], "not an index"),
        (1, [[float("nan"), X, 0]], "not a finite number"),
        (1, [["1", X, 0]], "not a finite number"),
        (1, [[1, X]], "three or five"),
        (10**4100, [], "more than 4000 digits"),
        (1, 7, "malformed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_false_or_malformed_leaf_is_named(verdict_on, weight, terms, complaint):
    with pytest.raises(check.Invalid, match=f"line 2.*{complaint}"):
        verdict_on(by_hand(["leaf", 0, -1, weight, terms], end(-1)))


def test_a_term_of_degree_three_is_refused(verdict_on):
    rows = [["product", None, 1, [[1, X, Y]]]]
    with pytest.raises(check.Invalid, match="degree is above two"):
        verdict_on(by_hand(["leaf", 0, -9, 1, [[-1, 3, 1, X, 0]]], end(-9), rows=rows))


def test_the_solvers_proof_holds(verdict_on, proof):
    verdict = verdict_on(proof)
    assert Decimal("-600.6") <= verdict.bound <= -600 and verdict.objective == pytest.approx(-600)
    assert lp_leaves(proof)


def test_a_raised_bound_is_rejected(verdict_on, proof):
    proof[-1][1]["bound"] = -599
    with pytest.raises(check.Invalid, match=r"\(the end\): the bound is -599, but a leaf has only"):
        verdict_on(proof)
    for step in proof[1:]:
        if step[0] == "leaf" and step[2] is not None:
            step[2] = max(step[2], -599)
    with pytest.raises(check.Invalid, match=r"leaf of node \d+\): the terms do not prove the bound -599"):
        verdict_on(proof)


def test_every_missing_step_is_noticed(verdict_on, proof):
    for at, step in enumerate(proof[1:], 1):
        complaint = {"leaf": f"node {step[1]} has neither", "split": "not open", "end": "before its end"}[
            step[0]
        ]
        with pytest.raises(check.Invalid, match=complaint):
            verdict_on(proof[:at] + proof[at + 1 :])


def test_a_gap_between_two_children_is_rejected(verdict_on, proof):
    at, step = next((at, step) for at, step in enumerate(proof[1:], 2) if step[0] == "split")
    step[4] += 1e-9
    with pytest.raises(
        check.Invalid, match=rf"line {at} \(split of node {step[1]}\): the children leave a gap"
    ):
        verdict_on(proof)


def test_a_multiplier_of_the_wrong_sign_is_rejected(verdict_on, proof):
    terms = proof[lp_leaves(proof)[0]][4]
    size = len(proof[0]["model"]["variables"])
    place = next(at for at, term in enumerate(terms) if len(term) == 5 and term[1] < size)
    terms[place][0] *= -1
    with pytest.raises(check.Invalid, match=f"term {place}: its multiplier has the wrong sign"):
        verdict_on(proof)


def test_a_bound_from_another_box_is_rejected(verdict_on):
    # On x <= 0.5, y (0.5 - x) >= 0 gives -x y >= -0.5 y >= -1. That leaf does not hold for x >= 0.5.
    left, right = [-1, 1, [[-1, X, 0.5, Y, 0]]], [-1, 1, EXACT_TERMS]
    split = ["split", 0, X, 0.5, 0.5, 1, 2]
    assert verdict_on(by_hand(split, ["leaf", 1, *left], ["leaf", 2, *right], end(-1))).bound == -1
    with pytest.raises(check.Invalid, match=r"line 4 \(leaf of node 2\): term 0"):
        verdict_on(by_hand(split, ["leaf", 1, *left], ["leaf", 2, *left], end(-1)))


def test_one_of_the_solvers_leaves_does_not_hold_for_the_root(verdict_on, proof):
    leaf = proof[lp_leaves(proof)[-1]]
    with pytest.raises(check.Invalid, match="leaf of node 0"):
        verdict_on([proof[0], ["leaf", 0, *leaf[2:]], proof[-1]])


def test_a_changed_model_is_rejected(verdict_on, proof):
    for term in proof[0]["model"]["objective"]:
        term[0] *= 1.5
    with pytest.raises(check.Invalid, match="the terms do not prove"):
        verdict_on(proof)


@pytest.mark.parametrize(("change", "complaint"), [(1e-3, "is violated by"), (None, "away from the bound")])
def test_a_changed_solution_is_rejected(verdict_on, proof, change, complaint):
    claims, variables = proof[-1][1], proof[0]["model"]["variables"]
    claims["solution"] = (
        [x + change for x in claims["solution"]] if change else [each[1] for each in variables]
    )
    with pytest.raises(check.Invalid, match=complaint):
        verdict_on(proof)


def test_steps_cannot_be_repeated_or_follow_the_end(verdict_on):
    leaf = ["leaf", 0, -1, 1, EXACT_TERMS]
    for lines, complaint in (
        (by_hand(leaf, leaf, end(-1)), "not open"),
        (by_hand(leaf, end(-1), end(-1)), "goes on after its end"),
        (by_hand(["split", 0, X, 1, 1, 1, 1]), "a number of its own"),
        (by_hand(["_take", 0], end(5)), "no kind of step"),
        ([by_hand()[0] | {"version": 2}], "version 2 needs another checker"),
        ([[]], "not an esblab proof"),
    ):
        with pytest.raises(check.Invalid, match=complaint):
            verdict_on(lines)


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: b"text", lambda data: b""])
def test_a_damaged_file_is_rejected(proof_file, tmp_path, capsys, damage):
    (tmp_path / "damaged.gz").write_bytes(damage(proof_file.read_bytes()))
    assert check.main([str(tmp_path / "damaged.gz")]) == 1
    assert "REJECTED" in capsys.readouterr().err


def test_model_confirms_that_the_proof_is_about_the_file(tmp_path, capsys):
    own, other, proof = (str(tmp_path / name) for name in ("own.lp", "other.lp", "proof.gz"))
    Path(own).write_text(LP_FILE.format(2))
    Path(other).write_text(LP_FILE.format(2.0000001))
    esblab.solve(own, certificate=proof)
    assert check.main([proof, "--model", own]) == 0
    assert check.main([proof, "--model", other]) == 1
    assert "they differ in the rows, first at 'sum'" in capsys.readouterr().err
    assert check.main([proof, "--model", str(tmp_path / "absent.lp")]) == 1
    assert check.main([str(tmp_path / "absent.gz")]) == 2


def test_a_long_check_reports_its_progress(proof_file, monkeypatch, capsys):
    monkeypatch.setattr(check, "SECONDS_BETWEEN_REPORTS", -1)
    assert check.main([str(proof_file)]) == 0
    assert "leaves checked" in capsys.readouterr().err


def test_a_copy_of_the_checker_runs_on_the_standard_library_alone(proof_file, tmp_path):
    source = Path(check.__file__).read_text()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            name = node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
            assert name.partition(".")[0] in sys.stdlib_module_names
    (tmp_path / "check.py").write_text(source)
    command = [sys.executable, "-I", "-S", str(tmp_path / "check.py"), str(proof_file)]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert (
        out.startswith("The proof holds")
        and re.search("objective  -(600|599.9999)", out)
        and "violation" in out
    )


def test_the_example_in_the_docs_holds(verdict_on):
    page = (Path(__file__).parents[2] / "docs/certificates.md").read_text()
    lines = "".join(re.findall(r"```json\n(.*?)```", page, re.DOTALL)).splitlines()
    verdict = verdict_on([json.loads(line) for line in lines])
    assert (verdict.bound, verdict.objective, verdict.violation) == (-1, -1, 0)
