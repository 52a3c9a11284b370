"""Track a single run from a second process, which opens MLflow while the first one solves.

A thread would hold the interpreter lock for seconds of the solve's time.
"""

import gc
import json
import os
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

from esblab.lab.tracking.record import Record
from esblab.lab.tracking.store import describe_failure

# Not `-m`, which would let a user's mlflow.py or random.py in the working folder hide a library.
START = (
    "import signal, sys; "
    "signal.signal(signal.SIGTERM, signal.SIG_IGN); "  # Slurm sends it to every process of a job
    f"sys.path.append(sys.argv[1]); from {__name__} import serve; serve()"
)
# MLflow loads these if it finds them, but its client works without, as in mlflow-skinny.
UNUSED = ("pandas", "pyarrow", "scipy")
ROOT = Path(__file__).resolve().parents[3]


class BackgroundTracker:
    def __init__(self, uri: str) -> None:
        self._uri = uri
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "BackgroundTracker":
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if cores > 1:  # a single core is the solve's alone
            self._process = self._start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()

    def log(self, record: Record) -> str | None:
        """Wait until the run is stored. Return the cause if that fails."""
        process = self._process = self._process or self._start()
        answer, _ = process.communicate(json.dumps(asdict(record)).encode())
        if process.returncode == 0:
            return None
        lines = answer.decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"the tracking process ended with code {process.returncode}"

    def _start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-P", "-c", START, str(ROOT)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"MLFLOW_TRACKING_URI": self._uri},
            # Out of the reach of Ctrl-C, whose run is still to be logged.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def serve() -> None:
    gc.disable()  # it slows the import, and this process lives for one run
    try:
        sys.modules.update(dict.fromkeys(UNUSED))  # type: ignore[arg-type]
        from esblab.lab.tracking.tracker import Tracker

        for name in UNUSED:  # a store may need one after all
            del sys.modules[name]
        tracker = Tracker(os.environ["MLFLOW_TRACKING_URI"])
        tracker.log(Record(**json.load(sys.stdin.buffer)))
    except Exception as error:
        print(describe_failure(error), flush=True)
        os._exit(1)
    os._exit(0)  # the user is waiting, and there is nothing to tidy
