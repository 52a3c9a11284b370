"""What a solve is asked for, beside the optimum."""

from dataclasses import dataclass, fields

from esblab.model.errors import ParameterError, require_finite, require_flags, require_integer
from esblab.model.settings import Settings

LEAST_DISTANCE = 10  # times feas_tol, by which a solution may miss the row that sets it apart


@dataclass(frozen=True)
class Requests:
    cutoff: float | None = None
    duals: bool = False
    solutions: int | None = None
    solution_distance: float | None = None

    def __post_init__(self) -> None:
        require_flags(duals=self.duals)
        if self.solutions is not None:
            require_integer("solutions", self.solutions, 1)
        for name in ("cutoff", "solution_distance"):
            if getattr(self, name) is not None:
                require_finite(name, getattr(self, name))

    def require_distinct(self, settings: Settings) -> None:
        least = LEAST_DISTANCE * settings.feas_tol
        if self.solution_distance is not None and self.solution_distance < least:
            raise ParameterError(
                f"solution_distance must be at least {least:g}, which is {LEAST_DISTANCE} times feas_tol, "
                f"not {self.solution_distance!r}"
            )


REQUESTS = tuple(field.name for field in fields(Requests))
