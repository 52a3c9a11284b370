"""One solve, from its config to `result.json`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import esblab
from esblab.lab import schema
from esblab.lab.components import (
    build_components,
    build_instance,
    build_peer,
    build_settings,
    require_incumbent_files,
)
from esblab.lab.composer import Config
from esblab.lab.messages import describe_error, warn
from esblab.lab.provenance import Provenance
from esblab.lab.solution_file import SolutionWriter
from esblab.lab.tracking.curves import CurveRecorder
from esblab.lab.tracking.record import Record
from esblab.model import Result
from esblab.search.events import Listener
from esblab.search.trace import Trace

REPORT_FILE = "report.txt"


class Job:
    """Making one reads the model and checks every parameter. It fills `record` as it goes."""

    def __init__(self, config: Config, record: Record) -> None:
        self._record = record
        self._settings = build_settings(config)
        self._instance = build_instance(config)
        self.problem = self._instance.load()
        record.describe_problem(self.problem)
        self._peer = build_peer(config)
        self._components = {} if self._peer else build_components(config)
        require_incumbent_files(self._components.get("heuristic"))
        self._provenance = Provenance.of(config)
        record.tags |= self._provenance.tags()
        self._trace = Trace() if config.get("trace") and not self._peer else None
        self._is_certified = bool(config.get("certificate")) and not self._peer
        self._long_solve = {key: config.get(key) for key in ("checkpoint", "cluster")}

    def solve(self, listeners: Sequence[Listener], folder: Path | None = None) -> Result:
        """With `folder`, the best solution is kept there from the moment it is found."""
        curves = CurveRecorder()
        if self._peer:
            result = self._peer.solve(self.problem, self._settings)
        else:
            listeners = [*listeners, curves, *([] if self._trace is None else [self._trace])]
            if folder:
                listeners.append(SolutionWriter(folder / schema.INCUMBENT_FILE, self.problem.variable_names))
            settings = asdict(self._settings) | self._long_solve
            if folder and self._is_certified:
                proof = settings["certificate"] = folder / schema.PROOF_FILE
                proof.unlink(missing_ok=True)  # of this job's interrupted attempt
            result = esblab.solve(self.problem, listeners=listeners, **self._components, **settings)
        self._record.describe_result(result, curves.finish(result))
        return result

    def report(self, result: Result) -> str:
        """What the solution means, where the instance can say: a frame gives its updated stiffnesses."""
        explain = getattr(self._instance, "report", None)
        return explain(result.solution) if explain and result.solution else ""

    def save(self, result: Result, folder: Path) -> Path:
        path = folder / schema.RESULT_FILE
        result.save(path)
        self._record.artifacts.append(str(path))
        self._provenance.save(folder / schema.PROVENANCE_FILE)
        self._record.artifacts.append(str(folder / schema.PROVENANCE_FILE))
        if proof := self.proof_in(folder):
            self._record.artifacts.append(str(proof))
        if report := self.report(result):
            (folder / REPORT_FILE).write_text(report + "\n", encoding="utf-8")
            self._record.artifacts.append(str(folder / REPORT_FILE))
        return path

    def proof_in(self, folder: Path) -> Path | None:
        path = folder / schema.PROOF_FILE
        return path if self._is_certified and path.exists() else None

    def save_trace(self, folder: Path) -> list[Path]:
        """The files written, if the solve was traced. A failure here must not cost the result."""
        if self._trace is None:
            return []
        written = []
        try:
            self._trace.save(folder / schema.TRACE_FILE)
            written.append(folder / schema.TRACE_FILE)
            from esblab.lab.reports.tree import save_tree  # brings in Matplotlib

            save_tree(self._trace, folder / schema.TREE_FILE)
            written.append(folder / schema.TREE_FILE)
        except Exception as error:
            lost = schema.TREE_FILE if written else schema.TRACE_FILE
            warn(f"warning: cannot write {folder / lost}: {describe_error(error)}")
        self._record.artifacts += map(str, written)
        return written
