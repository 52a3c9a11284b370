"""Where workers run: the interface, and joblib's processes on this machine."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Protocol

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Process(Protocol):
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Calls run in their order, and module variables last from one to the next."""

    def kill(self) -> None: ...


class Pool(Protocol):
    deaths: tuple[type[BaseException], ...]  # what a future raises if its process has died

    def start_process(self) -> Process: ...

    def close(self) -> None:
        """Called once, after every process was killed."""


class LocalPool:
    def __init__(self) -> None:
        from joblib.externals.loky import BrokenProcessPool

        self.deaths: tuple[type[BaseException], ...] = (BrokenProcessPool,)

    def start_process(self) -> Process:
        return _LocalProcess()

    def close(self) -> None:
        pass


class _LocalProcess:
    """It has an executor of its own, because one death breaks all tasks of an executor."""

    def __init__(self) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self._executor = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=ONE_THREAD)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if hasattr(signal, "pthread_sigmask"):
            # The process inherits this from the calling thread, so Ctrl-C cannot hit it while it starts.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        return self._executor.submit(function, *arguments)

    def kill(self) -> None:
        with suppress(OSError):
            self._executor.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the main process, and end if that is killed."""
    from joblib.externals.loky import process_executor

    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # The executor would replace a process whose memory has grown, and the new one would have no model.
    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch_parent, daemon=True).start()
