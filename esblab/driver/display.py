"""Live progress: one line that rewrites itself on a terminal, plain lines anywhere else."""

import shutil
import sys
from contextlib import suppress
from typing import TextIO

from esblab.driver.console import printable
from esblab.model.result import Result
from esblab.search.events import Compiling, Event, Finished, NewIncumbent, NodeDone, Progress, StillWorking

TERMINAL_INTERVAL = 0.1
PLAIN_INTERVAL = 2.0
COLUMNS = "{:>8} {:>9} {:>8} {:>10} {:>14} {:>14} {:>9}"
HEADER = COLUMNS.format("time", "nodes", "open", "LPs", "incumbent", "bound", "gap")


def format_value(value: float | None, digits: int = 8) -> str:
    return "-" if value is None else f"{value + 0.0:.{digits}g}"


def format_gap(gap: float | None) -> str:
    if gap is None:
        return "-"
    return f"{gap:.0%}" if 1 <= gap < 1e4 else f"{100 * gap:.3g}%"


def one_sentence(result: Result) -> str:
    return (
        f"{result.status}: objective {format_value(result.objective)}, bound {format_value(result.bound)}, "
        f"gap {format_gap(result.gap)}, {result.nodes} nodes, {result.time:.2f} s. {result.message}"
    ).rstrip()


class ProgressDisplay:
    """A listener that writes to `stream`, by default the standard output."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self._stream = sys.stdout if stream is None else stream
        self._terminal = self._stream.isatty()
        self._reset()

    def _reset(self) -> None:
        self._next_time = 0.0
        self._has_header = False
        self._live_width = 0

    def __call__(self, event: Event) -> None:
        if isinstance(event, NodeDone | StillWorking):
            if event.progress.time >= self._next_time:
                interval = TERMINAL_INTERVAL if self._terminal else PLAIN_INTERVAL
                self._next_time = event.progress.time + interval
                phase = event.phase if isinstance(event, StillWorking) else "tree"
                self._show(f"{_row(event.progress)}  {printable(phase)}", keep=not self._terminal)
        elif isinstance(event, NewIncumbent):
            self._show(f"{_row(event.progress)}  {event.source}", keep=True)
        elif isinstance(event, Compiling):
            self._write("Compiling the LP kernel. This happens once, and takes up to a minute.\n")
        elif isinstance(event, Finished):
            self.clear()

    def clear(self) -> None:
        self._write(self._erase())
        self._reset()

    def _show(self, line: str, keep: bool) -> None:
        before = self._erase() + ("" if self._has_header else HEADER + "\n")
        self._has_header = True
        if not keep:
            line = line[: shutil.get_terminal_size().columns - 1]  # a wrapped line cannot be erased
            self._live_width = len(line)
        self._write(before + line + "\n" * keep)

    def _erase(self) -> str:
        width, self._live_width = self._live_width, 0
        return f"\r{' ' * width}\r" if width else ""

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a closed pipe must not cost the solve
            self._stream.write(text)
            self._stream.flush()


def _row(progress: Progress) -> str:
    return COLUMNS.format(
        f"{progress.time:.2f}s",
        progress.nodes,
        progress.open_nodes,
        progress.lp_solves,
        format_value(progress.objective),
        format_value(progress.bound),
        format_gap(progress.gap),
    )
