import gzip
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from esblab import EsblabError
from esblab.instances import Frame, Structure, Truss

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/truss"
POINT = np.linspace(-0.2, 0.2, 6)
GIVEN = Truss().structure()
MISFIT = GIVEN.load().objective(POINT)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "truss"))


def edit(path, change, encoding="utf-8"):
    path.write_bytes(change(path.read_text()).encode(encoding))


def is_the_truss(structure):
    return structure.load().objective(POINT) == pytest.approx(MISFIT, rel=1e-7)


def test_the_example_is_what_the_generator_writes(tmp_path):
    Truss().write(tmp_path)
    assert is_the_truss(Structure(EXAMPLE)) and is_the_truss(Structure(tmp_path))
    assert (tmp_path / "true_values.csv").read_text() == (EXAMPLE / "true_values.csv").read_text()


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace(",", ";").replace("0.", "0,").replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "Measured in März\n\n" + text.replace("\n", ",,\n") + ",,,,\n", "cp1252"),
        (lambda text: text.replace("dof", "DOF").replace("frequency_hz", "Frequency (Hz)"), "utf-8"),
    ],
)
def test_tables_as_a_spreadsheet_saves_them(folder, change, encoding):
    if ";" in change("a,b"):
        edit(folder / "modes.csv", lambda text: text.replace(",", ";").replace(".", ","), encoding)
    else:
        edit(folder / "modes.csv", change, encoding)
    edit(folder / "parameters.csv", lambda text: change(text).replace(";1.0", ";1,0"), encoding)
    assert is_the_truss(Structure(folder))


def test_remarks_and_entries_that_were_not_measured(folder):
    edit(folder / "modes.csv", lambda text: text.replace("mode3\n", "mode3,place\n") + "2,,,0.5,joint 2\n")
    assert [len(mode.dofs) for mode in Structure(folder).load().misfit.measured] == [7, 7, 8]


def test_rows_with_one_name_share_a_parameter_and_a_prior(folder):
    rows = ["name,matrix,lower,upper,prior,prior_std", "chords,K_top_chord.mtx,-0.1,0.2,0.05,0.1"]
    (folder / "few.csv").write_text("\n".join([*rows, "chords,K_bottom_chord,,", "posts,K_posts.mtx,0,1"]))
    problem = Structure(folder, "few.csv", frequency_std=0.5, shape_std=1, fit="least_squares").load()
    data = replace(GIVEN, fit="least_squares").load().objective(np.array([0.15, 0.15, 0, 0.2, 0, 0]))
    assert problem.variable_names == ("chords", "posts") and problem.upper.tolist() == [0.2, 1]
    assert problem.objective(np.array([0.15, 0.2])) == pytest.approx(data + 1)


def test_matrix_market_in_its_other_forms(folder):
    mmwrite(folder / "K0.mtx", GIVEN.stiffness, symmetry="general")
    mmwrite(folder / "M.mtx", GIVEN.mass, symmetry="symmetric")
    edit(
        folder / "K_posts.mtx",
        lambda text: text.replace("E8", "D+08").replace(" ", "\t").replace("\n", "\r\n"),
    )
    (folder / "K_diagonals.mtx").write_bytes(gzip.compress((folder / "K_diagonals.mtx").read_bytes().strip()))
    assert is_the_truss(Structure(folder))


