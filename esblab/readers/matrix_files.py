"""A matrix from a Matrix Market file, or from a variable of a MATLAB file."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, mmread

from esblab.model import ReadError
from esblab.model.errors import listed
from esblab.readers import limits
from esblab.readers.source import blaming, quote, read_bytes, read_text

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_ENTRIES = {"coordinate": rf"\d+ \d+ {_NUMBER}", "array": _NUMBER}
_SIZES = {"coordinate": r"\d{1,12} \d{1,12} \d{1,12}", "array": r"\d{1,12} \d{1,12}"}
_BANNER = re.compile(r"%%?matrixmarket matrix (coordinate|array) (?:real|double|integer) (general|symmetric)")
_ONE_OF_MANY = re.compile(r"(\w+)\s*(?:\{\s*(\d+)\s*\}|\(\s*:\s*,\s*:\s*,\s*(\d+)\s*\))")


def read_matrix_market(path: Path) -> Any:
    """SciPy would take the start of a malformed number for the number, so each line is checked first."""
    lines = [(at, " ".join(line.lower().split())) for at, line in enumerate(read_text(path).split("\n"), 1)]
    (first, banner), *lines = [(at, line) for at, line in lines if line]
    with blaming(path):
        if not (kind := _BANNER.fullmatch(banner)):
            wanted = "%%MatrixMarket matrix coordinate real symmetric"
            raise ReadError(f"expected a real matrix, with a first line like {wanted!r}", line=first)
        layout, symmetry = kind.groups()
        lines = [(at, line.replace("d", "e")) for at, line in lines if not line.startswith("%")]
        if not lines or not re.fullmatch(_SIZES[layout], lines[0][1]):
            raise ReadError("expected the matrix's size", line=lines[0][0] if lines else first)
        _require_entries(layout, symmetry, lines)
        # A symmetric list of entries is mirrored here, where one that has both triangles can be told.
        is_mirrored = layout == "coordinate" and symmetry == "symmetric"
        banner = f"%%MatrixMarket matrix {layout} real {'general' if is_mirrored else symmetry}"
        text = "\n".join([banner, *(re.sub(r"(?<!e)\+", "", line) for _, line in lines), ""])
        try:
            matrix = mmread(io.BytesIO(text.encode()))
        except (ValueError, OverflowError) as error:
            raise ReadError(re.sub(r"^Line \d+: ", "", str(error))) from None
        return _mirrored(sparse.csr_array(matrix)) if is_mirrored else matrix


class MatlabFile:
    def __init__(self, path: Path) -> None:
        self._path, data = path, read_bytes(path)
        try:
            found = loadmat(io.BytesIO(data))
        except NotImplementedError:
            raise ReadError("this is MATLAB's format 7.3: save it again with the option -v7", path) from None
        except Exception as error:  # SciPy raises errors of many kinds on a damaged file
            raise ReadError(f"this is no MATLAB file, or it is damaged ({error})", path) from None
        self._variables = {name: value for name, value in found.items() if not name.startswith("__")}

    def matrix(self, name: str) -> Any:
        """`K{3}` or `K(:,:,3)` is the third of many. With no name, the file must hold just one variable."""
        several = _ONE_OF_MANY.fullmatch(name)
        variable = several[1] if several else name or " ".join(self._variables)
        if variable not in self._variables:
            cause = f"it has no variable {quote(variable)}" if name else "name a variable after a colon"
            raise ReadError(f"{cause}. It holds: {listed(list(self._variables))}", self._path)
        value = self._variables[variable]
        if not several:
            return value
        number = int(several[2] or several[3])
        is_stack = isinstance(value, np.ndarray) and value.ndim == 3
        members = (
            np.moveaxis(value, 2, 0) if is_stack else value.ravel("F") if value.dtype == object else [value]
        )
        if not 1 <= number <= len(members):
            raise ReadError(
                f"{variable} holds {len(members)} matrices, and none is number {number}", self._path
            )
        return members[number - 1]


def _require_entries(layout: str, symmetry: str, lines: list[tuple[int, str]]) -> None:
    (first, sizes), *entries = lines
    rows, columns, *count = map(int, sizes.split())
    limits.require_count(max(rows, columns), "rows", limits.MAX_LINES)
    if rows != columns or not rows:
        raise ReadError(f"expected a square matrix, found {rows} rows and {columns} columns", line=first)
    pattern = re.compile(_ENTRIES[layout])
    for at, line in entries:
        if not pattern.fullmatch(line):
            wanted = "a row, a column and a number" if count else "a number"
            raise ReadError(f"expected {wanted}, found {quote(line)}", line=at)
        if count and not all(len(word) < 13 and 1 <= int(word) <= rows for word in line.split()[:2]):
            raise ReadError(f"{quote(line)} is outside the rows and columns 1 to {rows}", line=at)
    expected = count[0] if count else rows * (rows + 1) // 2 if symmetry == "symmetric" else rows * rows
    if len(entries) != expected:
        raise ReadError(f"expected {expected} entries, found {len(entries)}")


def _mirrored(matrix: Any) -> Any:
    beside = sparse.triu(matrix, 1) + sparse.tril(matrix, -1)
    twice = sparse.coo_array(beside.astype(bool).multiply(beside.T.astype(bool)))
    for row, column in zip(twice.row[twice.data] + 1, twice.col[twice.data] + 1, strict=True):
        raise ReadError(
            f"the file is marked symmetric, and lists both ({row}, {column}) and ({column}, {row}): "
            "mark it as general, or list one triangle"
        )
    return matrix + beside.T
