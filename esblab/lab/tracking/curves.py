"""Bound, incumbent and gap over time, thinned as the search goes."""

from esblab.lab import schema
from esblab.model.result import Result
from esblab.search.events import Event, NewIncumbent, NodeDone, Progress, StillWorking

Curves = dict[str, list[tuple[int, float]]]  # name -> (milliseconds, value)

# Points lie evenly on a logarithmic time axis: an hour's search keeps at most about 250.
SPACING = 1.05
RESOLUTION = 1e-3


class CurveRecorder:
    """A listener. Its last point is always the latest state."""

    def __init__(self) -> None:
        self._points: list[Progress] = []

    def __call__(self, event: Event) -> None:
        if isinstance(event, NodeDone | NewIncumbent | StillWorking):
            points = self._points
            if len(points) > 1 and points[-1].time < SPACING * points[-2].time + RESOLUTION:
                points[-1] = event.progress
            else:
                points.append(event.progress)

    def finish(self, result: Result) -> Curves:
        states: list[Progress | Result] = [*self._points, result]
        names = {schema.BOUND_CURVE: "bound", schema.INCUMBENT_CURVE: "objective", schema.GAP_CURVE: "gap"}
        return {name: _curve(states, field) for name, field in names.items()}


def _curve(states: list[Progress | Result], field: str) -> list[tuple[int, float]]:
    latest = {round(1000 * state.time): getattr(state, field) for state in states}
    points = [(step, float(value)) for step, value in latest.items() if value is not None]
    last = len(points) - 1
    return [point for at, point in enumerate(points) if at in (0, last) or point[1] != points[at - 1][1]]
