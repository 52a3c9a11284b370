"""Workers as actors on a Ray cluster that is already running."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from esblab.model import ParameterError
from esblab.workers.pools import Process


class _Actor:
    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)


class RayPool:
    def __init__(self, address: str) -> None:
        try:
            import ray
        except ImportError:
            raise ParameterError("cluster needs Ray: pip install 'esblab[ray]'") from None
        self._ray, self._has_connected = ray, not ray.is_initialized()
        if address == "local":
            raise ParameterError("cluster names a Ray cluster that is running: leave it out for one machine")
        if self._has_connected:
            try:
                ray.init(address=address, log_to_driver=False, logging_level="ERROR")
            except (OSError, ValueError, RuntimeError) as error:
                raise ParameterError(f"cannot reach the Ray cluster {address!r}: {error}") from None
        self.deaths: tuple[type[BaseException], ...] = (ray.exceptions.RayActorError,)

    def start_process(self) -> Process:
        actor = self._ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(_Actor).remote()
        return _RayProcess(self._ray, actor)

    def close(self) -> None:
        if self._has_connected:
            self._ray.shutdown()


class _RayProcess:
    def __init__(self, ray: Any, actor: Any) -> None:
        self._ray, self._actor = ray, actor

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._actor.call.remote(function, *arguments).future()

    def kill(self) -> None:
        self._ray.kill(self._actor)
