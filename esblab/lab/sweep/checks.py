"""Try every value of a sweep before its first job starts."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from esblab.driver.console import warn
from esblab.lab.components import (
    COMPONENTS,
    build_component,
    build_instance,
    build_peer,
    build_settings,
    require_incumbent_files,
)
from esblab.lab.composer import Config
from esblab.lab.messages import USER_ERRORS, describe_error
from esblab.lab.provenance import Provenance
from esblab.lab.user_modules import forget_edited
from esblab.model import ParameterError


class Checks:
    """Builds each distinct component once."""

    def __init__(self) -> None:
        forget_edited()
        self._built: set[str] = set()
        self._warn_once = cache(warn)
        self._provenances: dict[str, Provenance] = {}

    def admit(self, config: Config) -> Provenance:
        """Raise what the job would raise for a bad value. Return the code that it would run."""
        build_settings(config)
        if config.get("solver") and config.get("work_limit") is not None:
            self._warn_once("warning: work_limit has no effect on a peer, which runs until time_limit")
        self._try(config, "instance", build_instance)
        self._try(config, "solver", build_peer)
        groups = () if config.get("solver") else COMPONENTS
        for group in groups:
            self._try(config, group, partial(build_component, group=group))
        key = repr([config.get(group) for group in ("solver", *groups)])
        if key not in self._provenances:
            self._provenances[key] = Provenance.of(config)
        return self._provenances[key]

    def _try(self, config: Config, group: str, build: Callable[[Config], Any]) -> None:
        key = repr([group, config.get(group)])
        if key in self._built:
            return
        try:
            component = build(config)
        except USER_ERRORS:
            raise
        except (Exception, SystemExit) as error:  # from a constructor of the user's
            values = ", ".join(
                f"{name}={value}" for name, value in config[group].items() if value is not None
            )
            raise ParameterError(f"cannot build the {group} ({values}): {describe_error(error)}") from error
        if group == "heuristic":
            require_incumbent_files(component)
        self._built.add(key)
