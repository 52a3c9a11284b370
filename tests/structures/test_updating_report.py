import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import esblab
from esblab.benchmarks.structures import dense_misfit
from esblab.instances import Haverly, Truss
from esblab.lab import cli
from esblab.model import ParameterError
from esblab.model.clock import Clock
from esblab.structures.local_search import LocalSearch

ROOT = Path(__file__).resolve().parents[2]
HOSTILE = "<script>$x^$ =1+1"


def few_parameters(fit, **options):
    """The bottom chord shows in every mode, and the left bearing in none."""
    given = Truss().structure(fit=fit, **options)
    true = Truss().true_values()
    free = {"bottom_chord": "bottom_chord", "left_bearing": HOSTILE}
    fixed = {
        name: (row[0], true[name], true[name]) for name, row in given.parameters.items() if name not in free
    }
    return replace(given, parameters={free[name]: given.parameters[name] for name in free} | fixed)


def report_on(structure, **keywords):
    problem = structure.load()
    return esblab.updating_report(problem, esblab.solve(problem), **keywords)


@pytest.mark.parametrize("fit", ["minimax", "least_squares"])
def test_the_ranges_are_those_of_a_dense_grid(fit):
    structure = few_parameters(fit)
    report = report_on(structure)
    level, rest = report.assessment.noise.level, [row[1] for row in structure.parameters.values()][2:]
    chord, bearing = report.parameters["bottom_chord"], report.parameters[HOSTILE]
    low, high = chord.range.proven
    across = np.linspace(1.3 * low - 0.3 * high, 1.3 * high - 0.3 * low, 41)
    grid = np.array([(x, y, *rest) for x in across for y in np.linspace(-0.5, 1, 13)])
    good = grid[[dense_misfit(structure, point) <= level for point in grid]]
    for finding, values in ((chord, good[:, 0]), (bearing, good[:, 1])):
        (least, most), (first, last) = finding.range.proven, finding.range.attained
        assert finding.range.is_closed and least <= values.min() and values.max() <= most
        assert (first, last) == pytest.approx((values.min(), values.max()), abs=0.12 * (most - least))
    assert [each.determined for each in report.parameters.values()] == ["yes", "no", *["fixed"] * 4]
    assert low < Truss().true_values()["bottom_chord"] < high
    assert f"do not determine 1 of the 6 parameters: {HOSTILE}." in report.conclusion()


@pytest.mark.parametrize(("fit", "level"), [("minimax", 0.015), ("least_squares", 0.0014)])
def test_a_few_eigen_solves_move_a_parameter_to_the_end_of_its_range(fit, level):
    problem, tried = Truss().structure(fit=fit).load(), []
    search = LocalSearch(problem.misfit, problem.lower, problem.upper, Clock(), tried.append)
    search.move_parameter(np.array(list(Truss().true_values().values())), np.eye(6)[2], level)
    least = min(each.parameters[2] for each in tried if each.value <= level)
    proven = esblab.ranges(problem, "diagonals", level=level, gap=0.05, work_limit=20)["diagonals"].proven[0]
    assert len(tried) < 25 and proven <= least < proven + 0.006


def test_the_page_keeps_names_as_text_and_flags_a_bound():
    structure = few_parameters("least_squares")
    narrow = structure.parameters | {"bottom_chord": (structure.parameters["bottom_chord"][0], 0.1, 0.2)}
    report = report_on(replace(structure, parameters=narrow), time_limit=0)
    page = report.html()
    assert "<script" not in page and "&lt;script&gt;" in page and page.count("data:image/png") == 3
    assert report.parameters["bottom_chord"].at_bound == "lower" and "ranges were not sought" in page
    assert "At a bound, which sets the value in place of the data: bottom_chord" in str(report)


def test_frequencies_and_pairs_of_modes_that_were_listed_in_another_order():
    given = Truss(noise=0.0).structure()
    swapped = replace(given, frequencies=given.frequencies[[2, 0]], shapes=given.shapes[[2, 0]])
    _, frequencies, macs = report_on(swapped, time_limit=0).tables
    assert [row[1].value for row in frequencies.rows] == pytest.approx(given.frequencies[[2, 0]])
    assert [row[6].value for row in frequencies.rows] == pytest.approx([0, 0], abs=1e-5)
    assert [row[1].value for row in macs.rows] == [3, 1]
    assert [cell.value for row in macs.rows for cell in row if cell.best] == pytest.approx([1, 1])


def test_the_level_comes_from_the_standard_deviations_unless_the_fit_scatters_more():
    calm = report_on(few_parameters("least_squares", frequency_std=0.05, shape_std=0.05), time_limit=0)
    assert calm.assessment.noise.level == pytest.approx(calm.assessment.after.value + 3.8415, abs=1e-3)
    rough = report_on(few_parameters("least_squares", frequency_std=0.001, shape_std=0.001), time_limit=0)
    best = rough.assessment.after.value
    assert rough.assessment.noise.level == pytest.approx(best * (1 + 3.8415 / (21 - 2)), rel=1e-4)
    assert f"{math.sqrt(best / 19):.1f} times as large" in " ".join(rough.notes())
    assert "times as large" not in " ".join(calm.notes())


def test_frequencies_in_other_units_are_pointed_out():
    given = few_parameters("minimax")
    notes = report_on(replace(given, frequencies=given.frequencies / 60), time_limit=0).notes()
    assert "frequencies by more than 15%: 1, 2, 3. Check the units" in " ".join(notes)


def test_a_level_below_the_optimum():
    structure = few_parameters("minimax")
    assert "raise it" in " ".join(report_on(structure, level=1e-3).notes())
    assert esblab.ranges(structure.load(), level=1e-3).status == "infeasible"


def test_a_report_needs_a_structure_and_its_own_result():
    other = esblab.solve(Haverly().load())
    for problem, cause in ((Haverly().load(), "Structure.load"), (Truss().structure().load(), "no solution")):
        with pytest.raises(ParameterError, match=cause):
            esblab.updating_report(problem, other)


def test_the_command_takes_a_folder_to_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    keys = [
        f"instance.path='{ROOT / 'examples/truss'}'",
        "instance.fit=least_squares",
        "instance.range_time=0",
    ]
    assert cli.main(["instance=structure", *keys, "tracking=none"]) == 0
    (page,), printed = tmp_path.glob("outputs/*/*/report.html"), capsys.readouterr().out
    assert "status     optimal" in printed and page.with_suffix(".txt").read_text() in printed
    assert "Model updating: truss" in page.read_text(encoding="utf-8")
