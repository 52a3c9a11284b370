"""A CSV table as a spreadsheet saves it, in any encoding and with any country's delimiter and numbers."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from esblab.model import ReadError
from esblab.readers.source import blaming, quote, read_document

_DELIMITERS = ",;\t|"
_UNKNOWN = ("", "-", "na", "n/a", "#n/a")
_SPACES_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_NUMBERS = {  # by decimal mark
    mark: re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:e[+-]?\d+)?")
    for mark, other in (".,", ",.")
}
_Lines = list[tuple[int, list[str]]]


class Row(NamedTuple):
    line: int
    texts: dict[str, str]  # every cell, by its column's name in lower case
    numbers: dict[str, float | None]
    cells: tuple[tuple[str, str], ...] = ()  # as `texts`, but with every column whose name is repeated


def read_table(path: Path, texts: Sequence[str], numbers: Sequence[str]) -> list[Row]:
    """The rows below the header, which is the first line that names all these columns."""
    text = read_document(path)
    with blaming(path):
        delimiter, header, lines = _split(text, [*texts, *numbers])
        rows = []
        for line, cells in lines:
            if any(cells[len(header) :]):
                advice = f"put quotes around a cell that holds {delimiter!r}"
                raise ReadError(f"the row has more cells than the header: {advice}", line=line)
            named = tuple(zip(header, cells + [""] * len(header), strict=False))
            rows.append(Row(line, dict(named), {}, named))
        mark = _decimal_mark([row.texts[name] for row in rows for name in numbers], delimiter)
        for row in rows:
            row.numbers.update({name: _number(row.texts[name], mark, row.line) for name in numbers})
        return rows


def _split(text: str, columns: list[str]) -> tuple[str, list[str], _Lines]:
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise ReadError(str(error), line=reader.line_num) from None
        for at, (line, cells) in enumerate(lines):
            header = [cell.lower() for cell in cells]
            if set(columns) <= set(header):
                for name in columns:
                    if header.count(name) > 1:
                        raise ReadError(f"two columns are named {name}", line=line)
                return delimiter, header, [row for row in lines[at + 1 :] if any(row[1]) and row[1] != cells]
    if len(columns) == 1:
        raise ReadError(f"expected a header with the column {columns[0]}")
    raise ReadError(f"expected a header with the columns {', '.join(columns[:-1])} and {columns[-1]}")


def _readings(cell: str) -> dict[str, float]:
    """The cell's value with each decimal mark that it fits. 1,234 fits both."""
    text = _SPACES_BETWEEN_THOUSANDS.sub("", cell).replace("\u2212", "-").lower()
    if re.fullmatch(r"[+-]?(inf|infinity|nan)", text):
        return dict.fromkeys(_NUMBERS, float(text))
    if not re.match(r"[+-]?[.,]?\d", text):
        return {}
    plain = {".": text.replace(",", ""), ",": text.replace(".", "").replace(",", ".")}
    return {mark: float(plain[mark]) for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)}


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark that the table's clear numbers use. Semicolons come with decimal commas."""
    marks = {mark for readings in map(_readings, cells) if len(readings) == 1 for mark in readings}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    if not any("," in cell for cell in cells):
        return "."
    return "," if delimiter == ";" else None


def _number(cell: str, mark: str | None, line: int) -> float | None:
    if cell.lower() in _UNKNOWN:
        return None
    readings = _readings(cell)
    if not readings:
        raise ReadError(f"expected a number, found {quote(cell)}", line=line)
    if mark is None and len(set(map(str, readings.values()))) > 1:
        raise ReadError(
            f"{quote(cell)} may be {readings['.']:.15g} or {readings[',']:.15g}: "
            "write it with a decimal point, and with no mark between thousands",
            line=line,
        )
    return readings[mark] if mark in readings else next(iter(readings.values()))