@pytest.mark.parametrize("member", ["cells{%d}", "stack(:,:,%d)", "model.mat:cells{%d}"])
def test_a_matlab_file(folder, member):
    parts, cells = [row[0] for row in GIVEN.parameters.values()], np.empty(6, object)
    cells[:] = [sparse.csc_array(part) for part in parts]
    matrices = {
        "K": sparse.csc_array(GIVEN.stiffness),
        "M": GIVEN.mass,
        "cells": cells,
        "stack": np.dstack(parts),
    }
    savemat(folder / "model.mat", matrices)
    rows = [
        f'{name},"{member % at}",{row[1]},{row[2]}'
        for at, (name, row) in enumerate(GIVEN.parameters.items(), 1)
    ]
    (folder / "parameters.csv").write_text("\n".join(["name,matrix,lower,upper", *rows]))
    assert is_the_truss(Structure(folder / "model.mat", stiffness="K"))
    for names, cause in (
        ({}, "no variable 'K0'. It holds: K, M"),
        ({"stiffness": "cells{7}"}, "holds 6 matrices"),
    ):
        with pytest.raises(EsblabError, match=cause):
            Structure(folder / "model.mat", **names).load()


SYMMETRIC = "%%MatrixMarket matrix coordinate real symmetric\n"
GENERAL = SYMMETRIC.replace("symmetric", "general")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "M.mtx",
            SYMMETRIC + "3 3 1\n1 1 1",
            r"M.mtx: the matrix has 3 rows, and the stiffness matrix has 31",
        ),
        ("M.mtx", GENERAL + "31 30 1\n1 1 1", "line 2: expected a square matrix"),
        ("M.mtx", SYMMETRIC + "31 31 2\n1 1 1", "expected 2 entries, found 1"),
        ("M.mtx", SYMMETRIC + "31 31 1\n1 1 1,5", "line 3: expected a row, a column and a number"),
        ("M.mtx", SYMMETRIC + "31 31 1\n0 0 1", "outside the rows and columns 1 to 31"),
        ("M.mtx", SYMMETRIC + "31 31 1\n1 1 1e999", r"has inf at \(1, 1\)"),
        ("M.mtx", SYMMETRIC + "31 31 0", "the mass matrix has only zeros"),
        ("M.mtx", SYMMETRIC.replace("real", "pattern") + "31 31 1\n1 1", "expected a real matrix"),
        ("M.mtx", "", "the file is empty"),
        ("K_posts.mtx", SYMMETRIC + "31 31 2\n1 2 1\n2 1 1", r"lists both \(1, 2\) and \(2, 1\)"),
        ("K_posts.mtx", GENERAL + "31 31 3\n1 1 2\n2 2 2\n2 1 1", "not symmetric.*only one triangle"),
        ("K_posts.mtx", SYMMETRIC + "31 31 3\n1 1 1\n2 2 1\n2 1 2", "'posts' is not positive semidefinite"),
        ("K_posts.mtx", SYMMETRIC + "31 31 1\n4 4 -1", "'posts' is not positive semidefinite.* -1 at DOF 4"),
        ("modes.csv", "dof,m\nfrequency_hz,2\n32,1", "modes.csv: there is no DOF 32: the model has 31"),
        ("modes.csv", "dof,m\nfrequency_hz,2\n0,1", "no DOF 0.*numbered from 1"),
        ("modes.csv", "dof,m\nfrequency_hz,2\n3,1\n3,2", "DOF 3 is listed 2 times"),
        ("modes.csv", "dof,m\nfrequency_hz,2\n3z,1", "line 3: expected the number of a DOF"),
        ("modes.csv", "dof,m\nfrequency (rad/s),2\n3,1", "one row that begins with frequency_hz"),
        ("modes.csv", "dof,m,n\nfrequency_hz,2,\n3,1,1", "'n' has numbers, and no frequency"),
        ("modes.csv", "dof,m,m\nfrequency_hz,2,3\n3,1,1", "two columns are named m"),
        ("modes.csv", "dof,m,m\nfrequency_hz,2,\n3,1,", "two columns are named m"),
        ("modes.csv", "dof,,m,\nfrequency_hz,2,3,\n3,1,1,", "has no name"),
        ("modes.csv", "dof,m\nfrequency_hz,-2\n3,1", "mode 1 has the frequency -2"),
        ("modes.csv", "dof,m\nfrequency_hz,2\n3,0", "an entry that is not zero"),
        ("modes.csv", "sensor,m", "a header with the column dof"),
        ("parameters.csv", "name,matrix,lower,upper", "lists no parameter"),
        ("parameters.csv", "name,matrix,lower,upper\na,K_x.mtx,0,1", "K_x.mtx: no such file"),
        (
            "parameters.csv",
            "name,matrix,lower,upper\na,K0.mtx,0,",
            "line 2: parameter 'a' needs a lower and an upper",
        ),
        (
            "parameters.csv",
            "name,matrix,lower,upper\na,K0.mtx,0,inf",
            "upper = inf, and needs a finite number",
        ),
        ("parameters.csv", "name,matrix,lower,upper\na,K0.mtx,1,0", "above its upper one"),
        (
            "parameters.csv",
            "name,matrix,lower,upper\na,K0.mtx,0,1\na,M.mtx,0,2",
            "other numbers in an earlier row",
        ),
        ("parameters.csv", "name,matrix,lower,upper\na,K0.mtx,0,1\na,K0.mtx,0,1", "lists 'K0.mtx' twice"),
        ("parameters.csv", "name,matrix,lower,upper\na,K0.mtx,-30,30", "at their lower bounds"),
        ("parameters.csv", "name,matrix,lower,upper,prior\na,K0.mtx,0,1,0", "a prior, and no prior_std"),
        ("parameters.csv", "name,matrix,lower,upper,prior_std\na,K0.mtx,0,1,1", "priors need frequency_std"),
        ("parameters.csv", "name,matrix,lower,upper\na,modes.csv.mat,0,1", "no such file"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(folder, name, content, cause):
    (folder / name).write_text(content)
    with pytest.raises(EsblabError, match=cause):
        Structure(folder).load()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"fit": "best"}, "fit must be minimax or least_squares"),
        ({"shape_std": 0.1}, "give both frequency_std and shape_std"),
        ({"shape_std": [1, 1], "frequency_std": 1}, "shape_std has 2 entries for 3 modes"),
        ({"shape_std": 0, "frequency_std": 1}, "shape_std must be a number"),
        ({"sensors": None}, "together"),
        ({"sensors": [1, 2]}, "shapes must have a row for each of the 3 frequencies"),
        ({"sensors": GIVEN.sensors + 0.5}, "a sensor is the number of a DOF"),
        ({"shapes": GIVEN.shapes * 1j}, "real numbers"),
        ({"mass": np.eye(3)}, "the mass matrix has 3 rows"),
        ({"mass": np.ones(31)}, "must be square"),
        ({"mass": -GIVEN.mass}, "the mass matrix is not positive semidefinite"),
        ({"stiffness": np.triu(GIVEN.stiffness)}, "the stiffness matrix is not symmetric"),
        ({"parameters": {"a": GIVEN.mass}}, r"must be \(matrix, lower, upper"),
        ({"parameters": {}}, "at least one parameter"),
        ({"path": "nowhere"}, "no such folder"),
    ],
)
def test_a_bad_argument_is_named_with_its_fault(fields, cause):
    with pytest.raises(EsblabError, match=cause):
        replace(GIVEN, **fields).load()


def test_a_damaged_or_newer_matlab_file(tmp_path):
    newer = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400)
    for content, cause in ((newer, "-v7"), (b"text" * 50, "no MATLAB file")):
        (tmp_path / "model.mat").write_bytes(content)
        with pytest.raises(EsblabError, match=cause):
            Structure(tmp_path / "model.mat").load()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"max_change": 1.0}, "max_change must be a number"),
        ({"max_change": [0.1]}, "1 entries for 16 storeys"),
        ({"max_shape": 0.5}, "max_shape"),
        ({"prior_std": 0.1}, "priors need"),
        ({"fit": "squares"}, "fit must be"),
    ],
)
def test_a_frames_options_are_checked(fields, cause):
    with pytest.raises(EsblabError, match=cause):
        Frame(**fields)
