import json
import subprocess
import sys
from pathlib import Path

import pytest

from esblab.interfaces.questions import main
from esblab.lab import cli

POOLING = str(Path(__file__).parents[2] / "examples" / "pooling.lp")


def test_conflict(tmp_path):
    (tmp_path / "m.lp").write_text(
        "Min\n x\nSubject To\n idle: x + y <= 20\n more: x - y >= 9\nBounds\n x <= 8\nEnd\n"
    )
    command = [sys.executable, "-m", "esblab", "conflict", "m.lp", "time_limit=60"]
    lines = subprocess.run(
        command, capture_output=True, text=True, cwd=tmp_path, check=True
    ).stdout.splitlines()
    assert lines[-5:-1] == [
        "status     infeasible, with this conflict, which is minimal",
        "row        more",
        "bound      x <= 8",
        "bound      0 <= y",
    ]
    assert [file.name for file in tmp_path.iterdir()] == ["m.lp"]


@pytest.mark.parametrize("level", ["within=1%", "within=0.01", "level=396"])
def test_ranges(capsys, level):
    assert main(["ranges", POOLING, "sour", level]) == 0
    lines = capsys.readouterr().out.splitlines()
    (row,) = (line.split()[1:] for line in lines if line.startswith("sour"))
    assert list(map(float, row)) == pytest.approx([0, 0, 2, 2], abs=0.01) and "level      396" in lines


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["conflict", "missing.lp"], "missing.lp"),
        (["conflict", POOLING, "sour"], "write key=value"),
        (["conflict", POOLING, "level=3"], "unknown option 'level'"),
        (["ranges", POOLING, "within=some%"], "within must be a number"),
    ],
)
def test_bad_input(capsys, arguments, error):
    assert main(arguments) == 1 and error in capsys.readouterr().err


def test_a_run_prints_and_saves_its_duals_and_solutions(tmp_path, capsys):
    keys = ["duals=true", "solutions=2", "solution_distance=50", "cutoff=100", "tracking=none"]
    assert cli.main([POOLING, *keys, f"hydra.run.dir='{tmp_path}'"]) == 0
    saved, shown = json.loads((tmp_path / "result.json").read_text()), capsys.readouterr().out
    assert [each["objective"] for each in saved["solutions"]] == pytest.approx([400, 350], rel=1e-3)
    assert (
        saved["duals"]["premium_demand"] == pytest.approx(2)
        and "premium_demand" in shown
        and "solution 2" in shown
    )
    assert json.loads((tmp_path / "incumbent.json").read_text())["objective"] == pytest.approx(400)
