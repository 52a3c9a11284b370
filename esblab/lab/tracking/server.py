"""MLflow's server for one user: on loopback, without telemetry, and with as few processes as it allows."""

import errno
import os
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from importlib.metadata import entry_points
from typing import IO, TextIO

import psutil

from esblab.driver.console import say
from esblab.lab.tracking.store import UI_HOST, artifacts_beside, sqlite_file, without_password
from esblab.model import EsblabError

SERVER_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # unused here, and its workers take gigabytes
    "PYTHONSAFEPATH": "1",  # so that a user's random.py in the working folder hides no library
}
APP = "esblab"  # `app.py`, as pyproject.toml names it
POLL_SECONDS = 0.2
SECONDS_TO_END = 5.0


def require_free(port: int) -> None:
    if not 0 < port < 2**16:
        raise EsblabError(f"--port must be from 1 to 65535, not {port}")
    try:
        socket.create_server((UI_HOST, port)).close()
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise EsblabError(f"cannot listen on port {port}: {error.strerror}") from None
        raise EsblabError(
            f"port {port} is in use. If this command already runs there for the same store, a sweep's links "
            "work as they are. Otherwise choose another port with --port"
        ) from None


def serve(uri: str, port: int, greeting: str) -> None:
    """Until Ctrl-C or SIGTERM. The greeting is printed once the server answers, so that its links work."""
    os.environ.update(SERVER_ENVIRONMENT)
    from mlflow.cli import server  # MLflow's own command, run here to save a process

    arguments = ["--backend-store-uri", uri, "--host", UI_HOST, "--port", str(port), "--workers", "1"]
    arguments += ["--uvicorn-opts", "--log-level warning"]
    if file := sqlite_file(uri):
        arguments += ["--artifacts-destination", artifacts_beside(file).as_uri()]
    if entry_points(group="mlflow.app", name=APP):  # not where esblab runs without being installed
        arguments += ["--app-name", APP]
    stopped = threading.Event()
    with tempfile.TemporaryFile() as log, _output_to(log) as terminal, _leaving_no_process():
        threading.Thread(target=_greet, args=(port, greeting, terminal, stopped), daemon=True).start()
        try:
            server.main(arguments, standalone_mode=False)
        except (Exception, SystemExit) as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            sys.stdout.flush()
            log.seek(0)
            last = " ".join(log.read().decode(errors="replace").splitlines()[-3:])
            cause = last if isinstance(error, SystemExit) else f"{error} {last}"
            raise EsblabError(without_password(f"MLflow's server stopped: {cause}")) from None
        finally:
            stopped.set()


def _greet(port: int, greeting: str, terminal: TextIO, stopped: threading.Event) -> None:
    while not stopped.wait(POLL_SECONDS):
        with suppress(OSError, HTTPException), closing(HTTPConnection(UI_HOST, port, timeout=60)) as server:
            server.request("GET", "/health")
            server.getresponse()
            return say(greeting, terminal)


@contextmanager
def _leaving_no_process() -> Iterator[None]:
    """Older releases of MLflow do not pass a signal on to the server that they have started."""
    earlier = set(psutil.Process().children(recursive=True))
    try:
        yield
    finally:
        left = list(set(psutil.Process().children(recursive=True)) - earlier)
        for end in (psutil.Process.terminate, psutil.Process.kill):
            for process in left:
                with suppress(psutil.NoSuchProcess):
                    end(process)
            left = psutil.wait_procs(left, SECONDS_TO_END)[1]


@contextmanager
def _output_to(log: IO[bytes]) -> Iterator[TextIO]:
    """The server's warnings, and its tracebacks at Ctrl-C, would bury the links. Yields the former stdout."""
    before = {number: os.dup(number) for number in (1, 2)}
    try:
        for number in before:
            os.dup2(log.fileno(), number)
        with open(before[1], "w", closefd=False) as terminal:
            yield terminal
    finally:
        sys.stdout.flush()
        for number, saved in before.items():
            os.dup2(saved, number)
            os.close(saved)
