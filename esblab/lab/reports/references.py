"""Best known values, and the runs that contradict them."""

import math
import os
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from esblab.instances.minlplib import data_folders
from esblab.lab import schema
from esblab.lab.reports.store import Run
from esblab.model import ReadError, Status
from esblab.readers.solutions import read_solu
from esblab.readers.source import quote
from esblab.readers.spreadsheet import read_table

# Published values are rounded, and belong to points that are feasible only within a tolerance.
RELATIVE_SLACK, ABSOLUTE_SLACK = 1e-4, 1e-5
CSV_NAME = "reference.csv"
FROM_MINLPLIB = ("minlplib", "paper44")  # options of the group `instance`


class Known(NamedTuple):
    primal: float | None
    dual: float | None
    sense: str = ""


class References:
    """The given files, or else those beside each instance's file and one folder above it."""

    def __init__(self, paths: Sequence[str | os.PathLike[str]] | None = None) -> None:
        self._given = None if paths is None else {Path(path): read_references(Path(path)) for path in paths}
        self._by_folder: dict[Path, dict[Path, dict[str, Known]]] = {}
        self.unreadable: list[str] = []

    def known_for(self, run: Run) -> dict[Path, Known]:
        file = Path(run.params.get(schema.INSTANCE_PATH, ""))
        files = self._given
        if files is None:
            files = {}
            for folder in _folders(run):
                files |= self._found_in(folder) | self._found_in(folder.parent)
        entries = {path: table.get(file.name) or table.get(run.instance) for path, table in files.items()}
        sense = run.params.get(schema.SENSE)
        # With another sense, it is another model of the same name.
        return {path: known for path, known in entries.items() if known and known.sense in ("", sense)}

    def contradiction(self, run: Run) -> str:
        """Why the run's answer cannot be right if the references are, or nothing."""
        maximize, values = (
            run.params.get(schema.SENSE) == "max",
            (run.metrics.get("objective"), run.metrics.get("bound")),
        )
        for path, known in self.known_for(run).items():
            if reason := contradiction_of(known, maximize, run.status, *values):
                return f"{reason} ({path.name})"
        return ""

    def _found_in(self, folder: Path) -> dict[Path, dict[str, Known]]:
        if folder not in self._by_folder:
            found = self._by_folder[folder] = {}
            tables = [path for path in folder.glob("*.[cC][sS][vV]") if path.name.lower() == CSV_NAME]
            for path in (*tables, *sorted(folder.glob("*.solu"))):
                try:
                    found[path] = read_references(path)
                except ReadError as error:
                    self.unreadable.append(str(error))
        return self._by_folder[folder]


def _folders(run: Run) -> list[Path]:
    """Where the instance's file is, or may be."""
    if path := run.params.get(schema.INSTANCE_PATH):
        return [Path(os.path.abspath(path)).parent]
    if run.params.get("instance") in FROM_MINLPLIB:
        return [folder.resolve() for folder in data_folders()]
    return []


def contradiction_of(
    known: Known, maximize: bool, status: str, objective: float | None, bound: float | None
) -> str:
    sign = -1 if maximize else 1
    if known.primal is not None and math.isfinite(known.primal):
        if status == Status.INFEASIBLE:
            return f"called infeasible, but a solution with objective {known.primal:.10g} is known"
        if bound is not None and sign * (bound - known.primal) > _slack(known.primal):
            return f"bound {bound:.10g} is past the best known objective {known.primal:.10g}"
    if known.dual is not None and math.isfinite(known.dual):
        if status == Status.UNBOUNDED:
            return f"called unbounded, but the bound {known.dual:.10g} is known"
        if objective is not None and sign * (known.dual - objective) > _slack(known.dual):
            return f"objective {objective:.10g} is past the best known bound {known.dual:.10g}"
    return ""


def _slack(value: float) -> float:
    return ABSOLUTE_SLACK + RELATIVE_SLACK * abs(value)


def read_references(path: Path) -> dict[str, Known]:
    if path.suffix.lower() != ".csv":
        return {name: Known(entry.primal, entry.dual) for name, entry in read_solu(path).items()}
    table: dict[str, Known] = {}
    for row in read_table(path, texts=("file",), numbers=("primal", "dual")):
        sense = row.texts.get("sense", "")
        if sense.lower()[:3] not in ("", "min", "max"):
            raise ReadError(f"the sense must be min or max, not {quote(sense)}", path, row.line)
        name = PureWindowsPath(row.texts["file"]).name  # takes both kinds of slash
        table[name] = known = Known(row.numbers["primal"], row.numbers["dual"], sense.lower()[:3])
        table.setdefault(Path(name.removesuffix(".gz")).stem, known)
    table.pop("", None)  # a row of totals or remarks has no file
    return table
