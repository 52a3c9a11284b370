"""The engineer's report on an updated structure, as text and as one HTML page."""

import math
import os
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from esblab.analysis import updating
from esblab.analysis.updating import Assessment, ParameterFinding, assess, modal_assurance
from esblab.driver.display import format_gap
from esblab.lab.reports.cells import Cell, Table, by_columns, plain
from esblab.lab.reports.formats import as_text, paragraph
from esblab.lab.reports.page import page
from esblab.model import Result, Status
from esblab.model.errors import listed
from esblab.model.updating import UpdatingProblem
from esblab.structures.misfit import Evaluation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POOR_MAC = 0.9
FAR_OFF = 0.15  # of a frequency
TOO_MUCH_SCATTER = 1.5  # times the user's standard deviations


def updating_report(
    problem: UpdatingProblem,
    result: Result,
    *,
    level: float | None = None,
    time_limit: float = 30.0,
    **keywords: Any,
) -> "UpdatingReport":
    """The report on a solve of `Structure.load()`.

    It finds each parameter's range among the fits whose misfit is at most `level`, by default the noise's.
    `time_limit` and `keywords` are as for `esblab.ranges`. With no time, it leaves the ranges out.
    """
    return UpdatingReport(
        problem.name, assess(problem, result, level, time_limit, **keywords), level is not None
    )


