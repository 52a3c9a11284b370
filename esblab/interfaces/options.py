"""The options of Pyomo, AMPL or a command, as keywords of `esblab.solve`. Any may be given as text."""

import re
import shlex
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import fields
from importlib import import_module
from typing import Any

import yaml

from esblab.lab.conf_folder import CONF
from esblab.model import ParameterError, Settings
from esblab.model.requests import REQUESTS

SETTINGS = tuple(field.name for field in fields(Settings))
COMPONENTS = ("rule", "selector", "engine", "relaxation", "heuristic", "presolve", "tightening", "cuts")
_NAMES = ("certificate", "checkpoint", "cluster")  # of files and of a cluster
_RULE_KEYS = ("iter_max", "eps")
OPTIONS = (*SETTINGS, *REQUESTS, *COMPONENTS, *_NAMES, "listeners")
_OTHER_SOLVERS_NAMES = {
    "timelimit": "time_limit",
    "mipgap": "gap",
    "mip_gap": "gap",
    "rel_gap": "gap",
    "mipgapabs": "abs_gap",
    "worklimit": "work_limit",
    "nodelimit": "node_limit",
}
_WORDS = {"true": True, "false": False, "none": None, "null": None}
_PAIR = re.compile(r"""\s*+([\w.]++)=(?:"([^"]*+)"|'([^']*+)'|(?!')([^\s"]*+))(?!\S)""")
_PLAIN_BACKSLASH = re.compile(r"""\\(?![\s"'])""")


def solve_keywords(
    *sources: Mapping[str, Any] | str | None, known: Collection[str] = OPTIONS
) -> dict[str, Any]:
    """Later sources win. A source may be a text such as `gap=1e-4 rule=esb rule.tighten=false`."""
    chosen, parameters = {}, {}
    for source in sources:
        for given, value in (split_options(source) if isinstance(source, str) else source or {}).items():
            name = _OTHER_SOLVERS_NAMES.get(str(given).lower(), str(given).lower())
            value = _from_text(name, value.strip()) if isinstance(value, str) else value
            if name in known:
                chosen[name] = value
            elif name in _RULE_KEYS or name.partition(".")[0] in COMPONENTS:
                parameters[name] = value
            else:
                raise ParameterError(f"unknown option {given!r}: the options are {', '.join(known)}")
    for name in parameters:
        group = "rule" if name in _RULE_KEYS else name.partition(".")[0]
        if not isinstance(chosen.setdefault(group, _default_option(group)), str):
            raise ParameterError(f"{name} cannot change the {group} that was given as an object")
    named = {group: chosen[group] for group in COMPONENTS if isinstance(chosen.get(group), str)}
    return chosen | {group: _component(group, option, parameters) for group, option in named.items()}


def split_options(text: str) -> dict[str, str]:
    """A backslash is itself, as in a Windows path. Only as a last resort does it escape a space."""
    if not _PAIR.sub("", text).strip():
        return {name: "".join(value) for name, *value in _PAIR.findall(text)}
    try:
        pairs = [word.split("=", 1) for word in shlex.split(_PLAIN_BACKSLASH.sub(r"\\\\", text))]
        return {name: value for name, value in pairs}
    except ValueError:
        raise ParameterError(
            "options as text look like 'gap=1e-4 time_limit=60', with quotes around a value that holds "
            f"a space, not {text!r}"
        ) from None


def _from_text(name: str, text: str) -> Any:
    if name in COMPONENTS:
        return text
    if name == "duals" and text in ("0", "1"):  # as AMPL's users write a switch
        return text == "1"
    if (name in _NAMES or name.endswith(".path")) and text.lower() not in _WORDS:
        return text
    if name == "listeners":
        raise ParameterError(f"the option listeners takes objects, not the text {text!r}")
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return _WORDS.get(text.lower(), text)  # `Settings` names what is wrong with any other


def _component(group: str, option: str, parameters: Mapping[str, Any]) -> Any:
    """As the command line would make it. Only a component of the lab needs Hydra."""
    options = sorted(file.stem for file in (CONF / group).glob("*.yaml"))
    if option not in options:
        raise ParameterError(f"{group} has no option {option!r}. Its options are {', '.join(options)}")
    node, defaults = _config(f"{group}/{option}"), _config("config")
    for key, value in node.items():
        if quoted := re.fullmatch(r"\$\{(\w+)\}", str(value)):
            node[key] = parameters.get(quoted[1], defaults[quoted[1]])
    for name, value in parameters.items():
        if (key := name.removeprefix(f"{group}.")) != name:
            if key not in node or key == "_target_":
                raise ParameterError(f"{group}={option} has no key {key!r}")
            node[key] = value
    for key in (key for key, value in node.items() if value == "???"):
        raise ParameterError(f"{group}={option} needs a value for {group}.{key}")
    if node["_target_"].startswith("esblab.lab.") or node.get("then"):
        from esblab.lab.components import build_component

        return build_component({group: node}, group)
    module, _, kind = node.pop("_target_").rpartition(".")
    return getattr(import_module(module), kind)(**node)


def _config(name: str) -> dict[str, Any]:
    return yaml.safe_load((CONF / f"{name}.yaml").read_bytes())


def _default_option(group: str) -> str:
    return next(each[group] for each in _config("config")["defaults"] if group in each)
