"""The solve's clock. Long work asks it whether to go on, so that limits hold inside a node too."""

from collections.abc import Callable
from time import perf_counter

from esblab.model.result import Status

BEAT = 1.0  # seconds


class Stop(BaseException):
    """Ends the search. Like KeyboardInterrupt, it passes through a user's `except Exception`."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Clock:
    def __init__(self, time_limit: float = float("inf")) -> None:
        self._start = perf_counter()
        self._deadline = self._start + time_limit
        self._reason = Status.TIME_LIMIT
        self.on_beat: Callable[[], None] = lambda: None  # called about once a second, from long work
        self._next_beat = self._start + BEAT

    def elapsed(self) -> float:
        return perf_counter() - self._start

    def remaining(self) -> float:
        return max(self._deadline - perf_counter(), 0.0)

    def stop(self, reason: Status) -> None:
        """Make every later `check` raise. Safe in a signal handler and from any thread."""
        if self.remaining():
            self._reason, self._deadline = reason, 0.0

    def check(self) -> None:
        now = perf_counter()
        if now >= self._deadline:
            raise Stop(self._reason)
        if now >= self._next_beat:
            self.beat()

    def beat(self) -> None:
        """Only give a sign of life. This is for another library's callback, which must not raise."""
        if (now := perf_counter()) >= self._next_beat:
            self._next_beat = now + BEAT
            self.on_beat()