class UpdatingReport:
    def __init__(self, name: str, assessment: Assessment, has_own_level: bool) -> None:
        self.title, self.assessment, self._has_own_level = (
            f"Model updating: {name}",
            assessment,
            has_own_level,
        )
        self.parameters = {each.name: each for each in assessment.parameters}
        self.tables = [self._parameter_table(), self._frequency_table(), self._mac_table()]

    def __str__(self) -> str:
        texts = [self.title, *map(paragraph, (self.conclusion(), *self.notes()))]
        return "\n\n".join([*texts, *(as_text(table).rstrip() for table in self.tables)])

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        from esblab.lab.reports.updating_plots import figures_of  # brings in Matplotlib

        return figures_of(self.assessment)

    def html(self) -> str:
        from esblab.lab.reports.drawing import encode

        images = {name: encode(figure, "png") for name, figure in self.figures.items()}
        return page(self.title, self.conclusion(), self.notes(), self.tables, images)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the HTML page."""
        Path(path).write_text(self.html(), encoding="utf-8")

    def conclusion(self) -> str:
        total, sentences = len(self.parameters), []
        if names := self._named(updating.UNDETERMINED):
            sentences.append(
                f"The data do not determine {len(names)} of the {total} parameters: {listed(names, 30)}. "
                "Very different values of these fit as well, so do not rely on their updated values."
            )
        if names := self._named(updating.DETERMINED):
            sentences.append(f"The data determine: {listed(names, 30)}.")
        if names := self._named(updating.NOT_PROVEN):
            sentences.append(f"No wide range was found, but none is ruled out, for: {listed(names, 30)}.")
        if self._named(updating.UNKNOWN):
            sentences.append(
                "The ranges were not sought, so it is not known which parameters the data determine."
            )
        return " ".join(sentences)

    def notes(self) -> list[str]:
        misfit, result, before, after, noise, _ = self.assessment
        what = "largest error" if misfit.is_minimax else "sum of squared errors"
        proof = f"No parameters within the bounds do better than {result.bound or 0.0:.4g}"
        proof += (
            " (proven optimal)." if result.status is Status.OPTIMAL else f" ({format_gap(result.gap)} gap)."
        )
        notes = [f"{misfit}. The {what} goes from {before.value:.4g} to {after.value:.4g}. {proof}"]
        if names := [each.name for each in self.parameters.values() if each.at_bound]:
            notes.append(f"At a bound, which sets the value in place of the data: {listed(names, 30)}.")
        if noise.level < after.value:
            notes.append(f"No fit was found that reaches your level of {noise.level:.4g}: raise it.")
        if misfit.has_stds and (noise.scatter or 0.0) > TOO_MUCH_SCATTER:
            notes.append(
                f"The errors are {noise.scatter:.1f} times as large as your standard deviations. "
                "The noise is larger than you say, or the model misses something."
            )
        if noise.scatter is None and not (misfit.has_stds or self._has_own_level):
            notes.append(
                "There are no more measurements than parameters, so the noise cannot be estimated, and the "
                "ranges are too narrow. Give frequency_std and shape_std."
            )
        for number, count in Counter(pair.number for pair in after.pairs).items():
            if count > 1 and not self._is_repeated(number):
                notes.append(
                    f"Mode {number + 1} of the model is paired with {count} measured modes: check the data."
                )
        pairs = enumerate(zip(misfit.measured, after.pairs, strict=True), 1)
        ratios = {str(at): _hertz(pair.eigenvalue) / _hertz(mode.eigenvalue) for at, (mode, pair) in pairs}
        if far := [at for at, ratio in ratios.items() if abs(ratio - 1) > FAR_OFF]:
            notes.append(
                f"The model misses these measured frequencies by more than {FAR_OFF:.0%}: {listed(far)}. "
                "Check the units and the bounds before you trust anything else here."
            )
        if poor := [str(at) for at, mac in enumerate(self._paired_macs(after), 1) if mac < POOR_MAC]:
            notes.append(f"These measured modes fit poorly, with a MAC below {POOR_MAC}: {listed(poor)}.")
        return notes

    def _named(self, determined: str) -> list[str]:
        return [each.name for each in self.parameters.values() if each.determined == determined]

    def _is_repeated(self, number: int) -> bool:
        eigenvalues = self.assessment.after.modes.eigenvalues
        return bool(np.isclose(eigenvalues, eigenvalues[number], 1e-8, 0).sum() > 1)

    def _paired_macs(self, fit: Evaluation) -> list[float]:
        pairs = zip(self.assessment.misfit.measured, fit.pairs, strict=False)
        macs = [float(modal_assurance(measured, pair.shape[:, None])[0]) for measured, pair in pairs]
        return macs or [math.nan] * len(self.assessment.misfit.measured)

    def _parameter_table(self) -> Table:
        misfit, level = self.assessment.misfit, self.assessment.noise.level
        columns = plain("parameter", "before", "after", "at bound")
        columns += [(group, end) for group in ("attained", "proven") for end in ("from", "to")]
        source = "your level" if self._has_own_level else "the level of the noise"
        note = (
            f"A range holds the values at which the misfit can stay below {level:.4g}, {source}. "
            "Fits were found at both attained ends, and no fit lies outside the proven ones. "
            "A parameter is not determined if its range covers half the width of its bounds"
            + ", or of its prior"
            * bool(len(misfit.priors.values))
        )
        rows = list(map(_parameter_row, self.parameters.values()))
        return Table("summary", "Parameters", columns + plain("range is", "determined"), rows, note + ".")

    def _frequency_table(self) -> Table:
        misfit, _, before, after, *_ = self.assessment
        measured = [_hertz(mode.eigenvalue) for mode in misfit.measured]
        columns = {"mode": [Cell(str(at + 1)) for at in range(len(measured))]}
        columns["measured Hz"] = [_number(value, ".5g") for value in measured]
        for name, fit in (("before", before), ("after", after)):
            own = [_hertz(pair.eigenvalue) for pair in fit.pairs] or [math.nan] * len(measured)
            columns[f"{name} Hz"] = [_number(value, ".5g") for value in own]
            columns[f"error {name}"] = [
                _number(x / y - 1, "+.2%") for x, y in zip(own, measured, strict=True)
            ]
            columns[f"MAC {name}"] = [_number(mac, ".4f") for mac in self._paired_macs(fit)]
        return by_columns("frequencies", "Frequencies", columns, "")

    def _mac_table(self) -> Table:
        misfit, _, _, after, *_ = self.assessment
        count = min(max(pair.number for pair in after.pairs) + 3, len(after.modes.eigenvalues))
        rows = []
        for at, (measured, pair) in enumerate(zip(misfit.measured, after.pairs, strict=True), 1):
            shapes = after.modes.shapes[:, :count].copy()
            shapes[:, pair.number] = pair.shape
            macs = enumerate(modal_assurance(measured, shapes).tolist())
            cells = [Cell(f"{mac:.3f}", mac, best=number == pair.number) for number, mac in macs]
            rows.append([Cell(str(at)), _number(pair.number + 1, "d"), *cells])
        columns = plain("measured mode", "paired with") + [
            ("model's mode", str(at + 1)) for at in range(count)
        ]
        note = "A MAC of 1 means the same shape at the sensors. The pair that fits best is marked."
        return Table("mac", "MAC of the updated model", columns, rows, note)


def _parameter_row(finding: ParameterFinding) -> list[Cell]:
    found, width = finding.range, finding.upper - finding.lower
    ends = (*(found.attained or ()), *found.proven) if found else [math.nan] * 4
    style = "+z.3f" if 0.05 <= width <= 100 else "+z.4g"
    before, after, *numbers = (_number(value, style) for value in (finding.before, finding.after, *ends))
    kind = "-" if found is None else "proven" if found.is_closed else "only attained"
    verdict = Cell(finding.determined, is_unsolved=finding.determined == updating.UNDETERMINED)
    return [Cell(finding.name), before, after, Cell(finding.at_bound), *numbers, Cell(kind), verdict]


def _number(value: float, style: str) -> Cell:
    return Cell(format(value, style) if math.isfinite(value) else "-", float(value))


def _hertz(eigenvalue: float) -> float:
    return math.sqrt(max(eigenvalue, 0.0)) / (2 * math.pi)
