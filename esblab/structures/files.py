"""The files of a structure: its matrices, its table of parameters, and its table of measured modes."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esblab.model import ReadError
from esblab.model.arrays import Floats
from esblab.readers.matrix_files import MatlabFile, read_matrix_market
from esblab.readers.source import blaming, quote
from esblab.readers.spreadsheet import Row, read_table
from esblab.structures.band import Matrix
from esblab.structures.finite_elements import require_size, symmetric

_IN_MATLAB_FILE = re.compile(r"(.+?\.mat)(?::(.*))?", re.IGNORECASE)
_FREQUENCY_ROW = re.compile(r"(f|freq|frequency|frequencies)?(in)?hz|frequency")
_WHOLE = re.compile(r"\d{1,12}(?:[.,]0{1,2})?")
_LIKE_A_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[-+.,eE\d]*")
_PRIOR = "prior", "prior_std"


class ParameterRow(NamedTuple):
    matrix: Any
    lower: float
    upper: float
    prior: float | None = None
    prior_std: float | None = None


class ModeTable(NamedTuple):
    frequencies: Floats  # in Hz
    sensors: list[int]  # their DOFs, from 1
    shapes: Floats  # a row for each mode. An entry that was not measured is NaN.


class MatrixFiles:
    """Names are relative to a folder, or to a MATLAB file, where a plain name is one of its variables."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise ReadError("no such folder or file", path)
        self._own_file = None if path.is_dir() else path
        if self._own_file and path.suffix.lower() != ".mat":
            raise ReadError("expected the folder that holds the structure's files, or a .mat file", path)
        self.folder = path.parent if self._own_file else path
        self._matlab_files: dict[Path, MatlabFile] = {}

    def read(self, name: str, size: int | None = None) -> Matrix:
        if found := _IN_MATLAB_FILE.fullmatch(name):
            path, variable = self.folder / Path(found[1]).expanduser(), (found[2] or "").strip()
        elif self._own_file and "." not in name:
            path, variable = self._own_file, name
        else:
            path, variable = (
                self.folder / Path(name if Path(name).suffix else f"{name}.mtx").expanduser(),
                None,
            )
        if variable is not None and path not in self._matlab_files:
            self._matlab_files[path] = MatlabFile(path)
        given = read_matrix_market(path) if variable is None else self._matlab_files[path].matrix(variable)
        with blaming(path):
            matrix = symmetric(variable or "the matrix", given)
            require_size(variable or "the matrix", matrix, size or matrix.shape[0])
        return matrix


def read_parameters(path: Path, matrices: MatrixFiles, size: int) -> dict[str, ParameterRow]:
    """Rows with one name are one parameter, whose matrix is their sum."""
    texts, numbers = ("name", "matrix"), ["lower", "upper"]
    rows = read_table(path, texts, numbers)
    if not rows:
        raise ReadError("the table lists no parameter", path)
    numbers += [name for name in _PRIOR if name in rows[0].texts]
    found: dict[str, ParameterRow] = {}
    seen = set()
    for row in read_table(path, texts, numbers):
        name, source, values = (
            row.texts["name"],
            row.texts["matrix"],
            [row.numbers.get(key) for key in ("lower", "upper", *_PRIOR)],
        )
        for column in (column for column in texts if not row.texts[column]):
            raise ReadError(f"the row has no {column}", path, row.line)
        if (name, source) in seen:
            raise ReadError(f"parameter {quote(name)} lists {quote(source)} twice", path, row.line)
        seen.add((name, source))
        matrix = matrices.read(source, size)
        if name in found:
            if any(new not in (None, old) for new, old in zip(values, found[name][1:], strict=True)):
                raise ReadError(
                    f"parameter {quote(name)} has other numbers in an earlier row", path, row.line
                )
            found[name] = found[name]._replace(matrix=found[name].matrix + matrix)
        elif values[0] is None or values[1] is None:
            raise ReadError(f"parameter {quote(name)} needs a lower and an upper bound", path, row.line)
        else:
            found[name] = ParameterRow(matrix, values[0], values[1], *values[2:])
    return found


def read_modes(path: Path) -> ModeTable:
    """A column is a mode if it has a frequency. Other columns may hold remarks."""
    rows = read_table(path, ["dof"], [])
    with blaming(path):
        at = _frequency_row(rows)
        columns = []
        for column, (name, frequency) in enumerate(rows[at].cells):
            cells = [row.cells[column][1] for row in rows if row.cells[column][1]]
            if name != "dof" and re.search(r"\d", frequency):
                columns.append(name)
            elif name != "dof" and 2 * sum(bool(_LIKE_A_NUMBER.fullmatch(cell)) for cell in cells) > len(
                cells
            ):
                raise ReadError(f"the column {quote(name)} has numbers, and no frequency", line=rows[at].line)
        if "" in columns:
            raise ReadError("the column of a mode has no name in the header")
        if not columns or len(rows) < 2:
            raise ReadError("the table needs a column for each mode, and a row for each sensor")
        rows = read_table(path, ["dof"], columns)
        values = np.array([[math.nan if x is None else x for x in row.numbers.values()] for row in rows])
        del rows[at]
        for row in (row for row in rows if not _WHOLE.fullmatch(row.texts["dof"])):
            raise ReadError(f"expected the number of a DOF, found {quote(row.texts['dof'])}", line=row.line)
        sensors = [int(re.split("[.,]", row.texts["dof"])[0]) for row in rows]
        return ModeTable(values[at], sensors, np.delete(values, at, 0).T)


def _frequency_row(rows: list[Row]) -> int:
    labels = (re.sub(r"[\W_]", "", row.texts["dof"].lower()) for row in rows)
    found = [at for at, label in enumerate(labels) if _FREQUENCY_ROW.fullmatch(label)]
    if len(found) != 1:
        raise ReadError(f"expected one row that begins with frequency_hz, found {len(found)}")
    return found[0]
