"""One solve, from its config to `result.json`."""

import gc
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import esblab
from esblab.instances import Structure
from esblab.lab import schema
from esblab.lab.components import (
    build_components,
    build_instance,
    build_peer,
    build_requests,
    build_settings,
    require_incumbent_files,
)
from esblab.lab.composer import Config
from esblab.lab.messages import describe_error
from esblab.lab.provenance import Provenance
from esblab.lab.run_folder import RunFolder
from esblab.lab.solution_file import SolutionWriter
from esblab.lab.statistics_table import statistics_table
from esblab.lab.tracking.curves import CurveRecorder
from esblab.lab.tracking.record import Record
from esblab.model import Result, Status
from esblab.model.files import Content
from esblab.model.memory import needing_memory
from esblab.model.updating import require_formulas
from esblab.search.events import Listener
from esblab.search.trace import Trace

REPORT_FILE, REPORT_PAGE = "report.txt", "report.html"


class Job:
    """Making one reads the model and checks every parameter. It fills `record` as it goes."""

    def __init__(self, config: Config, record: Record) -> None:
        self._record = record
        self._settings = build_settings(config)
        self._instance = build_instance(config)
        with needing_memory("reading the model"):
            self.problem = self._instance.load()
            record.describe_problem(self.problem)
        self._peer = build_peer(config)
        if self._peer:
            require_formulas(self.problem, "another solver")
        self._components = {} if self._peer else build_components(config)
        require_incumbent_files(self._components.get("heuristic"))
        self._provenance = Provenance.of(config)
        record.tags |= self._provenance.tags()
        self._trace = Trace() if config.get("trace") and not self._peer else None
        self._is_certified = bool(config.get("certificate")) and not self._peer
        self._shows_statistics = bool(config.get("statistics"))
        self._requests = build_requests(config)
        self._long_solve = {key: config.get(key) for key in ("checkpoint", "cluster")}

    def solve(self, listeners: Sequence[Listener], folder: RunFolder) -> Result:
        """The best solution is kept in `folder` from the moment it is found."""
        curves = CurveRecorder()
        if self._peer:
            result = self._peer.solve(self.problem, self._settings)
        else:
            listeners = [*listeners, curves, *([] if self._trace is None else [self._trace])]
            listeners.append(SolutionWriter(folder, self.problem.variable_names))
            settings: Config = asdict(self._settings) | asdict(self._requests) | self._long_solve
            if self._is_certified:
                proof = settings["certificate"] = folder.path / schema.PROOF_FILE
                proof.unlink(missing_ok=True)  # of this job's interrupted attempt
            result = esblab.solve(self.problem, listeners=listeners, **self._components, **settings)
        folder.unwritten.update(result.unwritten_files)
        if result.status is Status.STALLED:
            gc.collect()  # if memory has run out, saving needs that of the tree
        self._record.describe_result(result, curves.finish(result))
        return result

    def statistics(self, result: Result) -> str:
        """The table, if it was asked for."""
        return statistics_table(result) if self._shows_statistics else ""

    def report(self, result: Result) -> str:
        """What the solution means, where the instance can say: a frame gives its updated stiffnesses."""
        explain = getattr(self._instance, "report", None)
        return explain(result.solution) if explain and result.solution else ""

    def save(self, result: Result, folder: RunFolder) -> Path | None:
        """Where the result is, if it could be written anywhere."""
        path = self._save(folder, schema.RESULT_FILE, result.to_json())
        self._save(folder, schema.PROVENANCE_FILE, self._provenance.to_json())
        if proof := self.proof_in(folder):
            self._record.artifacts.append(str(proof))
        return path

    def save_report(self, result: Result, folder: RunFolder, listeners: Sequence[Listener] = ()) -> str:
        """It returns the text. A structure's takes further solves, which the listeners hear of."""
        if result.solution and isinstance(self._instance, Structure):
            text = self._save_updating_report(self._instance, result, folder, listeners)
        else:
            text = self.report(result)
        if text:
            self._save(folder, REPORT_FILE, text + "\n")
        return text

    def proof_in(self, folder: RunFolder) -> Path | None:
        path = folder.path / schema.PROOF_FILE
        return path if self._is_certified and path.exists() else None

    def save_trace(self, folder: RunFolder) -> list[Path]:
        """The files written, if the solve was traced. A failure here must not cost the result."""
        if self._trace is None:
            return []
        written = []
        for name, write in ((schema.TRACE_FILE, self._trace.save), (schema.TREE_FILE, self._draw_tree)):
            try:
                written.append(self._save(folder, name, write))
            except Exception as error:
                folder.note_failure(folder.path / name, describe_error(error))
        return [path for path in written if path]

    def _save_updating_report(
        self, structure: Structure, result: Result, folder: RunFolder, listeners: Sequence[Listener]
    ) -> str:
        seconds = 0.0 if result.status is Status.INTERRUPTED else structure.range_time
        report = esblab.updating_report(
            self.problem, result, level=structure.level, time_limit=seconds, listeners=listeners
        )
        self._save(folder, REPORT_PAGE, report.html())
        return str(report)

    def _draw_tree(self, path: Path) -> None:
        from esblab.lab.reports.tree import save_tree  # brings in Matplotlib

        save_tree(self._trace, path, "png")

    def _save(self, folder: RunFolder, name: str, content: Content) -> Path | None:
        if path := folder.save(name, content):
            self._record.artifacts.append(str(path))
        return path
