"""What the user probably meant by a key or an option that does not exist."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

Catalogue = Mapping[str, Mapping[str, list[str]]]  # group -> option -> its keys

MODEL_NAME = re.compile(r"\.(lp|mps|qps|nl|osil|qplib|py)(\.gz)?$", re.IGNORECASE)
CLOSE, VERY_CLOSE = 0.6, 0.8  # difflib's similarity


def closest(word: str, words: Iterable[str], cutoff: float = CLOSE) -> str | None:
    return next(iter(get_close_matches(word.lower(), list(words), 1, cutoff)), None)


def describe_unknown_option(group: str, option: str, options: Mapping[str, list[str]]) -> str:
    """`options` has those of every group."""
    text = f"{group} has no option {option!r}. Its options are {', '.join(options[group])}"
    meant = _meant_option(group, option, options)
    return f"{text}. Did you mean {meant}?" if meant else text


def _meant_option(group: str, option: str, options: Mapping[str, list[str]]) -> str | None:
    is_model = group == "instance" and (MODEL_NAME.search(option) or "/" in option or os.path.exists(option))
    if "file" in options[group] and (is_model or option.endswith(".py")):
        return f"{group}=file {shlex.quote(f'{group}.path={option}')}"
    if group == "heuristic" and re.search(r"\.(solu?|json)(\.gz)?$", option):
        return f"heuristic=incumbent {shlex.quote(f'heuristic.path={option}')}"
    if owners := [other for other in options if option in options[other]]:
        return f"{owners[0]}={option}" if len(owners) == 1 else None
    # These two take names that esblab has no list of, so a slight likeness to an option means little.
    by_name = {"instance": "instance=minlplib instance.name", "solver": "solver=pyomo solver.name"}
    if close := closest(option, options[group], VERY_CLOSE if group in by_name else CLOSE):
        return f"{group}={close}"
    return f"{by_name[group]}={option}" if group in by_name and re.fullmatch(r"[\w.+-]+", option) else None


def describe_unknown_key(
    key: str, value: str, top_keys: list[str], chosen: Mapping[str, str], catalogue: Catalogue
) -> str:
    """`chosen` has each group's option in the command."""
    if key.startswith("hydra.launcher."):
        return f"the launcher has no key {key!r}. Choose one that has it, such as hydra/launcher=joblib"
    group, _, name = key.partition(".")
    is_in_group = bool(name) and group in chosen and group in catalogue
    if is_in_group:
        keys = ", ".join(catalogue[group].get(chosen[group], [])) or "none"
        text = f"{group}={chosen[group]} has no key {name!r} (its keys: {keys})"
    else:
        text, name = f"unknown key {key!r}", key.rpartition(".")[2]
        group = closest(group, catalogue) or "" if "." in key else ""

    def spelled(owner: str, name: str) -> str:
        """With the option that it needs, where the chosen one lacks it."""
        setting = shlex.quote(f"{owner}.{name}={value}")
        having = [option for option, keys in catalogue[owner].items() if name in keys]
        if chosen.get(owner) in having:
            return f"Did you mean {setting}?"
        # A component's file is Python, and a model's has a known ending. Any other path is to other data.
        is_file = value.endswith(".py") or (owner == "instance" and bool(MODEL_NAME.search(value)))
        option = min(having, key=lambda option: (option == "file") != is_file)
        return f"{owner}={option} has it. " * (key == f"{owner}.{name}") + (
            f"Did you mean {owner}={option} {setting}?"
        )

    def keys_of(owner: str) -> set[str]:
        return {each for keys in catalogue.get(owner, {}).values() for each in keys}

    # First the group that was named, then the top level, then the other groups.
    for cutoff in (1.0, VERY_CLOSE, CLOSE):
        if close := closest(name, keys_of(group), cutoff):
            return f"{text}. {spelled(group, close)}"
        if is_in_group and cutoff == CLOSE:
            break
        if close := closest(name, top_keys, cutoff):
            return f"{text}. Did you mean {close}?"
        for other in catalogue:
            if close := closest(name, keys_of(other), cutoff):
                return f"{text}. {spelled(other, close)}"
    return f"{text}. " + (f"+{key}=... adds one" if is_in_group else "--help lists the keys")
