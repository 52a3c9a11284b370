"""What a solve returns, and its form on disk."""

import json
import math
import os
from dataclasses import asdict, dataclass, field, fields, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

from esblab.model.errors import ReadError
from esblab.model.files import write_whole

FORMAT_VERSION = 1


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    WORK_LIMIT = "work_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    CUTOFF = "cutoff"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective - bound| / |objective|, or None where that has no finite value."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    gap = abs(objective - bound) / abs(objective) if objective else math.inf
    return gap if math.isfinite(gap) else None


@dataclass(frozen=True)
class Result:
    """`objective` and `bound` are in the user's sense. `message` says what the status alone cannot."""

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    time: float
    nodes: int
    lp_solves: int
    solution: dict[str, float] = field(default_factory=dict, repr=False)
    message: str = ""
    # The proof or the checkpoint, if it could not be written. Only `message`, with the cause, is saved.
    unwritten_files: tuple[Path, ...] = field(default=(), repr=False, compare=False)
    # These two are missing from a peer's result, and from one of release 0.2 or earlier.
    work: float | None = None  # counted, in units of about a second
    statistics: dict[str, dict[str, float]] = field(default_factory=dict, repr=False, compare=False)
    # Of the solves before this one, if it went on from a checkpoint. One of release 0.2 recorded no work.
    earlier_time: float = 0.0
    earlier_work: float | None = 0.0
    # With `duals=True`: the objective's change per unit of a row's side, and of a variable's bound.
    duals: dict[str, float] = field(default_factory=dict, repr=False)
    reduced_costs: dict[str, float] = field(default_factory=dict, repr=False)
    # Under "rows" and "bounds", the names whose multiplier could also take another value.
    ambiguous_duals: dict[str, list[str]] = field(default_factory=dict, repr=False)
    # With `solutions=K`: each with `objective` and `solution`, best first.
    solutions: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def with_remark(self, remark: str) -> "Result":
        return replace(self, message=f"{self.message} {remark}".strip())

    def with_solution(self, objective: float, solution: dict[str, float], maximize: bool) -> "Result":
        """A better one. It may pass the bound, which holds only for exactly feasible points."""
        bound = None if self.bound is None else (max if maximize else min)(self.bound, objective)
        return replace(
            self, objective=objective, solution=solution, bound=bound, gap=relative_gap(objective, bound)
        )

    def to_dict(self) -> dict[str, Any]:
        stored = {"format_version": FORMAT_VERSION, **asdict(self), "status": self.status.value}
        del stored["unwritten_files"]
        return stored

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON. The file appears whole or not at all."""
        write_whole(path, self.to_json())

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Result":
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format_version"] > FORMAT_VERSION:
                raise ReadError(f"format version {stored['format_version']} needs a newer esblab", path)
            known = {item.name: stored[item.name] for item in fields(Result) if item.name in stored}
            known["status"] = Status(stored["status"])
            return Result(**known)
        except OSError as error:
            raise ReadError(error.strerror or str(error), path) from None
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise ReadError(f"not an esblab result ({type(error).__name__}: {error})", path) from None
