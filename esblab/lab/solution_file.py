"""Keeping the best solution on disk while the solve runs, so that a killed process loses none."""

import json
from pathlib import Path

from esblab.lab.messages import describe_error, warn
from esblab.search.events import Event, NewIncumbent


class SolutionWriter:
    """A listener. The file is replaced whole, and `heuristic=incumbent` reads it."""

    def __init__(self, path: Path, variable_names: tuple[str, ...]) -> None:
        self._path, self._names = path, variable_names
        self._has_warned = False

    def __call__(self, event: Event) -> None:
        if not isinstance(event, NewIncumbent) or event.solution is None:
            return
        content = {
            "objective": event.progress.objective,
            "time": event.progress.time,
            "solution": dict(zip(self._names, event.solution.tolist(), strict=True)),
        }
        partial = Path(f"{self._path}.partial")
        try:
            partial.write_text(json.dumps(content) + "\n", encoding="utf-8")
            partial.replace(self._path)
        except OSError as error:  # a full disk must not cost the solve
            if not self._has_warned:
                warn(f"warning: cannot write {self._path}: {describe_error(error)}")
            self._has_warned = True
