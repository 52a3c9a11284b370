"""What every command needs: printing that cannot fail, and the exit codes of interrupts."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from esblab.model.errors import EsblabError
from esblab.search.interrupts import sigterm_as_ctrl_c, was_terminated

INTERRUPTED, TERMINATED = 130, 143  # the exit codes that shells give to Ctrl-C and to SIGTERM


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    with suppress(OSError):  # a closed pipe must not cost the run
        # One write, so that the lines of parallel jobs don't mix.
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()


def warn(text: str) -> None:
    say(text, sys.stderr)


def run_command(command: Callable[[], int]) -> int:
    """Its exit code. SIGTERM does to it what Ctrl-C does."""
    with sigterm_as_ctrl_c():
        try:
            code = command()
        except KeyboardInterrupt:
            code = INTERRUPTED
            if not was_terminated():
                warn("Interrupted.")
        if was_terminated():
            warn("Stopped by SIGTERM.")
            return TERMINATED
        return code


def run_with_errors(
    command: Callable[[], int],
    errors: tuple[type[Exception], ...] = (EsblabError, OSError),
    describe: Callable[[BaseException], str] = str,
) -> int:
    """Like `run_command`, and an error that the user can mend becomes one line."""
    try:
        return run_command(command)
    except errors as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        warn(f"error: {describe(error)}")
        return 1


def printable(name: str) -> str:
    """A name from a model must not steer the terminal."""
    return name if name.isprintable() else ascii(name)
