"""The seeded trees do not grow unnoticed. `python -m esblab.benchmarks.trees --save` records them anew."""

import json
from pathlib import Path

import pytest

from esblab.benchmarks.trees.__main__ import main, ratio
from esblab.benchmarks.trees.record import seeded_cases, tree_of

RECORDED = json.loads(Path(__file__).with_name("trees.json").read_text())


def test_the_trees_are_about_as_small_as_recorded():
    """Another machine rounds otherwise, which can change one tree a good deal, but not all of them."""
    trees = {name: tree_of(case) for name, case in seeded_cases().items()}
    assert trees.keys() == RECORDED.keys()
    for name, tree in trees.items():
        old = RECORDED[name]
        assert (tree["status"], tree["objective"]) == (
            old["status"],
            pytest.approx(old["objective"], rel=2e-3),
        )
        assert tree["nodes"] <= 4 * old["nodes"] + 30 and tree["lp_solves"] <= 4 * old["lp_solves"] + 300, (
            name
        )
    pairs = [(RECORDED[name], tree) for name, tree in trees.items()]
    assert ratio(pairs, "nodes", 1) < 1.3 and ratio(pairs, "lp_solves", 1) < 1.3


def test_the_command_names_what_differs(tmp_path, capsys):
    models, saved = Path(__file__).parents[2] / "examples", tmp_path / "trees.json"
    assert main(["--save", str(saved), "--folder", str(models)]) == 0
    trees = json.loads(saved.read_text())
    nodes = trees["spread.lp"]["nodes"]
    trees["spread.lp"]["nodes"] += 2
    saved.write_text(json.dumps(trees))
    assert main([str(saved), "--folder", str(models)]) == 1
    printed = capsys.readouterr().out
    assert f"nodes {nodes + 2} -> {nodes}\n" in printed and "1 of 4 trees differ" in printed


def test_an_unknown_version_is_an_error(capsys):
    assert main(["no such version"]) == 2
    assert "error:" in capsys.readouterr().err
