"""Build instances, components and settings from their config."""

import inspect
import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from omegaconf import OmegaConf

from esblab.lab.composer import Config
from esblab.lab.conf_folder import CONF
from esblab.lab.suggestions import closest
from esblab.lab.user_modules import forget_edited
from esblab.model import ParameterError, ReadError, Settings
from esblab.model.errors import require_flags, require_integer, require_number
from esblab.model.requests import REQUESTS, Requests

COMPONENTS = ("presolve", "relaxation", "tightening", "cuts", "engine", "selector", "rule", "heuristic")
FOLLOWERS = ("ipopt", "auto", "none")  # the heuristics that `then` can name


def build_settings(config: Config) -> Settings:
    # Only some rules read these two, but a bad value is a slip under any.
    require_integer("iter_max", config.get("iter_max", 1), 1)
    require_number("eps", config.get("eps", 1), 0, above=True)
    trace, certificate = config.get("trace", False), config.get("certificate", False)
    require_flags(trace=trace, certificate=certificate, statistics=config.get("statistics", False))
    for key in ("checkpoint", "cluster"):
        if not isinstance(config.get(key), str | None) or config.get(key) == "":
            raise ParameterError(f"{key} must be a name or null, not {config[key]!r}")
    settings = Settings(**{item.name: config[item.name] for item in fields(Settings) if item.name in config})
    settings.require_compatible(
        certificate, bool(config.get("checkpoint")), bool(config.get("cluster")), trace
    )
    build_requests(config).require_distinct(settings)
    return settings


def build_requests(config: Config) -> Requests:
    return Requests(**{key: config[key] for key in REQUESTS if key in config})


def build_instance(config: Config) -> Any:
    return build(
        "instance", {key: value for key, value in _group(config, "instance").items() if key != "each"}
    )


def build_peer(config: Config) -> Any:
    """The external solver, or None where esblab is the solver."""
    return None if config.get("solver", {}) == {} else build("solver", _group(config, "solver"))


def build_components(config: Config) -> dict[str, Any]:
    forget_edited()
    return {
        group: build_component(config, group) for group in COMPONENTS if group != "cuts" or group in config
    }


def build_component(config: Config, group: str) -> Any:
    node = _group(config, group)
    return build(group, _spell_out(node) if group == "heuristic" else node)


def require_incumbent_files(heuristic: Any) -> None:
    """The search would find one missing too, but only once its run has begun."""
    from esblab.heuristics import Incumbent

    if isinstance(heuristic, Incumbent):
        if not os.path.exists(os.path.expanduser(heuristic.path)):
            raise ReadError("no such file", heuristic.path)
        require_incumbent_files(heuristic.then)


def _group(config: Config, group: str) -> Config:
    if not isinstance(config.get(group), dict):
        raise ParameterError(f"{group} must be one option of its group, not {config.get(group)!r}")
    return config[group]


def _spell_out(heuristic: Config) -> Config:
    """Turn the names in `then=ipopt` and `solver=scip` into the configs that they stand for."""
    then, solver = heuristic.get("then"), heuristic.get("solver")
    if isinstance(then, str) and then.endswith(".py"):
        heuristic = heuristic | {"then": _option("heuristic", "file") | {"path": then}}
    elif isinstance(then, str):
        if then not in FOLLOWERS:
            known = ", ".join(FOLLOWERS)
            raise ParameterError(f"heuristic.then must be one of {known} or a .py file, not {then!r}")
        heuristic = heuristic | {"then": _option("heuristic", then)}
    if isinstance(solver, str):
        peer = (
            _option("solver", "scip") if solver == "scip" else _option("solver", "pyomo") | {"name": solver}
        )
        heuristic = heuristic | {"solver": peer}
    return heuristic


def _option(group: str, name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(CONF / group / f"{name}.yaml"))


def build(key: str, node: Config) -> Any:
    """Call the node's `_target_`. Hydra only finds it, so that a user's text is not interpolated twice."""
    arguments = {name: _argument(key, name, value) for name, value in node.items() if name != "_target_"}
    return construct(key, target_of(key, node), arguments)


def _argument(key: str, name: str, value: Any) -> Any:
    if isinstance(value, dict) and "_target_" in value:
        return build(f"{key}.{name}", value)
    return str(value) if name in ("path", "name") and type(value) is int else value


def target_of(key: str, node: Config) -> Callable[..., Any]:
    if "_target_" not in node:
        raise ParameterError(f"the config of {key} has no _target_, the class to build")
    try:
        return instantiate({"_target_": node["_target_"], "_partial_": True})
    except InstantiationException as error:
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        raise ParameterError(f"{key}: cannot load {node['_target_']!r}: {cause}") from error


def construct(key: str, target: Callable[..., Any], arguments: Config) -> Any:
    signature = inspect.signature(target)
    try:
        signature.bind(**arguments)
    except TypeError as error:
        known = ", ".join(signature.parameters) or "no parameters"
        guesses = [closest(name, signature.parameters) for name in arguments.keys() - signature.parameters]
        hint = "".join(f". Did you mean {guess}?" for guess in list(filter(None, guesses))[:1])
        raise ParameterError(f"{key}: {error} (it takes {known}){hint}") from None
    return target(**arguments)
